"""Rows that are no observations: idle weekends, a model's warm-up, and tomorrow's VaR.

The rows of all desks come together, in date order within each; `desk` numbers them.
"""

from collections.abc import Mapping

import numpy as np

from tailcheck.records import Array, Record
from tailcheck.records.record import RULE_FIGURES

Columns = Mapping[str, Array]

IDLE_SHARE = 0.9
# P&L comes a day or two after its VaR. A row that is older and still has none is a missing day.
NOT_YET_DUE = 3


def _is_measure(name: str) -> bool:
    return name.startswith(("var_", "es_"))


def _all_blank(columns: Columns, names: list[str], or_zero: bool = False) -> Array:
    """Whether each row is blank, or perhaps zero, in all of these columns."""
    blank = np.full(len(next(iter(columns.values()))), True)
    for name in names:
        blank &= ~(np.abs(columns[name]) > 0) if or_zero else np.isnan(columns[name])
    return blank


def _outcomes(columns: Columns) -> list[str]:
    return [name for name in columns if name.endswith("loss")]


def idle_weekends(columns: Columns, desk: Array, dates: Array) -> tuple[Array, Array]:
    """Mark the weekend rows that are empty, and those with no P&L on a desk idle at weekends."""
    weekend = ~np.is_busday(dates) & ~np.isnat(dates)
    empty = weekend & _all_blank(columns, list(columns))
    if not (weekend & ~empty).any() or not _outcomes(columns):
        return empty, np.full(len(desk), False)
    flat = _all_blank(columns, _outcomes(columns), or_zero=True)
    idle, weekends, traded = (np.bincount(desk, rows) for rows in (weekend & flat, weekend, ~flat))
    return empty, weekend & flat & ~empty & ((idle >= IDLE_SHARE * weekends) & (traded > 0))[desk]


def lagged(columns: Columns, desk: Array, lag: int) -> tuple[dict[str, Array], Array]:
    """VaR and ES from `lag` rows before, and each desk's first rows, which then have none."""
    first = np.arange(len(desk)) - np.searchsorted(desk, desk) < lag
    moved = {
        name: np.roll(values, lag)
        for name, values in columns.items()
        if _is_measure(name) or name in RULE_FIGURES
    }
    return {**columns, **moved}, first


def warm_up(columns: Columns, desk: Array) -> Array:
    """Each desk's rows before its first forecast. One that has none at all keeps its rows."""
    measures = [name for name in columns if _is_measure(name)]
    has_forecast = ~_all_blank(columns, measures, or_zero=True)
    if "pit" in columns:
        has_forecast |= ~np.isnan(columns["pit"])
    if has_forecast.all():
        return ~has_forecast
    seen = np.cumsum(has_forecast)
    earlier: Array = (seen - has_forecast)[np.searchsorted(desk, desk)]
    return (seen == earlier) & (np.bincount(desk, has_forecast) > 0)[desk]


def without_warm_up(record: Record) -> Record:
    if not (len(record) and record.columns):
        return record
    if any(abs(values[0]) > 0 for name, values in record.columns.items() if _is_measure(name)):
        return record  # as nearly always
    return record[int(warm_up(record.columns, np.zeros(len(record), int)).sum()) :]


def next_days(columns: Columns, desk: Array) -> Array:
    """Each desk's last few rows, as far back as they have a forecast and no outcome yet."""
    outcomes = _outcomes(columns)
    if "pit" in columns:
        outcomes.append("pit")
    has_forecast = ~_all_blank(columns, [name for name in columns if _is_measure(name)])
    follows = np.diff(desk, prepend=-1) == 0
    is_open = _all_blank(columns, outcomes) & has_forecast & follows
    rows, waiting = np.flatnonzero(np.diff(desk, append=-1) != 0), np.full(len(desk), False)
    for _ in range(NOT_YET_DUE):
        rows = rows[is_open[rows]]
        waiting[rows] = True
        rows = rows - 1
    return waiting


def closing_blanks(columns: Columns, desk: Array) -> Array:
    """Each desk's empty rows after its last figure."""
    filled = ~_all_blank(columns, list(columns))
    later = np.cumsum(filled[::-1])[::-1]
    beyond = np.append(later, 0)[np.searchsorted(desk, desk, "right")]
    return (later == beyond) & (np.bincount(desk, filled) > 0)[desk]
