"""Data checks. They warn and never change a value."""

from collections.abc import Iterable, Iterator
from datetime import date

import numpy as np
from pydantic import Field

from tailcheck.records import ONE_DAY, Array, Finding, Record, Series, years_of
from tailcheck.records.jumps import find_jumps
from tailcheck.records.record import NOT_DAILY_FROM, REPORTED, RULE_FIGURES
from tailcheck.rules.calendars import NO_CALENDAR, Calendar
from tailcheck.rules.ledger import without_idle_holidays
from tailcheck.settings.validation import Strict

MOST_NAMED = 20


class Limits(Strict):
    """The limits of the `[checks]` table, which count business days."""

    stale_days: int = Field(3, ge=1)
    gap_days: int = Field(5, ge=1)
    repeated_closes: int = Field(4, ge=2)


def check_closes(
    name: str, closes: Series, today: date, limits: Limits, calendar: Calendar = NO_CALENDAR
) -> Iterator[Finding]:
    yield from _check_calendar(name, closes.dates, today, limits, calendar)
    # Currency feeds repeat Friday's close over the weekend.
    weekdays = closes[np.is_busday(closes.dates)]
    starts = np.flatnonzero(np.diff(weekdays.values, prepend=np.nan) != 0)
    lengths = np.diff(starts, append=len(weekdays))
    for i in np.flatnonzero(lengths >= limits.repeated_closes).tolist():
        detail = f"the close stays at {weekdays.values[starts[i]]:g} for {lengths[i]} weekdays"
        yield Finding(name, "repeated", weekdays.dates[starts[i]].item(), detail)
    for i, cause in find_jumps(np.diff(np.log(closes.values)), "the key decimal"):
        before, after = closes.values[i : i + 2]
        detail = f"the close jumps from {before:g} to {after:g}; {cause}"
        yield Finding(name, "jump", closes.dates[i + 1].item(), detail)


def find_gaps(
    dates: Array, weekdays: int, calendar: Calendar = NO_CALENDAR
) -> Iterator[tuple[date, str]]:
    for i in np.flatnonzero(np.diff(dates).astype(int) > weekdays):
        skipped = calendar.count(dates[i] + ONE_DAY, dates[i + 1])
        if skipped >= weekdays:
            detail = f"{skipped} {calendar.unit} are absent between {dates[i]} and {dates[i + 1]}"
            yield dates[i + 1].item(), detail


def check_business_days(record: Record, calendar: Calendar) -> Iterator[Finding]:
    if not calendar.name or record.step >= NOT_DAILY_FROM:
        return
    dates = record.dates
    if len(absent := np.setdiff1d(calendar.days(dates[0], dates[-1]), dates, assume_unique=True)):
        detail = (
            f"{len(absent)} business days of {calendar.name} have no row, the latest {absent[-1]}"
        )
        yield Finding(record.book, "missing", absent[-1].item(), detail)
    if len(years := np.unique(years_of(dates[~calendar.covers(dates)]))):
        detail = (
            f"the calendar {calendar.name} covers {calendar.first_year} to {calendar.last_year}, "
            "so "
            f"in {', '.join(map(str, years[:30]))} the rows are taken as the business days"
        )
        yield Finding(record.book, "calendar", None, detail)


def check_closures(name: str, records: Iterable[Record], calendar: Calendar) -> Iterator[Finding]:
    """The business days on which no desk of the file `name` has a P&L, before and after others."""
    if not calendar.name:
        return
    daily = [r for r in records if r.is_dated and len(r) and r.step < NOT_DAILY_FROM]
    worked = [days for record in daily if len(days := _days_with_pnl(record))]
    if not worked:
        return
    first, last = np.array([days[[0, -1]] for days in worked]).T
    idle = np.setdiff1d(calendar.days(first.min(), last.max()), np.concatenate(worked))
    # Between one desk's end and another's start, nothing was due.
    idle = idle[((first < idle[:, None]) & (idle[:, None] < last)).any(axis=1)]
    if not len(idle):
        return
    named = ", ".join(map(str, idle[-MOST_NAMED:]))
    if len(idle) > MOST_NAMED:
        named += f" and {len(idle) - MOST_NAMED} earlier days"
    detail = (
        f"no desk has a P&L on {named}: each is a likely closure that the calendar "
        f"{calendar.name} lacks, and counts as missing; if so, give a file of holidays as the "
        "calendar"
    )
    yield Finding(name, "closure", None, detail)


def _days_with_pnl(record: Record) -> Array:
    outcomes = [own for name, own in record.columns.items() if name.endswith(("loss", "pit"))]
    return record.dates[~np.isnan(outcomes).all(axis=0)] if outcomes else record.dates[:0]


def check_record(
    record: Record, today: date, limits: Limits, calendar: Calendar
) -> Iterator[Finding]:
    if record.step < NOT_DAILY_FROM:
        yield from _check_calendar(record.book, record.dates, today, limits, calendar)
    yield from check_business_days(record, calendar)
    record = without_idle_holidays(record, calendar)
    figures = [values for name, values in record.columns.items() if name not in RULE_FIGURES]
    missing = record.dates[np.isnan(figures).any(axis=0)]
    if len(missing):
        detail = f"a value is missing on {len(missing)} of its days, the latest on {missing[-1]}"
        if record.model != REPORTED:
            detail += f", in model {record.model!r}"
        yield Finding(record.book, "missing", missing[-1].item(), detail)


def check_ahead(record: Record, until: date) -> Iterator[Finding]:
    if len(ahead := record.dates[record.dates > np.datetime64(until)]):
        detail = f"{len(ahead)} of its rows come after the run's date and are not stored yet"
        yield Finding(record.book, "ahead", ahead[0].item(), detail)


def check_removed(name: str, dates: Array, stored: Array) -> Iterator[Finding]:
    if len(gone := np.setdiff1d(stored, dates, assume_unique=True)):
        detail = f"{len(gone)} of its stored days are gone; the history views keep them"
        yield Finding(name, "removed", gone[0].item(), detail)


def _check_calendar(
    name: str, dates: Array, today: date, limits: Limits, calendar: Calendar
) -> Iterator[Finding]:
    if not len(dates):
        return
    behind = calendar.count(dates[-1] + ONE_DAY, np.datetime64(today) + ONE_DAY)
    if behind >= limits.stale_days:
        detail = f"nothing new for {behind} {calendar.unit} up to {today}"
        yield Finding(name, "stale", dates[-1].item(), detail)
    for day, detail in find_gaps(dates, limits.gap_days, calendar):
        yield Finding(name, "gap", day, detail)
