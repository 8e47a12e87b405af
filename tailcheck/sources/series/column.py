"""Choose a file's column of values, and read it in date order."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from tailcheck.errors import InputError
from tailcheck.records import Array, Series
from tailcheck.sources.series.headings import RETURNS, Heading, Kind, is_plain_close, read_heading
from tailcheck.sources.tables.dates import find_date_column, read_dates
from tailcheck.sources.tables.numbers import is_missing, read_numbers
from tailcheck.sources.tables.ordering import ordered_rows
from tailcheck.sources.tables.raw import RawTable, TableOptions, TableSource
from tailcheck.sources.tables.read import read_table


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
    """In a stack of deliveries, each has its own dates in order, and they follow one another."""
    date_column = find_date_column(raw, options, set())
    if options.column is None:
        index = _value_column(raw, date_column, kind)
    else:
        index = _named_column(raw, options.column)
    values = read_numbers(raw, [index], options.decimal)[index]
    heading = read_heading(raw.names[index])
    raw.notes.append(f"values from column {raw.label(index)}")
    if date_column is None:
        dates: Array = np.full(len(values), "NaT", dtype="datetime64[D]")
        order: Array = np.arange(len(values))
        raw.notes.append("no date column: rows are taken as oldest first")
    else:
        dates = read_dates(raw, date_column, options.date_order)
        _require_one_series(raw, dates, date_column)
        what = "closes" if heading.kind == "closes" else "values"
        parts = np.zeros(len(values)) if raw.part_of_row is None else raw.part_of_row
        order = ordered_rows(raw, date_column, dates, [values], parts, what)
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


def _named_column(raw: RawTable, wanted: str) -> int:
    """In a file of several tickers, the ticker alone names its close."""
    closes = [name for name in (f"Adj Close {wanted}", f"Close {wanted}") if name in raw.names]
    return raw.find(closes[0] if closes else wanted)


def _value_column(raw: RawTable, date_column: int | None, kind: Kind | None) -> int:
    headings = {c: read_heading(name) for c, name in enumerate(raw.names) if c != date_column}
    if not headings:
        raise raw.source.error("it has dates but no values; add a column of them")
    found = [c for c in headings if _holds_numbers(raw.columns[c])] or list(headings)
    found = [c for c in found if raw.names[c] and headings[c].words[:1] != ("unnamed",)] or found
    if kind:
        alike = RETURNS if kind in RETURNS else (kind,)
        stated = [c for c in found if headings[c].kind == kind and not headings[c].decoy]
        found = stated or [c for c in found if headings[c].kind in alike] or found
    if likely := [c for c in found if not headings[c].decoy]:
        best = min(headings[c].rank for c in likely)
        found = [c for c in likely if headings[c].rank == best]
        found = [c for c in found if is_plain_close(raw.names[c])] or found
    if len(found) == 1:
        return found[0]
    listed = ", ".join(raw.label(column) for column in found[:8])
    name = raw.names[found[0]]
    name = name if name and raw.names.count(name) == 1 else f"#{found[0] + 1}"
    remedy = raw.source.setting("column", name)
    raise raw.source.error(f"any of {listed} could hold the values; choose one with {remedy}")


def _holds_numbers(cells: pa.Array) -> bool:
    if not pa.types.is_string(cells.type):
        tests = (pa.types.is_floating, pa.types.is_integer, pa.types.is_decimal)
        return any(test(cells.type) for test in tests) and cells.null_count < len(cells)
    present = cells.filter(~is_missing(cells))[:200]
    numeric = pc.match_substring_regex(present, r"^\D{0,5}\d[^\pL:/]*([eE][-+]?\d+|\D{0,4})$")
    return bool(pc.any(numeric).as_py())


def _require_one_series(raw: RawTable, dates: Array, date_column: int) -> None:
    """Dates that repeat for each ticker are not wrong rows."""
    days = len(np.unique(dates))
    if days > 0.75 * len(dates):
        return
    for index, cells in enumerate(raw.columns):
        if index == date_column or not pa.types.is_string(cells.type) or _holds_numbers(cells):
            continue
        keys = cells.dictionary_encode()
        pairs = np.column_stack([dates.astype(int), keys.indices.to_numpy()])
        if len(np.unique(pairs, axis=0)) == len(dates):
            raise raw.source.error(
                f"column {raw.label(index)} tells {len(keys.dictionary):,} series apart, such as "
                f"{keys.dictionary[0].as_py()!r}; give each a column or a file of its own"
            )
