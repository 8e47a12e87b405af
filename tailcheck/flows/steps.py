"""The steps that a backfill and a daily run share."""

import json
from collections import Counter
from dataclasses import dataclass, replace
from pathlib import Path

from prefect import get_run_logger
from prefect.runtime import flow_run

from tailcheck.assessment.standings import Standing
from tailcheck.config import Config
from tailcheck.errors import TailcheckError
from tailcheck.flows.books import compute_books, prepared_batches
from tailcheck.records import Row
from tailcheck.reports.columns import printable
from tailcheck.reports.published import Published
from tailcheck.reports.summary import headline
from tailcheck.rules.calendars import Calendar
from tailcheck.sources.provenance import config_hash
from tailcheck.stages.desks import every_desk
from tailcheck.stages.feeds import feed_date
from tailcheck.stages.lock_timeout import lock_timeout_of
from tailcheck.stages.period import Period
from tailcheck.stages.run_summary import RunSummary, StageOutcome
from tailcheck.storage.alerts import note_state
from tailcheck.storage.books import book_states, last_date
from tailcheck.storage.database import Connection, database_findings, writing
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
    """What a flow returns: the run's summary, its report, and where each model stands."""

    summary: RunSummary
    report: Path | None
    standings: list[Standing]
    bank_wide: list[Row]

    @property
    def receipt(self) -> RunSummary:
        """The name that releases 0.1 and 0.2 gave `summary`."""
        return self.summary


class IncompleteRun(TailcheckError):
    """Some part failed, and the rest is stored."""

    def __init__(self, message: str, completed: Completed | None = None) -> None:
        super().__init__(message)
        self.completed = completed


def run_steps(config: Config, period: Period) -> Completed:
    project = config.project
    with exclusive(project.database, lock_timeout_of(project)):
        with writing(project.database, lock_timeout_of(project)) as connection:
            stored = _update(connection, config, period)
        completed = _announce(config, stored)
    summary = completed.summary
    leave_summary(summary, completed.standings)
    for line in (*summary.lines(), headline(completed.standings), f"Report: {completed.report}"):
        get_run_logger().info(printable(line))
    if summary.failures:
        raise IncompleteRun(" | ".join(summary.failures), completed)
    return completed


def _update(connection: Connection, config: Config, period: Period) -> RunSummary:
    if period.until:
        # What has been computed is never rolled back by a run for an earlier date.
        period = replace(period, until=max(period.until, last_date(connection) or period.until))
    rule_inputs = config.rule_inputs()
    run_id = begin_run(
        connection,
        command=period.command,
        config_hash=config_hash(config.text, rule_inputs),
        inputs=json.dumps([*config.data_inputs(), *rule_inputs]),
        config=config.text,
        seed=config.project.seed,
        flow_run_id=flow_run.id,
    )
    if period.is_daily:
        note_state(connection)
    market, reported, rules = config.market_books, config.reported_books, config.book_rules
    rulebooks, unruled = read_rules(rules, period)
    settings = {
        name: config.settings_of(config.books[name], own) for name, own in rulebooks.items()
    }

    closes, written = fetch_closes(connection, run_id, config.factors, period)
    files = read_desk_files(
        {n: b for n, b in reported.items() if n in settings}, list(config.books), period
    )
    today, desks = feed_date(period, closes, files), every_desk(files, book_states(connection))
    calendar = next((rulebooks[name].calendar for name in market if name in rulebooks), Calendar())
    outcome = StageOutcome(
        closes.findings + files.findings + check_factors(closes, today, config.checks, calendar),
        closes.failures + files.failures + unruled,
        written=Counter(closes=written),
    )

    batches = prepared_batches(connection, config, settings, closes, desks, period, today)
    count = len(market) + len(desks)
    outcome += compute_books(connection, run_id, batches, count, config.cluster.address)
    remove_old_books(connection, run_id, list(market), list(reported), outcome.waiting)
    judge_files(connection, {name: settings[name] for name in files.readings})
    outcome += StageOutcome(check_registers(connection, rulebooks, period.until))
    outcome += StageOutcome(database_findings(config.project.database))
    alerts = raise_alerts(connection, run_id, period.is_daily, rules, config.alerts)
    readings = {**closes.readings, **files.readings}
    return close_run(connection, run_id, config.path, period.until, outcome, readings, alerts)


def _announce(config: Config, summary: RunSummary) -> Completed:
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
        summary = replace(summary, failures=summary.failures + late)
        record_failures(config.project, summary)
    return Completed(summary, published.path, published.standings, published.bank_wide)
