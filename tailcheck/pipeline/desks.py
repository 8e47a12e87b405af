"""A desk's record as of this run: its file's rows, joined with those that are stored."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from datetime import date, timedelta

import numpy as np

from tailcheck.assessment.subject import Terms
from tailcheck.config import Reported
from tailcheck.pipeline.feeds import Desk, DeskFiles
from tailcheck.pipeline.period import Period
from tailcheck.pipeline.work import BookWork
from tailcheck.records import REPORTED, Finding, Record, Series, years_of
from tailcheck.records.state import BookState
from tailcheck.sources.desks.merging import merged
from tailcheck.sources.quality import Limits, check_ahead, check_record, check_removed
from tailcheck.storage.books import StoredBook


@dataclass(frozen=True)
class DeskSetup:
    """What the config says of the desks in one file."""

    book: Reported
    terms: Terms
    limits: Limits


def every_desk(files: DeskFiles, states: Mapping[str, BookState]) -> dict[str, Desk]:
    """A desk that is no longer in its file keeps its record, so it is here with no rows."""
    absent = {
        name: Desk(state.origin, Record.empty(name, REPORTED))
        for name, state in states.items()
        if state.kind == REPORTED and state.origin in files.readings and name not in files.desks
    }
    return {**files.desks, **absent}


def desk_work(
    desk: Desk, setup: DeskSetup, stored: StoredBook, period: Period, today: date
) -> tuple[BookWork | None, list[Finding]]:
    name, book, since = desk.record.book, setup.book, period.start_of(stored.state)
    before = stored.forecasts[REPORTED].record if REPORTED in stored.forecasts else desk.record[:0]
    same_file = stored.state is not None and stored.state.source == book.path.name
    record = merged(desk.record, before if same_file else before[:0], desk.only_actual)
    findings: list[Finding] = []
    if period.until and period.until >= date.today() - timedelta(days=1):
        findings += check_ahead(record, period.until)
    record = record.between(book.start, period.until)
    if not len(record.between(since, None)):
        return None, findings
    first_year = book.start.year if book.start else int(years_of(record.dates[0]))
    record = record.between(since, None).without_empty_columns()
    findings += check_record(record, today, setup.limits)
    findings += check_removed(name, record.dates, before.dates)
    if not len(desk.record):
        detail = f"the desk is not in {book.path.name}; its earlier record is kept"
        findings.append(Finding(name, "absent", record.dates[-1].item(), detail))
    loss = record.on(record.dates, "loss")
    work = BookWork(
        BookState(name, desk.origin, REPORTED, book.path.name, book.horizon, 0, since),
        replace(setup.terms, first_year=first_year),
        stored,
        Series(record.dates, loss)[~np.isnan(loss)],
        reported=[record],
    )
    return work, findings
