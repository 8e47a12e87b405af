"""The Basel MAR32 rules on the latest 250 days, for every day of a record."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from tailcheck.backtests import multinomial
from tailcheck.backtests.monitoring import trailing_sum
from tailcheck.backtests.outcome import LIGHTS, light_of
from tailcheck.backtests.registry import FRTB_LEVELS
from tailcheck.records import Array, Record, level_tag

DAYS = 250
MULTIPLIERS = np.array([1.5] * 5 + [1.70, 1.76, 1.83, 1.88, 1.92, 2.0])
AMBER_FROM, RED_FROM = 5, 10
DESK_LIMIT_99, DESK_LIMIT_975 = 12, 30
SPEARMAN_GREEN, SPEARMAN_RED = 0.80, 0.70
KS_GREEN_PERCENT, KS_RED_PERCENT = 9, 12
FEWEST_PAIRS = 225
WINDOWS_AT_ONCE = 2_000

UNKNOWN = len(LIGHTS)
_NAMES = np.array([*LIGHTS, None], dtype=object)


def history(record: Record, first: int = 0) -> dict[str, Array]:
    """The figures and lights on each day from position `first`; NaN or None where unknown.

    Before there are 250 days, only a limit that is already broken gives a light.
    """
    offset = max(first - DAYS + 1, 0)
    record, first = record[offset:], first - offset
    days = np.minimum(np.arange(1, len(record) + 1), DAYS)
    full = days == DAYS
    (count_99, missing_99), (count_975, missing_975) = (
        rolling_count(record, a) for a in (0.99, 0.975)
    )
    zone = _severity(count_99 >= AMBER_FROM, count_99 >= RED_FROM, full & (count_99 >= 0))
    failed = (count_99 > DESK_LIMIT_99) | (count_975 > DESK_LIMIT_975)
    multiplier = MULTIPLIERS[np.minimum(np.nan_to_num(count_99), RED_FROM).astype(int)]
    columns = {
        "days": days,
        "missing_days": np.fmax(missing_99, missing_975),
        "exceptions_99": count_99,
        "exceptions_975": count_975,
        "zone": _NAMES[zone],
        "multiplier": np.where(zone == UNKNOWN, np.nan, multiplier),
        "desk_light": _NAMES[_severity(failed, failed, full & (count_99 + count_975 >= 0))],
        "multinomial_light": _multinomial_lights(record, full),
    }
    return {name: values[first:] for name, values in columns.items()} | _attribution(record, first)


def _severity(amber: Array, red: Array, known: Array) -> Array:
    return np.where(red, 2, np.where(known, amber, UNKNOWN))


def rolling_count(record: Record, level: float) -> tuple[Array, Array]:
    """The greater count on hypothetical and on actual P&L, and how many days were missing."""
    series, columns = [record.exceptions(level)], record.columns
    levels = record.var_levels
    if level not in levels and "pit" not in columns:
        return series[0], series[0]
    if level in levels and "actual_loss" in columns:
        var = columns[f"var_{level_tag(level)}"]
        series.append(np.heaviside(columns["actual_loss"] - var, 0.0))
    counts = trailing_sum(np.nan_to_num(series, nan=1.0), DAYS).max(axis=0)
    missing = np.isnan(series).any(axis=0)
    found = np.array([counts, trailing_sum(missing.astype(float), DAYS)])
    if levels and level not in levels:
        # The rule punishes a missing P&L or VaR, not a gap in a PIT that only stands in for one.
        stand_in_gaps = missing & ~np.isnan(record.exceptions(levels[0]))
        found[:, trailing_sum(stand_in_gaps.astype(int), DAYS) > 0] = np.nan
    return found[0], found[1]


def multinomial_light(between: Array, beyond: Array, days: int = DAYS) -> Array:
    """From the days between the 97.5% and 99% VaR and those beyond both: Nass's test."""
    counts = np.stack([days - between - beyond, between, beyond], axis=1)
    return light_of(multinomial.nass(counts, FRTB_LEVELS).p_value)


def _multinomial_lights(record: Record, full: Array) -> Array:
    """Only on 250 complete days: it is a statistical test, for which a gap is no exception."""
    breached = sum(record.exceptions(level) for level in FRTB_LEVELS)
    between, beyond, gaps = trailing_sum(
        np.array([breached == 1, breached == 2, np.isnan(breached)], dtype=int), DAYS
    )
    lights, known = np.full(len(record), None), full & (gaps == 0)
    if known.any():
        lights[known] = multinomial_light(between[known], beyond[known])
    return lights


def _attribution(record: Record, first: int) -> dict[str, Array]:
    """The P&L attribution test on those of the latest 250 days that have both kinds of P&L."""
    size = len(record) - first
    spearman, steps, pairs = np.full(size, np.nan), np.full(size, np.nan), np.full(size, np.nan)
    if {"loss", "theoretical_loss"} <= set(record.columns) and len(record) >= DAYS:
        both = np.array([record.columns["loss"], record.columns["theoretical_loss"]])
        both[:, np.isnan(both).any(axis=0)] = np.nan
        windows = sliding_window_view(both, DAYS, axis=1)[:, max(first - DAYS + 1, 0) :]
        skipped = size - windows.shape[1]
        for start in range(0, windows.shape[1], WINDOWS_AT_ONCE):
            rows = slice(skipped + start, skipped + start + WINDOWS_AT_ONCE)
            part = windows[:, start : start + WINDOWS_AT_ONCE]
            spearman[rows], steps[rows], pairs[rows] = _compare_windows(part)
    # Integer counts for KS, and a rounded correlation: a value on a threshold must stay on it.
    spearman = np.round(spearman, 12)
    by_rank = _severity(spearman <= SPEARMAN_GREEN, spearman < SPEARMAN_RED, ~np.isnan(spearman))
    by_gap = _severity(
        100 * steps >= KS_GREEN_PERCENT * pairs, 100 * steps > KS_RED_PERCENT * pairs, pairs > 0
    )
    by_rank, by_gap = np.where(pairs >= FEWEST_PAIRS, [by_rank, by_gap], UNKNOWN)
    overall = np.where((by_rank == 2) | (by_gap == 2), 2, np.maximum(by_rank, by_gap))
    return {
        "pla_days": pairs,
        "spearman": spearman,
        "ks": steps / np.where(pairs > 0, pairs, np.nan),
        "spearman_light": _NAMES[by_rank],
        "ks_light": _NAMES[by_gap],
        "pla_light": _NAMES[overall],
    }


def _compare_windows(windows: Array) -> tuple[Array, Array, Array]:
    """Spearman's correlation, the largest gap between the two counts, and the number of days."""
    pairs = np.count_nonzero(~np.isnan(windows[0]), axis=1)
    ranks = np.nan_to_num(_average_ranks(windows) - (pairs[:, None] - 1) / 2)
    with np.errstate(invalid="ignore"):
        spearman = np.vecdot(*ranks) / np.sqrt(np.vecdot(ranks, ranks).prod(axis=0))
    pooled = np.concatenate(windows, axis=1)
    order = np.argsort(pooled, axis=1)
    ordered = np.take_along_axis(pooled, order, axis=1)
    lead = np.cumsum(np.where(order < DAYS, 1, -1), axis=1)[:, :-1]
    return spearman, np.max(np.abs(lead) * (ordered[:, 1:] > ordered[:, :-1]), axis=1), pairs


def _average_ranks(values: Array) -> Array:
    """From zero along the last axis, with NaN kept; SciPy's falls back to a loop for NaN."""
    order = np.argsort(values, axis=-1)
    ordered, place = np.take_along_axis(values, order, axis=-1), np.arange(values.shape[-1])
    opens = np.diff(ordered, axis=-1, prepend=np.nan) != 0
    closes = np.roll(opens, -1, axis=-1)
    lowest = np.maximum.accumulate(np.where(opens, place, 0), axis=-1)
    highest = np.minimum.accumulate(np.where(closes, place, place[-1])[..., ::-1], axis=-1)
    ranks = np.empty(values.shape)
    np.put_along_axis(ranks, order, (lowest + highest[..., ::-1]) / 2, axis=-1)
    return np.where(np.isnan(values), np.nan, ranks)
