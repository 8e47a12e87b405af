"""The three ways to write a vector: in one cell, a column a scenario, or a row a scenario."""

import hashlib
import re
from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from tailcheck.records import Array
from tailcheck.scenarios.day import SHORTEST
from tailcheck.sources.tables.dates import date_readings, holds_dates, read_dates
from tailcheck.sources.tables.numbers import is_missing, read_numbers
from tailcheck.sources.tables.raw import RawTable, TableOptions

_BRACKETS = "[](){} \t\r\n"
_NUMBER = r"[-+]?(?:\d+[.,]?\d*|[.,]\d+)(?:[eE][-+]?\d+)?"
_NUMBERED = re.compile(r"(\D*?)(\d+)")
# Beside a desk's own figures, only these stems number scenarios. `Desk1` or `VaR1` do not.
_SCENARIO_STEM = re.compile(r"(?i)\W*(?:s|sc|scen|scenario|sim|simulation)[\W_]*")
FEWEST_COLUMNS_AMONG_FIGURES = 50


class Vectors(NamedTuple):
    """Vectors end to end, with NaN for a blank. `rows` are their places in the table.

    A length of zero is a row with no vector. `scenarios` describe each one's, if they are named.
    """

    values: Array
    lengths: Array
    rows: Array
    scenarios: Sequence[str] | None = None
    is_dated: bool = False


def cell_columns(raw: RawTable) -> list[int]:
    """The columns that have a whole vector in each cell."""
    return [column for column, cells in enumerate(raw.columns) if _holds_vectors(cells)]


def _holds_vectors(cells: pa.Array) -> bool:
    if pa.types.is_nested(cells.type):
        inner = getattr(cells.type, "value_type", pa.string())
        return pa.types.is_floating(inner) or pa.types.is_integer(inner)
    if not pa.types.is_string(cells.type) or cells.nbytes < (SHORTEST + 4) * len(cells):
        return False
    return _separator(cells) is not None


def _separator(cells: pa.Array) -> str | None:
    longest = pc.index(lengths := pc.binary_length(cells), pc.max(lengths)).as_py()
    text = (cells[longest].as_py() or "").strip(_BRACKETS)[:2000] if longest >= 0 else ""
    for mark in (";", "|", ",", None):
        pieces = text.split(mark)
        if sum(bool(re.fullmatch(_NUMBER, piece.strip())) for piece in pieces) >= max(
            SHORTEST, len(pieces) / 2
        ):
            return mark or " "
    return None


def in_cells(raw: RawTable, column: int) -> Vectors:
    cells = raw.columns[column]
    if pa.types.is_string(cells.type):
        mark, bare = _separator(cells) or ";", pc.utf8_trim(cells, _BRACKETS)
        bare = pc.if_else(is_missing(bare.fill_null("")), None, bare)
        if mark == " ":
            cells = pc.utf8_split_whitespace(bare)
        else:
            cells = pc.split_pattern(pc.utf8_rtrim(bare, mark), mark)
        values = _numbers(raw, column, cells)
    else:
        values = cells.flatten().cast(pa.float64(), safe=False).to_numpy(zero_copy_only=False)
    lengths = pc.list_value_length(cells).fill_null(0).to_numpy()
    return Vectors(values, lengths, np.arange(len(lengths)))


def _numbers(raw: RawTable, column: int, lists: pa.Array) -> Array:
    """Read as a column of their own, so that every spelling of a number is known."""
    rows = raw.rows[pc.list_parent_indices(lists).to_numpy()]
    texts = pc.utf8_trim_whitespace(lists.flatten())
    own = RawTable(raw.source, [raw.names[column]], [texts], rows)
    return read_numbers(own, [0], None)[0]


def scenario_columns(raw: RawTable, among_figures: bool) -> tuple[list[int], list[str] | None]:
    """The columns that are one scenario each, in order; and their dates, if those head them."""
    if len(raw.names) < SHORTEST:
        return [], None
    readings = {c: found for c, name in enumerate(raw.names) if (found := _heading_dates(name))}
    for order in ("dmy", "mdy", "ymd"):
        days = {c: own.get("any") or own.get(order) for c, own in readings.items()}
        if len(days) >= SHORTEST and all(days.values()):
            columns = sorted(days, key=lambda column: str(days[column]))
            return columns, [str(days[column]) for column in columns]
    by_stem = defaultdict(list)
    for column, name in enumerate(raw.names):
        if match := _NUMBERED.fullmatch(name):
            by_stem[match[1]].append((int(match[2]), column))
    stem = max(by_stem, key=lambda own: len(by_stem[own]), default="")
    fewest = SHORTEST
    if among_figures:
        if stem and not _SCENARIO_STEM.fullmatch(stem):
            return [], None
        fewest = FEWEST_COLUMNS_AMONG_FIGURES
    return ([c for _, c in sorted(by_stem[stem])] if len(by_stem[stem]) >= fewest else []), None


def _heading_dates(name: str) -> dict[str, object]:
    return {} if len(name) < 8 or not name[0].isdecimal() else dict(date_readings(name.lower()))


def in_columns(
    raw: RawTable, columns: Sequence[int], days: Sequence[str] | None, decimal: str | None
) -> Vectors:
    numbers = read_numbers(raw, columns, decimal)
    matrix = np.column_stack([numbers[column] for column in columns])
    is_filled = ~np.isnan(matrix).all(axis=1)
    scenarios = [_described(days)] * len(matrix) if days else None
    lengths = np.where(is_filled, len(columns), 0)
    return Vectors(
        matrix[is_filled].ravel(), lengths, np.arange(len(matrix)), scenarios, bool(days)
    )


def in_rows(
    raw: RawTable, amount: int, scenario: int, groups: Array, options: TableOptions
) -> Vectors:
    """`groups` number the rows of each vector. Its scenarios are put in order of their names."""
    is_dated = holds_dates(raw, scenario, False)
    if is_dated:
        codes, names = pd.factorize(read_dates(raw, scenario, options.date_order), sort=True)
        texts = np.asarray(names).astype("datetime64[D]").astype(str).astype(object)
    else:
        codes, names = pd.factorize(raw.columns[scenario].cast(pa.string()).to_pandas())
        ranks = sorted(range(len(names)), key=lambda code: (len(names[code]), names[code]))
        codes = np.append(np.argsort(ranks), -1)[codes]
        texts = np.asarray(names, dtype=object)[ranks]
    if np.any(codes < 0):
        raise raw.cell_error(scenario, codes.argmin(), "names no scenario; fill it in")
    order = np.lexsort((codes, groups))
    codes, follows = codes[order], np.diff(groups[order], prepend=-1) == 0
    if np.any(again := follows & (np.diff(codes, prepend=-1) == 0)):
        problem = "comes twice in one vector; keep one row, or add the column that tells them apart"
        raise raw.cell_error(scenario, order[again.argmax()], problem)
    starts, described = np.flatnonzero(~follows), {}
    scenarios = []
    for own in np.split(codes, starts[1:]):
        if (key := own.tobytes()) not in described:
            described[key] = _described(texts[own].tolist())
        scenarios.append(described[key])
    values = read_numbers(raw, [amount], options.decimal)[amount][order]
    return Vectors(values, np.diff(starts, append=len(order)), order[starts], scenarios, is_dated)


def _described(names: Sequence[str]) -> str:
    digest = hashlib.sha256("\n".join(names).encode()).hexdigest()[:8]
    return f"{names[0]} to {names[-1]}, set {digest}"
