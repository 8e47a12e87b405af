"""The files that go with the rules: a bank's own holidays, and its register of exceptions."""

import re
from collections.abc import Callable
from datetime import date
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa

from tailcheck.errors import InputError, suggest
from tailcheck.records import Array, years_of
from tailcheck.rules.calendars import Calendar, calendar_names, named_calendar
from tailcheck.rules.register import KINDS, Entry
from tailcheck.rules.rulebook import Rulebook, Rules
from tailcheck.sources.desks.cells import NO, YES
from tailcheck.sources.desks.hints import levels_in
from tailcheck.sources.desks.keys import plain_name
from tailcheck.sources.tables.dates import AmbiguousDates, find_date_column, read_dates, words
from tailcheck.sources.tables.numbers import read_numbers
from tailcheck.sources.tables.raw import RawTable, TableOptions, TableSource
from tailcheck.sources.tables.read import read_table

ISO_LINE = re.compile(rb"(?:\xef\xbb\xbf)?\s*(\d{4}-\d\d-\d\d)")
HEADINGS = {
    "book": ("book", "desk", "trading desk", "portfolio"),
    "model": ("model",),
    "level": ("level",),
    "pnl_kind": ("pnl kind",),
    "cause": ("cause", "reason"),
    "comment": ("comment", "comments", "explanation"),
    "waived": ("waived", "waiver"),
}


def load_rulebook(rules: Rules, date_order: Any = None, as_of: date | None = None) -> Rulebook:
    """Load the calendar and the register that `rules` name.

    `date_order` is that of the desks' file, which serves where these files leave it open.
    The register's rows after `as_of` are not read.
    """
    calendar = _calendar(rules.calendar, date_order) if rules.calendar else Calendar()
    entries = _register(rules.register_file, date_order, as_of) if rules.register_file else []
    return Rulebook(rules.regimes, calendar, tuple(entries))


def _calendar(given: str | Path, date_order: Any) -> Calendar:
    if isinstance(given, str):
        if found := named_calendar(given):
            return found
        remedy = suggest(given.upper(), calendar_names())
        raise InputError(
            f"unknown calendar {given!r}; {remedy} A file needs its path, as ./{given}"
        )
    days = _listed_days(given)
    if days is None:
        raw = read_table(TableSource(given), TableOptions())
        days = _dates(raw, date_order)
    days = np.unique(days[~np.isnat(days)])
    if not len(days):
        raise InputError(f"{given}: it holds no holiday; list one date a row")
    first, last = years_of(days[[0, -1]]).tolist()
    return Calendar(given.name, first, last, holidays=days)


def _listed_days(path: Path) -> Array | None:
    """A bare list of dates has no headings for the table reader to find."""
    try:
        with path.open("rb") as file:
            lines = [
                line for line in file.read(10_000_000).splitlines() if line.strip()[:1] not in b"#"
            ]
        found = [ISO_LINE.match(line) for line in lines]
        return (
            np.array([m[1].decode() for m in found if m], "datetime64[D]") if all(found) else None
        )
    except (OSError, ValueError):
        return None


def _dates(raw: RawTable, date_order: Any) -> Array:
    named = [column for column, name in enumerate(raw.names) if words(name) == "date"]
    column = named[0] if named else find_date_column(raw, TableOptions(), set())
    if column is None:
        raise raw.source.error("it has no column of dates; head one 'date'")
    try:
        return read_dates(raw, column, None)
    except AmbiguousDates as error:
        if date_order:
            return read_dates(raw, column, date_order)
        raise InputError(f"{error.problem}; write it as in 2024-01-31") from None


def _register(path: Path, date_order: Any, as_of: date | None) -> list[Entry]:
    source = TableSource(path)
    raw = read_table(source, TableOptions(), usual_sheet="exceptions", may_be_empty=True)
    found = {
        key: next((column for column, name in enumerate(raw.names) if words(name) in names), None)
        for key, names in HEADINGS.items()
    }
    if all(found[key] is None for key in ("cause", "comment", "waived")):
        raise source.error(
            "it has no column cause, comment or waived; start from an export of the view exceptions"
        )
    if not len(raw.rows):
        return []
    dates = _dates(raw, date_order)
    if np.any(undated := np.isnat(dates)):
        raise source.error(f"row {raw.rows[undated.argmax()]} has no date; give the exception's")
    if as_of:
        later = dates > np.datetime64(as_of)
        raw.cut(later, f"after {as_of}")
        dates = dates[~later]
        if not len(dates):
            return []
    readers: dict[str, Callable[[RawTable, int], list[Any]]] = {
        "book": _names, "model": _names, "level": _levels, "pnl_kind": _kinds, "waived": _waivers,
    }  # fmt: skip
    columns = {key: readers.get(key, _texts)(raw, c) for key, c in found.items() if c is not None}
    return [
        Entry(
            day,
            **{key: values[i] for key, values in columns.items()},
            place=f"row {row} of {path.name}",
        )
        for i, (day, row) in enumerate(zip(dates.tolist(), raw.rows, strict=True))
    ]


def _texts(raw: RawTable, column: int) -> list[Any]:
    """Without the apostrophe that a CSV export puts before text that looks like a formula."""
    cells = raw.columns[column].cast(pa.string()).to_pylist()
    return [re.sub(r"^'(?=[-=+@])", "", cell) if cell else None for cell in cells]


def _names(raw: RawTable, column: int) -> list[Any]:
    return [name and plain_name(name) for name in _texts(raw, column)]


def _levels(raw: RawTable, column: int) -> list[Any]:
    values = read_numbers(raw, [column], None)[column]
    meant = levels_in(values)
    for position, value in enumerate(values):
        if value in meant and not meant[value]:
            raise raw.cell_error(column, position, "is no level; write it as in 0.99")
    return [meant.get(value) for value in values]


def _kinds(raw: RawTable, column: int) -> list[Any]:
    kinds = [kind and kind.lower() for kind in _texts(raw, column)]
    for position, kind in enumerate(kinds):
        if kind not in (None, *KINDS):
            raise raw.cell_error(column, position, f"is no kind of P&L; {suggest(kind, KINDS)}")
    return kinds


def _waivers(raw: RawTable, column: int) -> list[Any]:
    marks = [(mark or "").lower() for mark in _texts(raw, column)]
    for position, mark in enumerate(marks):
        if mark not in (*YES, *NO, "waived"):
            raise raw.cell_error(column, position, "is neither yes nor no; write one of them")
    return [mark not in NO for mark in marks]
