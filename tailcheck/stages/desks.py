"""A desk's record as of this run: its file's rows, joined with those that are stored."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from datetime import date

from tailcheck.assessment.book import AssessmentSettings
from tailcheck.config import Reported
from tailcheck.forecasters.challenger import challenger_plan
from tailcheck.records import REPORTED, Finding, years_of
from tailcheck.records.next_forecast import still_ahead
from tailcheck.records.record import losses_of
from tailcheck.records.state import BookState
from tailcheck.sources.desks.merging import merged_models
from tailcheck.sources.quality import Limits, check_record, check_removed
from tailcheck.stages.feeds import Desk, DeskFiles
from tailcheck.stages.period import Period
from tailcheck.stages.work import BookWork
from tailcheck.storage.books import StoredBook


@dataclass(frozen=True)
class DeskSetup:
    """What the config says of the desks in one file."""

    book: Reported
    settings: AssessmentSettings
    limits: Limits


def every_desk(files: DeskFiles, states: Mapping[str, BookState]) -> dict[str, Desk]:
    """A desk that is no longer in its file keeps its record, so it is here with no rows."""
    absent = {
        name: Desk(name, state.origin)
        for name, state in states.items()
        if state.kind == REPORTED and state.origin in files.readings and name not in files.desks
    }
    return {**files.desks, **absent}


def desk_work(
    desk: Desk, setup: DeskSetup, stored: StoredBook, period: Period, today: date
) -> tuple[BookWork | None, list[Finding]]:
    name, book, since = desk.name, setup.book, period.start_of(stored.state)
    # Only our own forecasts have a signature.
    before = {model: own.record for model, own in stored.forecasts.items() if not own.signature}
    same_file = stored.state is not None and stored.state.source == book.path.name
    records = merged_models(desk.exports, before if same_file else {}, desk.only_actual)
    findings: list[Finding] = []
    records = [record.between(book.start, period.until) for record in records]
    records = [record for record in records if len(record.between(since, None))]
    if not records:
        return None, list(dict.fromkeys(findings))
    first_year = book.start.year if book.start else min(int(years_of(r.dates[0])) for r in records)
    records = [record.between(since, None).without_empty_columns() for record in records]
    for record in records:
        findings += check_record(record, today, setup.limits, setup.settings.rules.calendar)
        findings += check_removed(name, record.dates, before.get(record.model, record).dates)
    if not desk.exports:
        detail = f"the desk is not in {book.path.name}; its earlier record is kept"
        findings.append(Finding(name, "absent", max(r.dates[-1] for r in records).item(), detail))
    only_actual = (
        desk.only_actual if desk.exports else bool(stored.state and stored.state.only_actual)
    )
    only_actual &= not any("actual_loss" in record.columns for record in records)
    settings = setup.settings.of_book(name, first_year, only_actual)
    settings, plans = replace(settings, ahead=still_ahead(desk.ahead, records)), []
    if book.challenger:
        if isinstance(plan := challenger_plan(records, book.horizon), Finding):
            findings.append(plan)
        else:
            settings, plans = settings.with_challenger(plan.name), [plan]
    first = plans[0].window if plans else 0
    state = BookState(
        name, desk.origin, REPORTED, book.path.name, book.horizon, first, since, only_actual
    )
    work = BookWork(state, settings, stored, losses_of(records), plans, records)
    return work, list(dict.fromkeys(findings))
