"""The P&L attribution test: does the risk model's P&L follow the front office's?"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from tailcheck.records import Array, Record
from tailcheck.records.lights import graded, jointly
from tailcheck.rules.window import DAYS

SPEARMAN_GREEN, SPEARMAN_RED = 0.80, 0.70
KS_GREEN_PERCENT, KS_RED_PERCENT = 9, 12
FEWEST_PAIRS = 225
WINDOWS_AT_ONCE = 2_000


def attribution(record: Record, days: Array) -> dict[str, Array]:
    """The test at these positions, on those of the latest 250 days that have both kinds of P&L."""
    spearman, steps, pairs = (np.full(len(days), np.nan) for _ in range(3))
    if not {"loss", "theoretical_loss"} <= set(record.columns) or len(record) < DAYS:
        lights = {f"{test}_light": np.full(len(days), None) for test in ("spearman", "ks", "pla")}
        return {"pla_days": pairs, "spearman": spearman, "ks": steps} | lights
    both = np.array([record.columns["loss"], record.columns["theoretical_loss"]])
    both[:, np.isnan(both).any(axis=0)] = np.nan
    windows, full = sliding_window_view(both, DAYS, axis=1), np.flatnonzero(days >= DAYS - 1)
    for start in range(0, len(full), WINDOWS_AT_ONCE):
        rows = full[start : start + WINDOWS_AT_ONCE]
        part = windows[:, days[rows] - DAYS + 1]
        spearman[rows], steps[rows], pairs[rows] = _compare_windows(part)
    # Integer counts for KS, and a rounded correlation: a value on a threshold must stay on it.
    spearman = np.round(spearman, 12)
    by_rank = graded(spearman <= SPEARMAN_GREEN, spearman < SPEARMAN_RED, ~np.isnan(spearman))
    by_gap = graded(
        100 * steps >= KS_GREEN_PERCENT * pairs, 100 * steps > KS_RED_PERCENT * pairs, pairs > 0
    )
    by_rank, by_gap = np.where(pairs >= FEWEST_PAIRS, [by_rank, by_gap], np.array(None))
    return {
        "pla_days": pairs,
        "spearman": spearman,
        "ks": steps / np.where(pairs > 0, pairs, np.nan),
        "spearman_light": by_rank,
        "ks_light": by_gap,
        "pla_light": jointly(by_rank, by_gap),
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
