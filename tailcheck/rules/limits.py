"""A fund's 20-day 99% VaR against a fifth of its net assets, or twice its benchmark's VaR."""

from collections.abc import Mapping
from statistics import NormalDist

import numpy as np

from tailcheck.records import Array, level_tag, levels_of

LEVEL, HORIZON = 0.99, 20
SHARE_OF_NAV, TIMES_BENCHMARK = 0.2, 2.0
# A 20-day VaR is stored as a one-day one. On the way back, rounding must not take it past a limit
# that it equals.
ROUNDING = 1e-12


def limited_level(columns: Mapping[str, object]) -> float | None:
    """The level of the VaR that is held against the limit: 99%, or else the nearest one."""
    return min(levels_of(columns, "var"), key=lambda level: abs(level - LEVEL), default=None)


def level_scale(level: float) -> float:
    """The factor that takes a normal VaR from this level to 99%."""
    return NormalDist().inv_cdf(LEVEL) / NormalDist().inv_cdf(level)


def limits(columns: Mapping[str, Array], horizon: int, days: Array) -> dict[str, Array]:
    """The evenings on which both the VaR and its limit are known, with their places as `row`.

    `columns` have a VaR, and `nav` or `benchmark_var`; the latter, at 99%, sets the limit if both
    are there. Each VaR spans `horizon` days. `days` number the evenings in business days.
    `first_row` is where a breach began, which only an evening within the limit ends.
    """
    level = limited_level(columns)
    assert level is not None
    root, unknown = np.sqrt(HORIZON / horizon), np.full(len(days), np.nan)
    var = columns[f"var_{level_tag(level)}"] * level_scale(level) * root
    nav, benchmark = (columns.get(name, unknown) for name in ("nav", "benchmark_var"))
    nav, benchmark = (np.where(values > 0, values, np.nan) for values in (nav, benchmark * root))
    is_relative = "benchmark_var" in columns
    limit = TIMES_BENCHMARK * benchmark if is_relative else SHARE_OF_NAV * nav

    rows = np.flatnonzero(~np.isnan(var + limit))
    var, nav, benchmark, limit = var[rows], nav[rows], benchmark[rows], limit[rows]
    in_breach = var > limit * (1 + ROUNDING)
    begins = in_breach & ~np.append(False, in_breach)[:-1]
    first_row = np.maximum.accumulate(np.where(begins, rows, 0))
    return {
        "row": rows,
        "first_row": first_row,
        "approach": np.full(len(rows), "relative" if is_relative else "absolute", object),
        "var_20d": var,
        "nav": nav,
        "benchmark_var_20d": benchmark,
        "share_of_nav": var / nav,
        "times_benchmark": var / benchmark,
        "var_limit": limit,
        "utilisation": var / limit,
        "in_breach": in_breach,
        "days_in_breach": np.where(in_breach, days[rows] - days[first_row] + 1, 0),
    }
