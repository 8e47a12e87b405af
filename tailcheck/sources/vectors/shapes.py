"""The three ways to write a vector: in one cell, a column a scenario, or a row a scenario."""

import hashlib
import re
from collections import defaultdict
from collections.abc import Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from tailcheck.errors import InputError
from tailcheck.records import Array
from tailcheck.scenarios.day import SHORTEST
from tailcheck.sources.tables.dates import date_readings, holds_dates, read_dates
from tailcheck.sources.tables.numbers import is_missing, read_numbers
from tailcheck.sources.tables.raw import RawTable, TableOptions

_BRACKETS, _PADDING = "[]{} \t\r\n", " \t\r\n\"'"
_MARKS = (";", "|", ", ", ",", ":", "/", " ")
_NUMBER = re.compile(r"[-+(\u2212]?(?:\d[\d.,'\u00a0\u202f]*|[.,]\d+)(?:[eE][-+]?\d+)?[-)]?")
_SPACED_THOUSANDS = re.compile(r"(?<=\d) (?=\d{3}\b)")
# As Python prints a list of NumPy's numbers.
_WRAPPED = r"np\.\w+\(([^()]*)\)"
_LOSS_OR_FLAT = r"(?:^|\W)[-\x{2212}][\d.,]|\d-(?:\D|$)|\d\).*\(\d|^[^1-9]*0[^1-9]*$"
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


def cell_columns(raw: RawTable, among_figures: bool = False) -> list[int]:
    """The columns that have a whole vector in each cell."""
    found = [column for column, cells in enumerate(raw.columns) if _holds_lists(cells)]
    if len(found) == 1 and not among_figures:
        return found
    of_pnl = [column for column in found if _could_be_pnl(raw.columns[column])]
    return of_pnl if of_pnl or among_figures else found


def _holds_lists(cells: pa.Array) -> bool:
    if pa.types.is_nested(cells.type):
        inner = getattr(cells.type, "value_type", pa.string())
        return (
            pa.types.is_floating(inner) or pa.types.is_integer(inner) or pa.types.is_decimal(inner)
        )
    if not pa.types.is_string(cells.type) or cells.nbytes < (SHORTEST + 4) * len(cells):
        return False
    return _separator(_longest(cells)) is not None


def _could_be_pnl(cells: pa.Array) -> bool:
    """P&Ls have both signs, unless all are zero. A list of trades or of limits has one."""
    if pa.types.is_string(cells.type):
        return bool(pc.any(pc.match_substring_regex(cells, _LOSS_OR_FLAT)).as_py())
    if (pc.max(pc.list_value_length(cells)).as_py() or 0) < SHORTEST:
        return False
    ends = pc.min_max(cells.flatten()).as_py()
    return not ends["max"] or ends["min"] < 0


def _longest(cells: pa.Array) -> str:
    """The start of the longest cell."""
    place = pc.index(lengths := pc.binary_length(cells), pc.max(lengths)).as_py()
    return (cells[place].as_py() or "")[:2000] if place >= 0 else ""


def _separator(text: str) -> str | None:
    text = re.sub(_WRAPPED, r"\1", text).strip(_BRACKETS + "()")
    for mark in _MARKS:
        whole = _SPACED_THOUSANDS.sub("", text) if mark in ";|" else text
        pieces = whole.split(None if mark == " " else mark)
        numbers = sum(bool(_NUMBER.fullmatch(piece.strip(_PADDING))) for piece in pieces)
        if numbers >= max(SHORTEST, len(pieces) / 2):
            return mark
    return None


def split_cells(cells: pa.Array) -> pa.Array:
    """Each text as a list of the texts of its numbers."""
    sample = _longest(cells)
    mark = _separator(sample) or ";"
    if re.search(_WRAPPED, sample):
        cells = pc.replace_substring_regex(cells, _WRAPPED, r"\1")
    bare = pc.utf8_trim(cells, _BRACKETS)
    if pc.any(pc.starts_with(bare, "(")).as_py():
        # Brackets round a single number are its sign.
        bare = pc.replace_substring_regex(bare, r"^\(([^()]*)\)$", r"\1")
    bare = pc.if_else(is_missing(bare.fill_null("")), None, bare)
    if mark == " ":
        return pc.utf8_split_whitespace(bare)
    # If only some vectors end in the mark, those end in a blank.
    if pc.all(pc.ends_with(bare, mark.strip())).as_py():
        bare = pc.utf8_slice_codeunits(bare, 0, -1)
    return pc.split_pattern(bare, mark)


def in_cells(raw: RawTable, column: int, decimal: str | None) -> Vectors:
    cells = raw.columns[column]
    if pa.types.is_string(cells.type):
        cells = split_cells(cells)
        # Read as a column of their own, so that every spelling of a number is known.
        rows = raw.rows[pc.list_parent_indices(cells).to_numpy()]
        own = RawTable(
            raw.source, [raw.names[column]], [pc.utf8_trim(cells.flatten(), _PADDING)], rows
        )
        values = _numbers(own, [0], decimal)[0]
    else:
        values = cells.flatten().cast(pa.float64(), safe=False).to_numpy(zero_copy_only=False)
    lengths = pc.list_value_length(cells).fill_null(0).to_numpy()
    return Vectors(values, lengths, np.arange(len(lengths)))


def _numbers(raw: RawTable, columns: Sequence[int], decimal: str | None) -> dict[int, Array]:
    """The stated `decimal` mark is that of the P&L, and the vectors may plainly have the other."""
    if decimal:
        with suppress(InputError):
            return read_numbers(raw, columns, decimal)
    return read_numbers(raw, columns, None)


def scenario_columns(raw: RawTable, among_figures: bool) -> tuple[list[int], list[str] | None]:
    """The columns that are one scenario each, in order; and their dates, if those head them."""
    fewest = FEWEST_COLUMNS_AMONG_FIGURES if among_figures else SHORTEST
    if len(raw.names) < fewest:
        return [], None
    readings = {c: found for c, name in enumerate(raw.names) if (found := _heading_dates(name))}
    for order in ("dmy", "mdy", "ymd"):
        days = {c: own.get("any") or own.get(order) for c, own in readings.items()}
        if len(days) >= fewest and all(days.values()):
            columns = sorted(days, key=lambda column: str(days[column]))
            return columns, [str(days[column]) for column in columns]
    by_stem = defaultdict(list)
    for column, name in enumerate(raw.names):
        if match := _NUMBERED.fullmatch(name):
            by_stem[match[1]].append((int(match[2]), column))
    stem = max(by_stem, key=lambda own: len(by_stem[own]), default="")
    if among_figures and stem and not _SCENARIO_STEM.fullmatch(stem):
        return [], None
    return ([c for _, c in sorted(by_stem[stem])] if len(by_stem[stem]) >= fewest else []), None


def _heading_dates(name: str) -> dict[str, object]:
    return {} if len(name) < 8 or not name[0].isdecimal() else dict(date_readings(name.lower()))


def in_columns(
    raw: RawTable, columns: Sequence[int], days: Sequence[str] | None, decimal: str | None
) -> Vectors:
    numbers = _numbers(raw, columns, decimal)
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
    values = _numbers(raw, [amount], options.decimal)[amount][order]
    return Vectors(values, np.diff(starts, append=len(order)), order[starts], scenarios, is_dated)


def _described(names: Sequence[str]) -> str:
    digest = hashlib.sha256("\n".join(names).encode()).hexdigest()[:8]
    return f"{names[0]} to {names[-1]}, set {digest}"
