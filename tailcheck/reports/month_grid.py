"""The grid of books by months, which shows where and when the exceptions fell."""

from collections.abc import Mapping, Sequence
from datetime import date
from typing import NamedTuple

import numpy as np

from tailcheck.assessment.nodes import has_tree, in_tree_order, is_top
from tailcheck.assessment.standings import Standing
from tailcheck.records import Array
from tailcheck.reports.recent_days import Recent, RecentDays

MOST_ROWS, MOST_MONTHS = 16, 13
ROWS_A_MONTH = 21


class Cell(NamedTuple):
    """A book's month: its days of data, its exceptions, and whether a day lacks a figure."""

    days: int
    exceptions: int
    has_gap: bool


class GridRow(NamedTuple):
    """`depth` is the number of nodes above the book that the grid shows."""

    standing: Standing
    depth: int
    level: float
    cells: list[Cell]


class MonthGrid(NamedTuple):
    """`months` are dates, or None for runs of 21 undated rows. It was chosen from `out_of` rows."""

    months: list[date | None]
    rows: list[GridRow]
    out_of: int


def month_grid(standings: Sequence[Standing], recent: Recent) -> MonthGrid:
    """A row for each standing in the tree's order, or for the top and the gravest of too many."""
    gravest = sorted(standings, key=lambda s: (not is_top(s), s.urgency))[:MOST_ROWS]
    chosen = {(s.book, s.model) for s in gravest}
    ordered = in_tree_order(standings) if has_tree(standings) else gravest
    shown = [s for s in ordered if (s.book, s.model) in chosen]
    own = [recent[s.book, s.model] for s in shown]
    numbers = [_month_numbers(days) for days in own]
    last = max(int(months[-1]) for months in numbers)
    first = max(min(int(months[0]) for months in numbers), last - MOST_MONTHS + 1)
    columns = range(first, last + 1)
    parents = {s.book: s.parent for s in shown}
    rows = [
        GridRow(s, _depth(s.book, parents), days.level, [_cell(days, months == m) for m in columns])
        for s, days, months in zip(shown, own, numbers, strict=True)
    ]
    is_dated = any(days.is_dated for days in own)
    labels: list[date | None] = [
        np.datetime64(m, "M").item() if is_dated else None for m in columns
    ]
    return MonthGrid(labels, rows, len(standings))


def _month_numbers(days: RecentDays) -> Array:
    if days.is_dated:
        return days.dates.astype("datetime64[M]").astype(int)
    return -(np.arange(len(days.dates))[::-1] // ROWS_A_MONTH)


def _cell(days: RecentDays, month: Array) -> Cell:
    return Cell(int(month.sum()), int(days.beyond[month].sum()), bool(days.is_missing[month].any()))


def _depth(book: str, parents: Mapping[str, str | None]) -> int:
    parent = parents[book]
    return 1 + _depth(parent, parents) if parent and parent in parents else 0
