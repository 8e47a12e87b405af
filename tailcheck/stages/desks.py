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
from tailcheck.rules.drivers import of_a_day
from tailcheck.sources.quality import Limits, check_closures, check_record, check_removed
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
    """A stored desk that its feed no longer has, as after `--replace`, is here with no record."""
    gone = {
        name: Desk(name, state.origin)
        for name, state in states.items()
        if state.kind == REPORTED and state.origin in files.readings and name not in files.desks
    }
    return {**files.desks, **gone}


def likely_closures(
    files: DeskFiles,
    books: Mapping[str, Reported],
    settings: Mapping[str, AssessmentSettings],
    until: date | None,
) -> list[Finding]:
    """The business days that all the desks of one of the config's `books` lack."""
    findings: list[Finding] = []
    for name in files.readings:
        desks = [desk for desk in files.desks.values() if desk.origin == name]
        records = (r.between(books[name].start, until) for desk in desks for r in desk.records)
        findings += check_closures(name, records, settings[name].rules.calendar)
    return findings


def desk_work(
    desk: Desk, setup: DeskSetup, stored: StoredBook, period: Period, today: date
) -> tuple[BookWork | None, list[Finding]]:
    name, book, since = desk.name, setup.book, period.start_of(stored.state)
    # Only our own forecasts have a signature.
    before = {model: own.record for model, own in stored.forecasts.items() if not own.signature}
    findings: list[Finding] = []
    records = [record.between(book.start, period.until) for record in desk.records]
    records = [record for record in records if len(record.between(since, None))]
    for model in before.keys() - {record.model for record in records}:
        findings += check_removed(name, before[model].dates[:0], before[model].dates)
    if not records:
        return None, list(dict.fromkeys(findings))
    first_year = book.start.year if book.start else min(int(years_of(r.dates[0])) for r in records)
    records = [record.between(since, None).without_empty_columns() for record in records]
    # Nothing more is due from a closed desk.
    is_closed = name in setup.settings.closed
    settings = setup.settings.of_book(name, first_year, desk.only_actual).with_makeup(desk.makeup)
    for record in (own for own in records if own.model != settings.challenger):
        due = record.dates[-1].item() if is_closed else today
        findings += check_record(record, due, setup.limits, setup.settings.rules.calendar)
        findings += check_removed(name, record.dates, before.get(record.model, record).dates)
    problems, plans = of_a_day([*desk.problems, *findings]), []
    settings = replace(settings, ahead=still_ahead(desk.ahead, records), problems=problems)
    if book.challenger and not settings.challenger:
        if isinstance(plan := challenger_plan(records, book.horizon), Finding):
            findings.append(plan)
        else:
            settings, plans = settings.with_challenger(plan.name), [plan]
    first = plans[0].window if plans else 0
    state = BookState(
        name,
        desk.origin,
        REPORTED,
        book.source_name,
        book.horizon,
        first,
        since,
        desk.only_actual,
        settings.makeup.parent,
        settings.makeup.is_node,
    )
    work = BookWork(state, settings, stored, losses_of(records), plans, records)
    return work, list(dict.fromkeys(findings))
