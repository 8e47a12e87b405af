"""Read one series of a file in date order."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from tailcheck.errors import InputError
from tailcheck.records import Array, Series
from tailcheck.sources.series.choice import Choice, chosen_series
from tailcheck.sources.series.headings import Heading, Kind
from tailcheck.sources.series.long_files import rows_of
from tailcheck.sources.tables.numbers import read_numbers
from tailcheck.sources.tables.ordering import ordered_rows
from tailcheck.sources.tables.raw import RawTable, TableOptions, TableSource
from tailcheck.sources.tables.read import read_table
from tailcheck.sources.tables.repeats import combined, count, time_of_day


class SeriesOptions(TableOptions):
    column: str | None = None
    unit: Literal["fraction", "percent"] | None = None


@dataclass(frozen=True)
class Column:
    """One column of a table as a series.

    `positions` are those of the values in the raw table. `blanks` are the dates that have none,
    and `blank_positions` their rows.
    """

    raw: RawTable
    index: int
    heading: Heading
    series: Series
    positions: Array
    blanks: Array
    blank_positions: Array

    @property
    def is_dated(self) -> bool:
        return not np.isnat(self.series.dates[0])

    @property
    def has_percent_signs(self) -> bool:
        cells = self.raw.columns[self.index]
        return pa.types.is_string(cells.type) and pc.any(pc.match_substring(cells, "%")).as_py()

    def setting(self, key: str, value: str) -> str:
        return self.raw.source.setting(key, value)

    def place(self, i: int) -> str:
        row = f"row {self.raw.rows[self.positions[i]]}"
        return f"{self.series.dates[i]} ({row})" if self.is_dated else row

    def error(self, problem: str) -> InputError:
        return self.raw.source.error(f"column {self.raw.label(self.index)} {problem}")


def read_column(source: TableSource, options: SeriesOptions, kind: Kind | None = None) -> Column:
    """The values as written, on NaT if the file has no dates. `kind` guides the choice."""
    return column_of(read_table(source, options), options, kind)


def column_of(raw: RawTable, options: SeriesOptions, kind: Kind | None) -> Column:
    """The one series that is meant. Its `positions` are those of the rows of `raw`."""
    wanted = [] if options.column is None else [options.column]
    (choice,) = chosen_series(raw, options, kind, wanted, several=False)
    column = read_choice(choice, options, kind)
    raw.notes[:] = column.raw.notes
    if choice.rows is None:
        return replace(column, raw=raw)
    return replace(
        column,
        raw=raw,
        positions=choice.rows[column.positions],
        blank_positions=choice.rows[column.blank_positions],
    )


def read_choice(choice: Choice, options: SeriesOptions, kind: Kind | None) -> Column:
    """In a stack of deliveries, each has its own dates in order, and they follow one another."""
    raw, index, heading, dates = choice.table(), choice.index, choice.heading, choice.dates
    values = read_numbers(raw, [index], options.decimal)[index]
    raw.notes.append(f"values from column {raw.label(index)}")
    if choice.date_column is None:
        order: Array = np.arange(len(values))
        raw.notes.append("no date column: rows are taken as oldest first")
    else:
        held = kind or heading.kind
        are_closes = held == "closes" or (held is None and not np.any(values <= 0))
        parts = np.zeros(len(values)) if raw.part_of_row is None else raw.part_of_row
        rows = np.arange(len(values))
        if are_closes:
            rows = _last_of_each_day(raw, choice.date_column, dates, parts, values)
        what = "closes" if heading.kind == "closes" else "values"
        # Neither closes nor simple returns add up.
        addable = None if are_closes or held == "returns" else index
        daily = raw if len(rows) == len(values) else rows_of(raw, rows)
        order = rows[
            ordered_rows(
                daily, choice.date_column, dates[rows], [values[rows]], parts[rows], what, addable
            )
        ]
    missing = np.isnan(values[order])
    if missing.all():
        raise raw.source.error(
            f"column {raw.label(index)} is empty; name another or export it again"
        )
    if missing.any():
        raw.notes.append(f"left out {missing.sum():,} rows with no value")
    kept = order[~missing]
    series = Series(dates[kept], values[kept])
    return Column(raw, index, heading, series, kept, dates[order[missing]], order[missing])


def _last_of_each_day(
    raw: RawTable, date_column: int, dates: Array, parts: Array, values: Array
) -> Array:
    """The positions of all rows, or of each day's last priced one if they are intraday bars."""
    rows = np.arange(len(dates))
    if np.all(dates[1:] > dates[:-1]) or np.isnat(dates).any():
        return rows
    days = combined(parts, dates)
    if count(days) == len(days) or not (clock := time_of_day(raw, date_column)):
        return rows
    times, latest = np.where(np.isnan(values), -1, clock[1]), np.full(count(days), -1.0)
    np.maximum.at(latest, days, times)
    rows = rows[times == latest[days]]
    if len(rows) < len(days):
        raw.notes.append(
            f"{len(days):,} intraday rows: took the last of each day by the time in column "
            f"{raw.label(clock[0])}"
        )
    return rows
