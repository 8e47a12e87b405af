"""The steps that a backfill and a daily run share."""

from collections import deque
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from typing import Any

from prefect import get_run_logger
from prefect.futures import PrefectFuture
from prefect.runtime import flow_run

from tailcheck.config import Config
from tailcheck.errors import TailcheckError
from tailcheck.flows.runners import task_runner
from tailcheck.reports.summary import Standing, headline
from tailcheck.reports.terminal import notice, printable, progress
from tailcheck.storage.database import exclusive, writing
from tailcheck.tasks.alert import raise_alerts, send_alerts
from tailcheck.tasks.backtest import backtest_books
from tailcheck.tasks.fetch import check_factors, fetch_closes, read_desk_files
from tailcheck.tasks.forecast import forecast_books
from tailcheck.tasks.prepare import batches, prepare_books
from tailcheck.tasks.publish import leave_summary, publish_report, record_failures
from tailcheck.tasks.state import Command, Run
from tailcheck.tasks.store import Receipt, close_run, remove_old_books, store_books


@dataclass(frozen=True)
class Completed:
    receipt: Receipt
    report: Path | None
    standings: list[Standing]


class IncompleteRun(TailcheckError):
    """Some part failed, and the rest is stored."""

    def __init__(self, message: str, completed: Completed | None = None) -> None:
        super().__init__(message)
        self.completed = completed


def run_pipeline(
    config: Config, command: Command, since: date | None, until: date | None
) -> Completed:
    project = config.project
    with exclusive(project.database, project.wait_seconds, notice):
        with writing(project.database) as connection:
            run = Run(config, connection, command, since, until, flow_run.id)
            fetch_closes(run)
            read_desk_files(run)
            check_factors(run)
            _compute_books(run)
            remove_old_books(run)
            raise_alerts(run)
            receipt = close_run(run)
        del run
        completed = _announce(config, receipt)
    leave_summary(receipt, completed.standings)
    for line in (*receipt.lines(), headline(completed.standings), f"Report: {completed.report}"):
        get_run_logger().info(printable(line))
    if receipt.failures:
        raise IncompleteRun(" | ".join(receipt.failures), completed)
    return completed


def _compute_books(run: Run) -> None:
    """Only a few batches are under way at once, which bounds memory. This process alone writes."""
    groups = batches(run)
    under_way: deque[tuple[int, PrefectFuture[Any]]] = deque()
    with (
        task_runner(run.config.cluster.address) as (submit, capacity),
        progress("Books", sum(map(len, groups))) as advance,
    ):
        while groups or under_way:
            if groups and len(under_way) < capacity:
                names = groups.pop(0)
                forecasts = submit(forecast_books, prepare_books(run, names))
                under_way.append((len(names), submit(backtest_books, forecasts)))
            else:
                count, future = under_way.popleft()
                store_books(run, future.result())
                advance(count)


def _announce(config: Config, receipt: Receipt) -> Completed:
    """The report and the alerts do not depend on each other."""
    late, report = [], None
    standings: list[Standing] = []
    try:
        send_alerts(config)
    except TailcheckError as error:
        late.append(str(error))
    try:
        report, standings = publish_report(config)
    except TailcheckError as error:
        late.append(str(error))
    if late:
        receipt.failures.extend(late)
        record_failures(config, receipt)
    return Completed(receipt, report, standings)
