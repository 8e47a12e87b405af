"""A long file: several series in one column, with their names in another."""

from dataclasses import dataclass, replace

import numpy as np
import pyarrow.compute as pc

from tailcheck.records import Array
from tailcheck.sources.tables.raw import RawTable
from tailcheck.sources.tables.repeats import (
    codes_of,
    combined,
    count,
    holds_numbers,
    telling_columns,
    texts_of,
    time_of_day,
)

# Fewer rows than this on a date that another has are mistakes or corrections, and no series.
FEWEST_SHARED = 5


@dataclass(frozen=True)
class LongSeries:
    """The columns that name the series, and the positions of each one's rows."""

    keys: list[int]
    rows: dict[str, Array]

    def find(self, wanted: str) -> str | None:
        alike = [name for name in self.rows if name.casefold() == wanted.casefold()]
        if wanted in alike:
            return wanted
        return alike[0] if len(alike) == 1 else None


def long_series(raw: RawTable, date_column: int, dates: Array) -> LongSeries | None:
    """None if the dates do not repeat, or if no column of names explains why they do."""
    if np.all(dates[1:] > dates[:-1]):
        return None
    days = dates if raw.part_of_row is None else combined(raw.part_of_row, dates)
    repeats = len(days) - count(days)
    are_most = repeats >= len(days) / 4
    if not are_most and repeats < FEWEST_SHARED:
        return None
    if clock := time_of_day(raw, date_column):
        passed_over = {date_column, clock[0]}
        keys = (
            telling_columns(raw, combined(days, clock[1]), passed_over)
            or telling_columns(raw, days, passed_over, most=1)
            or _names_within_days(raw, days, passed_over)
        )
    else:
        keys = telling_columns(raw, days, {date_column})
    if not keys:
        return None
    others = (codes_of(cells) for c, cells in enumerate(raw.columns) if c not in keys)
    if not are_most and count(days, *others) == count(days):
        # Two exports of one series overlap, and agree.
        return None
    found = split_by(raw, keys)
    # Names that do not come back are those of trades. A delivery may be of one day.
    return found if raw.is_delivery or 2 * len(found.rows) <= len(days) else None


def _names_within_days(raw: RawTable, days: Array, passed_over: set[int]) -> list[int]:
    """Ticks of several series need never share a time, and must still not be mixed."""
    return [
        column
        for column, cells in enumerate(raw.columns)
        if column not in passed_over
        and not holds_numbers(cells)
        and count(days, codes_of(cells)) > count(days)
        and 2 * count(codes_of(cells)) <= len(days)
    ]


def holding(raw: RawTable, name: str, date_column: int | None) -> LongSeries | None:
    """The series of the column with a cell of that name, even if no date repeats."""
    for column, cells in enumerate(raw.columns):
        matches = np.asarray(pc.equal(texts_of(cells), name))
        # A name that is a number may equal a price by chance.
        is_name = any(map(str.isalpha, name)) or raw.is_delivery or matches.all()
        if column != date_column and is_name and matches.any():
            return split_by(raw, [column])
    return None


def split_by(raw: RawTable, keys: list[int]) -> LongSeries:
    texts = [texts_of(raw.columns[key]) for key in keys]
    names = pc.binary_join_element_wise(*texts, " ").dictionary_encode()
    codes = names.indices.to_numpy()
    rows = np.split(np.argsort(codes, kind="stable"), np.cumsum(np.bincount(codes))[:-1])
    labels = [name if name.strip() else "(blank)" for name in names.dictionary.to_pylist()]
    return LongSeries(keys, dict(zip(labels, rows, strict=True)))


def rows_of(raw: RawTable, rows: Array) -> RawTable:
    """The table of those rows. It shares its notes with `raw`."""
    return replace(
        raw,
        columns=[cells.take(rows) for cells in raw.columns],
        rows=raw.rows[rows],
        part_of_row=None if raw.part_of_row is None else raw.part_of_row[rows],
    )
