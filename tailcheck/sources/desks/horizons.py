"""Signs that a desk's P&L and its VaR do not span the days that they are taken to."""

import numpy as np
from scipy.special import ndtri

from tailcheck.records import Array, Record, level_tag

FEWEST_DAYS = 30
# Two overlapping days give 0.5, and stale prices seldom more than 0.3.
OVERLAP_FROM = 0.38
# A ten-day VaR on one day's P&L gives 3.2, and a correct one on t3 losses about 1.2.
TOO_LARGE_FROM = 2.0


def _scores(record: Record) -> Array:
    """Losses in units of the deviation that a normal model with their VaR would have."""
    for level in record.var_levels[:1]:
        var = record.columns[f"var_{level_tag(level)}"]
        usable = (var > 0) & ~np.isnan(record.columns["loss"])
        return record.columns["loss"][usable] / var[usable] * ndtri(level)
    return np.empty(0)


def apparent_overlap(record: Record) -> int | None:
    """Sums over D days have an autocorrelation of 1 - 1/D."""
    scores = _scores(record)
    if not len(scores) and "pit" in record.columns:
        scores = record.columns["pit"][~np.isnan(record.columns["pit"])]
    if len(scores) < FEWEST_DAYS:
        return None
    # Clipped, so that two bad days in a row are not enough.
    centred = scores - np.median(scores)
    limit = 3 * np.mean(np.abs(centred))
    centred = np.clip(centred, -limit, limit)
    centred -= centred.mean()
    correlation = centred[1:] @ centred[:-1] / max(centred @ centred, 1e-300)
    if correlation < max(OVERLAP_FROM, 4 / np.sqrt(len(scores))):
        return None
    return round(1 / max(1 - correlation, 0.004))


def oversize(record: Record) -> float | None:
    """How many times too large the VaR is for the spread of its P&L, if that is far too large."""
    scores = _scores(record)
    spread = np.sqrt(np.mean(scores**2)) if len(scores) >= FEWEST_DAYS else 0.0
    return 1 / spread if 0 < spread < 1 / TOO_LARGE_FROM else None
