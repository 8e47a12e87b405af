"""A table's columns as numbers and dates, wherever the readers leave no doubt, for use in SQL."""

from contextlib import suppress
from dataclasses import dataclass, field, replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from tailcheck.errors import InputError
from tailcheck.records import Array
from tailcheck.sources.tables.dates import holds_dates, names_a_date, read_dates
from tailcheck.sources.tables.numbers import MARKS, is_missing, read_numbers
from tailcheck.sources.tables.raw import RawTable, TableOptions

# A leading zero, or more digits than a float holds.
CODE = r"^'?0\d+$|^'?0\d+[.]|^\d{16,}$"
FIGURE = r"^\PL{0,3}\pL{0,3}\PL*\d\PL*(\pL{0,3}|[eE][-+]?\d+)$"
TIME = r"(?i)(?P<hour>\d{1,2}):(?P<minute>\d\d)(?::(?P<second>\d\d(?:\.\d+)?))? ?(?P<half>[ap]m)?"
FEW_VALUES = 10


@dataclass
class TypedColumns:
    """The columns with NULL for a missing value.

    `problems` say why one that looks like figures or dates is left as text. `percentages` are the
    values, as fractions, of the columns that were written with percent signs.
    """

    columns: list[pa.Array]
    notes: list[str] = field(default_factory=list)
    problems: list[str] = field(default_factory=list)
    percentages: Array = field(default_factory=lambda: np.empty(0))
    has_decimal_commas: bool = False


def typed_columns(raw: RawTable, options: TableOptions) -> TypedColumns:
    typed = TypedColumns([_with_nulls(cells) for cells in raw.columns])
    raw = replace(raw, notes=typed.notes)
    figures = []
    for column, cells in enumerate(raw.columns):
        if not pa.types.is_string(cells.type) or is_missing(cells).all():
            continue
        is_named = names_a_date(raw.names[column]) or raw.names[column] == options.date
        if holds_dates(raw, column, is_named) and (is_named or not _all_match(cells, r"^\d+$")):
            try:
                typed.columns[column] = _dates(raw, column, options.date_order)
            except InputError as error:
                typed.problems.append(_problem(raw, error))
        elif _looks_like_figures(cells):
            figures.append(column)
    _type_figures(raw, figures, options.decimal, typed)
    return typed


def _with_nulls(cells: pa.Array) -> pa.Array:
    if pa.types.is_string(cells.type):
        # In a column of text, NA may be North America.
        cells = pc.if_else(pc.equal(cells, ""), None, cells)
        return pa.nulls(len(cells)) if cells.null_count == len(cells) else cells
    if pa.types.is_float32(cells.type):
        cells = cells.cast(pa.string()).cast(pa.float64())
    if pa.types.is_floating(cells.type):
        return pc.if_else(is_missing(cells), None, cells)
    if getattr(cells.type, "tz", None):
        # DuckDB would move it to this machine's zone, and perhaps to another day.
        return pc.local_timestamp(cells)
    return cells


def _all_match(cells: pa.Array, pattern: str) -> bool:
    return pc.all(pc.match_substring_regex(cells.filter(~is_missing(cells)), pattern)).as_py()


def _any_match(cells: pa.Array, pattern: str) -> bool:
    return bool(pc.any(pc.match_substring_regex(cells, pattern)).as_py())


def _looks_like_figures(cells: pa.Array) -> bool:
    first = cells.filter(~is_missing(cells))[:200]
    share = pc.mean(pc.match_substring_regex(first, FIGURE)).as_py()
    return share >= 0.5 and not _any_match(cells, CODE)


def _problem(raw: RawTable, error: InputError) -> str:
    return str(error).removeprefix(str(raw.source.error("")))


def _dates(raw: RawTable, column: int, order: str | None) -> pa.Array:
    """Dates, or timestamps if a time of day is written, so that a day's snapshots stay in order."""
    days, cells = read_dates(raw, column, order), raw.columns[column]
    if not _any_match(cells, r"[\sT_]\d{1,2}:\d\d"):
        return pa.array(days, from_pandas=True)
    parts = pc.extract_regex(cells, TIME).flatten()
    hour, minute, second = (
        pc.if_else(pc.equal(part, ""), "0", part).fill_null("0").cast(pa.float64()).to_numpy()
        for part in parts[:3]
    )
    half = pc.ascii_lower(parts[3].fill_null("")).to_numpy(zero_copy_only=False)
    hour = np.where(half == "", hour, hour % 12 + 12 * (half == "pm"))
    # 24:00 closes the day that is written.
    micros = np.minimum(np.round((3600 * hour + 60 * minute + second) * 1e6), 86_400e6 - 1)
    return pa.array(days + micros.astype("timedelta64[us]"), from_pandas=True)


def _type_figures(
    raw: RawTable, columns: list[int], decimal: str | None, typed: TypedColumns
) -> None:
    """A column that either decimal mark explains follows the others, as it does with no query."""
    readings = {column: _under_each_mark(raw, column, decimal) for column in columns}
    evident = {column: next(iter(own)) for column, own in readings.items() if len(own) == 1}
    typed.has_decimal_commas = "comma" in evident.values()
    # A column of few values, such as a version or a level, does not speak for the figures.
    shown = {
        mark
        for column, mark in evident.items()
        if pc.count_distinct(raw.columns[column]).as_py() > min(FEW_VALUES, len(raw.rows) // 2)
    }
    for column in columns:
        mark = evident.get(column) or decimal or (min(shown) if len(shown) == 1 else None)
        values = readings[column].get(mark or "")
        try:
            if values is None:
                values = read_numbers(raw, [column], decimal)[column]
        except InputError as error:
            typed.problems.append(_problem(raw, error))
            continue
        cells = raw.columns[column]
        typed.columns[column] = pa.array(values, from_pandas=True)
        if _all_match(cells, r"^-?\d{1,15}$"):
            typed.columns[column] = typed.columns[column].cast(pa.int64())
        elif _any_match(cells, "[%\uff05]"):
            typed.percentages = np.append(typed.percentages, values)
    if typed.has_decimal_commas:
        typed.notes.append("numbers have decimal commas")


def _under_each_mark(raw: RawTable, column: int, decimal: str | None) -> dict[str, Array]:
    """The column's values under each decimal mark that explains all its cells."""
    readings = {}
    for mark in [decimal] if decimal else MARKS:
        with suppress(InputError):
            readings[mark] = read_numbers(replace(raw, notes=[]), [column], mark)[column]
    return readings
