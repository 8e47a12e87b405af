"""Read a register: the user's causes, comments and waivers of exceptions."""

from collections.abc import Callable
from datetime import date
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from tailcheck.errors import InputError, suggest
from tailcheck.records import Array
from tailcheck.rules.register import KINDS, Entry
from tailcheck.sources.desks.cells import NO
from tailcheck.sources.desks.hints import levels_in
from tailcheck.sources.desks.keys import plain_name
from tailcheck.sources.register_headings import (
    EXCEPTION,
    EXPLANATIONS,
    FOLLOW_UP,
    MARKS,
    heading_words,
    kind_of_pnl,
    register_columns,
    speaks_of_explanations,
    texts,
    unused_columns,
)
from tailcheck.sources.tables.dates import AmbiguousDates, find_date_column, read_dates, words
from tailcheck.sources.tables.numbers import read_numbers
from tailcheck.sources.tables.raw import RawTable, TableOptions, TableSource
from tailcheck.sources.tables.read import read_table

SHEET = "exceptions"


class Register(NamedTuple):
    """`unused` are the headings of the filled columns that no entry takes anything from."""

    entries: list[Entry]
    unused: list[str]


def read_register(path: Path, date_order: Any, as_of: date | None) -> Register:
    raw = read_table(TableSource(path), TableOptions(), usual_sheet=SHEET, may_be_empty=True)
    return register_in(raw, date_order, as_of)


def register_in(raw: RawTable, date_order: Any = None, as_of: date | None = None) -> Register:
    """The rows after `as_of` are not read."""
    found = register_columns(raw)
    if not found.keys() & EXPLANATIONS:
        unclear = [repr(name) for name in raw.names if speaks_of_explanations(name)]
        remedy = "start from an export of the view exceptions"
        if unclear:
            remedy = f"{unclear[0]} is not clearly one; add one (waived takes yes or no)"
        raise raw.source.error(f"it has no column cause, comment or waived; {remedy}")
    if not len(raw.rows):
        return Register([], [])
    dated = date_column(raw, set(found.values()))
    dates = dates_in(raw, dated, date_order)
    if np.any(undated := np.isnat(dates)):
        raise raw.source.error(
            f"row {raw.rows[undated.argmax()]} has no date; give the exception's"
        )
    if as_of:
        later = dates > np.datetime64(as_of)
        raw.cut(later, f"after {as_of}")
        dates = dates[~later]
        if not len(dates):
            return Register([], [])
        found = register_columns(raw)
    readers: dict[str, Callable[[RawTable, int], list[Any]]] = {
        "book": _names, "model": _names, "level": _levels, "pnl_kind": _kinds, "waived": _waivers,
    }  # fmt: skip
    columns = {key: readers.get(key, texts)(raw, column) for key, column in found.items()}
    entries = [
        Entry(
            day,
            **{key: values[i] for key, values in columns.items()},
            place=f"row {row} of {raw.source.path.name}",
        )
        for i, (day, row) in enumerate(zip(dates.tolist(), raw.rows, strict=True))
    ]
    return Register(entries, [raw.label(c) for c in unused_columns(raw, {dated, *found.values()})])


def date_column(raw: RawTable, taken: set[int]) -> int:
    """That of the day itself, and never that of a waiver or a deadline."""
    headings = [set(heading_words(name)) for name in raw.names]
    named = [column for column, name in enumerate(raw.names) if words(name) == "date"]
    named += [
        column
        for column, own in enumerate(headings)
        if own & EXCEPTION and own - EXCEPTION - {"of", "the"} in ({"date"}, {"day"})
    ]
    taken = taken | {column for column, own in enumerate(headings) if own & FOLLOW_UP}
    try:
        column = named[0] if named else find_date_column(raw, TableOptions(), taken)
    except InputError:
        raise raw.source.error("several columns hold dates; head the right one 'date'") from None
    if column is None:
        raise raw.source.error("it has no column of dates; head one 'date'")
    return column


def dates_in(raw: RawTable, column: int, date_order: Any) -> Array:
    """`date_order` serves only where the column leaves the order open."""
    try:
        return read_dates(raw, column, None)
    except AmbiguousDates as error:
        if date_order:
            return read_dates(raw, column, date_order)
        raise InputError(f"{error.problem}; write it as in 2024-01-31") from None


def _names(raw: RawTable, column: int) -> list[Any]:
    return [name and plain_name(name) for name in texts(raw, column)]


def _levels(raw: RawTable, column: int) -> list[Any]:
    values = read_numbers(raw, [column], None)[column]
    meant = levels_in(values)
    for position, value in enumerate(values):
        if value in meant and not meant[value]:
            raise raw.cell_error(column, position, "is no level; write it as in 0.99")
    return [meant.get(value) for value in values]


def _kinds(raw: RawTable, column: int) -> list[Any]:
    written = texts(raw, column)
    kinds = {text: kind_of_pnl(text) for text in set(written) if text}
    for position, text in enumerate(written):
        if text and not kinds[text]:
            remedy = suggest(text.lower(), KINDS)
            raise raw.cell_error(column, position, f"is no kind of P&L; {remedy}")
    return [text and kinds[text] for text in written]


def _waivers(raw: RawTable, column: int) -> list[Any]:
    marks = [(mark or "").lower() for mark in texts(raw, column)]
    for position, mark in enumerate(marks):
        if mark not in MARKS:
            raise raw.cell_error(column, position, "is neither yes nor no; write one of them")
    return [mark not in NO for mark in marks]
