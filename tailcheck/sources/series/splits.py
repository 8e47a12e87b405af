"""Splits that a table marks in a column of their own, and that its closes still show."""

import re
from collections.abc import Iterator

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from tailcheck.records import Array
from tailcheck.sources.series.column import Column
from tailcheck.sources.series.concerns import Concern, Place, typical_size
from tailcheck.sources.series.headings import read_heading

# In typical moves: a smaller split is lost in a day's noise, and only a far larger one is
# evidence enough that a column of any name marks splits.
VISIBLE, UNMISTAKABLE = 4, 10
# A column of marks has few distinct cells among its first rows.
FIRST_ROWS, MOST_DISTINCT = 200, 10
_RATIO = re.compile(r"(\d+(?:\.\d*)?)(?:[^\d.]{1,7}(\d+(?:\.\d*)?))?\D*")


def marked_ratios(column: Column, moves: Array) -> Array:
    """The ratio of the split marked beside each value, or NaN. `moves` lead to the last values."""
    raw, count = column.raw, len(column.positions)
    moves = np.append(np.zeros(count - len(moves)), moves)
    marked = np.full(count, np.nan)
    for index, cells in enumerate(raw.columns):
        if (
            index == column.index
            or pa.types.is_nested(cells.type)
            or cells.null_count == len(cells)
        ):
            continue
        is_named = read_heading(raw.names[index]).has(r"\w*splits?\w*")
        if not is_named and len(pc.unique(cells[:FIRST_ROWS])) > MOST_DISTINCT:
            continue
        ratios = _ratios(cells.take(column.positions))
        # A factor that stays until the next split marks it by its change.
        changes = np.append(np.nan, ratios[1:] / ratios[:-1])
        if is_named:
            marked = np.where(np.isnan(marked) & (ratios != 1), ratios, marked)
            marked[changes == 1] = np.nan
        for own in (ratios, changes):
            marked = np.where(_is_shown(own, moves, UNMISTAKABLE), own, marked)
    return marked


def shown_splits(ratios: Array, moves: Array, place: Place) -> Iterator[Concern]:
    """Adjusted closes have no move to match the mark, and so raise no concern."""
    for i in np.flatnonzero(_is_shown(ratios, moves, VISIBLE)).tolist():
        text = (
            f"the file marks a split of {ratios[i]:g} on {place(i)}, and the move of "
            f"{np.expm1(moves[i]):+.0%} on that day is taken as real; give adjusted closes"
        )
        yield Concern("split", i, i, text)


def _is_shown(ratios: Array, moves: Array, least: float) -> Array:
    """Vendors write two for one as 2 or as 0.5, so the direction says nothing."""
    sizes = np.abs(np.log(ratios))
    is_matched = np.abs(np.abs(moves) - sizes) < sizes / 3
    return np.asarray(is_matched & (sizes > least * typical_size(moves)))


def _ratios(cells: pa.Array) -> Array:
    distinct = pc.unique(cells)
    ratios = np.array([_ratio(str(cell)) for cell in distinct.to_pylist()])
    return np.asarray(ratios[pc.index_in(cells, distinct).to_numpy()])


def _ratio(text: str) -> float:
    """From `1.5`, `1,5`, `3:2` or `3-for-2`; NaN for zero and for anything else."""
    found = _RATIO.fullmatch(text.strip().replace(",", "."))
    if not found:
        return np.nan
    new, old = float(found[1]), float(found[2] or 1)
    return new / old if 0 < new < 1e9 and 0 < old < 1e9 else np.nan
