"""The steps that a backfill and a daily run share."""

import json
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from prefect import get_run_logger
from prefect.runtime import flow_run

from tailcheck.assessment.standings import Standing
from tailcheck.config import Config
from tailcheck.errors import TailcheckError
from tailcheck.flows.books import compute_books, prepared_batches
from tailcheck.flows.failures import mark_told
from tailcheck.forecasters.volatility import deviations, dynamics
from tailcheck.notices.delivery import Undelivered
from tailcheck.notices.heartbeat import call_heartbeat
from tailcheck.notices.spells import RUN_FAILED, Trouble, run_failure
from tailcheck.records import Row
from tailcheck.reports.columns import printable
from tailcheck.reports.pages import compile_templates
from tailcheck.reports.published import Published
from tailcheck.reports.summary import headline
from tailcheck.reports.terminal import notice
from tailcheck.rules.calendars import Calendar
from tailcheck.sources.factors import Source
from tailcheck.sources.provenance import config_hash
from tailcheck.stages.alerts import begin_spells, end_spells
from tailcheck.stages.desks import every_desk, likely_closures
from tailcheck.stages.feeds import feed_date
from tailcheck.stages.funds import Funds
from tailcheck.stages.lock_timeout import lock_timeout_of
from tailcheck.stages.period import Period
from tailcheck.stages.receiving import Received
from tailcheck.stages.run_summary import RunSummary, StageOutcome
from tailcheck.storage.alerts import note_state
from tailcheck.storage.books import book_states, last_date
from tailcheck.storage.database import Connection, database_findings, writing
from tailcheck.storage.locks import exclusive
from tailcheck.storage.runs import begin_run, note_inputs
from tailcheck.storage.spells import spell_file
from tailcheck.tasks.alert import raise_alerts, send_alerts
from tailcheck.tasks.bank import judge_files
from tailcheck.tasks.deliveries import keep_deliveries, take_deliveries
from tailcheck.tasks.desk_changes import rename_desks
from tailcheck.tasks.fetch import build_desks, build_funds, check_factors, fetch_closes
from tailcheck.tasks.publish import leave_summary, publish_report, record_failures
from tailcheck.tasks.rules import check_registers, read_rules, with_current_names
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


def warm_up() -> None:
    """Pay what every run pays at its first forecast and its first page, while Prefect starts."""
    deviations(np.ones((1, 2)), 1, dynamics({}, 1))
    compile_templates()


def run_steps(config: Config, period: Period) -> Completed:
    project = config.project
    received = keep_deliveries(config, period)
    with exclusive(project.database, lock_timeout_of(project)):
        with writing(project.database, lock_timeout_of(project)) as connection:
            stored = _update(connection, config, received, period)
        completed = _announce(config, stored, period)
    summary = completed.summary
    leave_summary(summary, completed.standings)
    if not any(trouble.spell == RUN_FAILED for trouble in summary.troubles):
        with spell_file(project.database) as file:
            file.spells.discard(RUN_FAILED)
    for line in (*summary.lines(), headline(completed.standings), f"Report: {completed.report}"):
        get_run_logger().info(printable(line))
    if summary.failures:
        raise mark_told(IncompleteRun(" | ".join(summary.failures), completed))
    if period.is_daily and config.alerts.heartbeat:
        _beat(config.alerts.heartbeat)
    return completed


def _update(
    connection: Connection, config: Config, received: Mapping[str, Received], period: Period
) -> RunSummary:
    if period.until:
        # What has been computed is never rolled back by a run for an earlier date.
        period = replace(period, until=max(period.until, last_date(connection) or period.until))
    rule_inputs = config.rule_inputs()
    run_id = begin_run(
        connection,
        command=period.command,
        config_hash=config_hash(config.text, rule_inputs),
        config=config.text,
        seed=config.project.seed,
        flow_run_id=flow_run.id,
    )
    delivered = take_deliveries(connection, run_id, config, received, period)
    note_inputs(connection, run_id, json.dumps([*delivered.inputs, *rule_inputs]))
    rename_desks(connection, run_id, config)
    if period.is_daily:
        note_state(connection)
    market, reported, rules = config.market_books, config.reported_books, config.book_rules
    rulebooks, unruled = read_rules(rules, period)

    funds = Funds()
    if config.holdings_books:
        funds = build_funds(config, delivered.positions, delivered.prices, period)
    factors: dict[str, Source] = {**funds.symbols, **config.factors}
    # While some positions cannot be read, it is not known which of the fetched closes they need.
    prunes = funds.readings.keys() == config.holdings_books.keys()
    closes, written = fetch_closes(connection, run_id, factors, delivered.factors, period, prunes)
    ruled = [name for name in reported if name in rulebooks]
    files = build_desks(config, ruled, delivered.books, period, list(funds.by_name))
    records = [record for desk in files.desks.values() for record in desk.records]
    rulebooks = with_current_names(connection, config, rulebooks, records)
    settings = {
        name: config.settings_of(config.books[name], own, period.until)
        for name, own in rulebooks.items()
    }
    today, desks = (
        feed_date(period, closes, files, funds.last_days),
        every_desk(files, book_states(connection)),
    )
    calendar = next((rulebooks[name].calendar for name in market if name in rulebooks), Calendar())
    outcome = StageOutcome(
        closes.findings
        + files.findings
        + likely_closures(files, reported, settings, period.until)
        + funds.findings
        + check_factors(closes, config, today, calendar),
        delivered.failures + closes.failures + files.failures + funds.failures + unruled,
        changes=delivered.changes,
        written=Counter(closes=written),
    )

    batches = prepared_batches(
        connection, config, settings, closes, desks, funds.by_name, period, today
    )
    count = len(market) + len(desks) + len(funds.by_name)
    outcome += compute_books(connection, run_id, batches, count, config.cluster.address)
    gone = funds.no_longer_held(book_states(connection)) + outcome.waiting
    remove_old_books(connection, run_id, [*market, *config.holdings_books], list(reported), gone)
    makeups = {name: desk.makeup for name, desk in files.desks.items()}
    judge_files(connection, {name: settings[name] for name in files.readings}, makeups)
    outcome += StageOutcome(check_registers(connection, rulebooks, period.until))
    outcome += StageOutcome(database_findings(config.project.database))
    alerts = raise_alerts(connection, run_id, period.is_daily, rules, config.alerts)
    readings = {**closes.readings, **files.readings, **funds.readings}
    return close_run(connection, run_id, config.path, period.until, outcome, readings, alerts)


def _announce(config: Config, summary: RunSummary, period: Period) -> Completed:
    """The report and the alerts do not depend on each other."""
    with spell_file(config.project.database) as file:
        end_spells(file, summary.troubles)
    summary, errors = _send(config, summary, summary.troubles if period.is_daily else [])
    published = Published()
    try:
        published = publish_report(config.project)
    except TailcheckError as error:
        errors.append(error)
    # A channel's own failure is no alert: that would only wait in the same outbox.
    broken = [run_failure(error) for error in errors if not isinstance(error, Undelivered)]
    if broken and period.is_daily:
        summary, further = _send(config, summary, broken[:1])
        errors += further
    summary = replace(summary, troubles=summary.troubles + broken)
    if errors:
        summary = replace(summary, failures=[*summary.failures, *dict.fromkeys(map(str, errors))])
        record_failures(config.project, summary)
    return Completed(summary, published.path, published.standings, published.bank_wide)


def _send(
    config: Config, summary: RunSummary, troubles: list[Trouble]
) -> tuple[RunSummary, list[TailcheckError]]:
    """Send the outbox, with an alert for each trouble that begins a spell. Also what went wrong."""
    with spell_file(config.project.database) as file:
        new = begin_spells(file, troubles, summary.as_of, summary.run_id, config.alerts)
        summary = replace(summary, alerts=new + summary.alerts)
        try:
            send_alerts(config.project, config.alerts, summary.run_id, file)
        except TailcheckError as error:
            return summary, [error]
    return summary, []


def _beat(url: str) -> None:
    try:
        call_heartbeat(url)
    except TailcheckError as error:
        get_run_logger().warning(str(error))
        notice(f"warning: {error}")
