"""Tell log returns from simple ones by the closes in the same table."""

from dataclasses import replace

import numpy as np

from tailcheck.errors import InputError
from tailcheck.records import Array
from tailcheck.sources.series.column import Column
from tailcheck.sources.series.headings import Kind
from tailcheck.sources.tables.numbers import read_numbers

FEWEST_ROWS, MOST_ROWS = 10, 1000
NAMES = {"returns": "simple returns", "log-returns": "log returns"}


def shown_by_closes(column: Column, decimal: str | None) -> tuple[Kind, str] | None:
    """The kind of these returns, and the label of the closes that show it, if any do."""
    raw, rows = column.raw, column.positions[-MOST_ROWS:]
    returns = column.series.values[-MOST_ROWS:][1:]
    if len(returns) < FEWEST_ROWS:
        return None
    # A copy, so that a look at the other columns leaves no note and settles no convention.
    source = replace(raw.source, conventions=None)
    copy = replace(raw, source=source, rows=raw.rows[rows], part_of_row=None, notes=[], errors=[])
    for index, cells in enumerate(raw.columns):
        if index == column.index:
            continue
        alone = replace(copy, names=[raw.names[index]], columns=[cells.take(rows)])
        try:
            closes = read_numbers(alone, [0], decimal)[0]
        except InputError:
            continue
        known = (closes[1:] > 0) & (closes[:-1] > 0)
        if known.sum() < max(FEWEST_ROWS, 0.8 * len(known)):
            continue
        if kind := _kind(returns[known], closes[1:][known] / closes[:-1][known]):
            return kind, raw.label(index)
    return None


def contradiction(stated: Kind, column: Column, decimal: str | None) -> str | None:
    shown = shown_by_closes(column, decimal)
    if not shown or shown[0] == stated:
        return None
    return (
        f"the closes in column {shown[1]} show these to be {NAMES[shown[0]]}, not "
        f"{NAMES[stated]}; use {column.setting('values', shown[0])}"
    )


def _kind(returns: Array, growth: Array) -> Kind | None:
    """Regress what simple returns leave unexplained on what logs would add: the slope is 0 or 1."""
    simple = growth - 1
    gap = np.log(growth) - simple
    left = min(
        (returns / scale - simple for scale in (1, 100, 10_000)), key=lambda x: np.abs(x).mean()
    )
    noise = np.minimum(np.abs(left), np.abs(left - gap))
    if not np.median(noise) < 0.1 * np.median(np.abs(simple)):
        return None
    # A day with a dividend fits neither.
    usual = noise <= 10 * np.median(noise) + 1e-12
    gap, left = gap[usual], left[usual]
    if not (weight := gap @ gap):
        return None
    slope = gap @ left / weight
    error = np.std(left - slope * gap) / np.sqrt(weight)
    if abs(slope - 0.5) < 4 * error or min(abs(slope), abs(slope - 1)) > 0.3:
        return None
    return "log-returns" if slope > 0.5 else "returns"
