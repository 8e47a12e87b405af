"""The steps that a backfill and a daily run share."""

from collections import Counter
from dataclasses import dataclass, replace
from pathlib import Path

from prefect import get_run_logger
from prefect.runtime import flow_run

from tailcheck.config import Config
from tailcheck.errors import TailcheckError
from tailcheck.flows.books import compute_books, prepared_batches
from tailcheck.pipeline.desks import every_desk
from tailcheck.pipeline.feeds import feed_date
from tailcheck.pipeline.patience import patience_of
from tailcheck.pipeline.period import Period
from tailcheck.pipeline.receipt import Receipt, Tally
from tailcheck.reports.columns import printable
from tailcheck.reports.content import Row
from tailcheck.reports.published import Published
from tailcheck.reports.standings import Standing
from tailcheck.reports.summary import headline
from tailcheck.rules.calendars import Calendar
from tailcheck.storage.alerts import note_state
from tailcheck.storage.books import book_states, last_date
from tailcheck.storage.database import Connection, doubts_about, writing
from tailcheck.storage.locks import exclusive
from tailcheck.storage.runs import begin_run
from tailcheck.tasks.alert import raise_alerts, send_alerts
from tailcheck.tasks.bank import judge_files
from tailcheck.tasks.fetch import check_factors, fetch_closes, read_desk_files
from tailcheck.tasks.publish import leave_summary, publish_report, record_failures
from tailcheck.tasks.rules import check_registers, read_rules
from tailcheck.tasks.store import close_run, remove_old_books


@dataclass(frozen=True)
class Completed:
    receipt: Receipt
    report: Path | None
    standings: list[Standing]
    bank_wide: list[Row]


class IncompleteRun(TailcheckError):
    """Some part failed, and the rest is stored."""

    def __init__(self, message: str, completed: Completed | None = None) -> None:
        super().__init__(message)
        self.completed = completed


def run_pipeline(config: Config, period: Period) -> Completed:
    project = config.project
    with exclusive(project.database, patience_of(project)):
        with writing(project.database, patience_of(project)) as connection:
            stored = _update(connection, config, period)
        completed = _announce(config, stored)
    receipt = completed.receipt
    leave_summary(receipt, completed.standings)
    for line in (*receipt.lines(), headline(completed.standings), f"Report: {completed.report}"):
        get_run_logger().info(printable(line))
    if receipt.failures:
        raise IncompleteRun(" | ".join(receipt.failures), completed)
    return completed


def _update(connection: Connection, config: Config, period: Period) -> Receipt:
    if period.until:
        # What has been computed is never rolled back by a run for an earlier date.
        period = replace(period, until=max(period.until, last_date(connection) or period.until))
    run_id = begin_run(
        connection,
        command=period.command,
        config_hash=config.digest,
        config=config.text,
        seed=config.project.seed,
        flow_run_id=flow_run.id,
    )
    if period.is_daily:
        note_state(connection)
    market, reported, rules = config.market_books, config.reported_books, config.book_rules
    rulebooks, unruled = read_rules(rules, period)
    terms = {name: config.terms_of(config.books[name], own) for name, own in rulebooks.items()}

    closes, written = fetch_closes(connection, run_id, config.factors, period)
    files = read_desk_files(
        {n: b for n, b in reported.items() if n in terms}, list(config.books), period
    )
    today, desks = feed_date(period, closes, files), every_desk(files, book_states(connection))
    calendar = next((rulebooks[name].calendar for name in market if name in rulebooks), Calendar())
    tally = Tally(
        closes.findings + files.findings + check_factors(closes, today, config.checks, calendar),
        closes.failures + files.failures + unruled,
        written=Counter(closes=written),
    )

    batches = prepared_batches(connection, config, terms, closes, desks, period, today)
    count = len(market) + len(desks)
    tally += compute_books(connection, run_id, batches, count, config.cluster.address)
    remove_old_books(connection, run_id, list(market), list(reported), tally.waiting)
    judge_files(connection, {name: terms[name] for name in files.readings})
    tally += Tally(check_registers(connection, rulebooks, period.until))
    tally += Tally(doubts_about(config.project.database))
    alerts = raise_alerts(connection, run_id, period.is_daily, rules, config.alerts)
    readings = {**closes.readings, **files.readings}
    return close_run(connection, run_id, config.path, period.until, tally, readings, alerts)


def _announce(config: Config, receipt: Receipt) -> Completed:
    """The report and the alerts do not depend on each other."""
    late, published = [], Published()
    try:
        send_alerts(config.project, config.alerts)
    except TailcheckError as error:
        late.append(str(error))
    try:
        published = publish_report(config.project)
    except TailcheckError as error:
        late.append(str(error))
    if late:
        receipt = replace(receipt, failures=receipt.failures + late)
        record_failures(config.project, receipt)
    return Completed(receipt, published.path, published.standings, published.bank_wide)
