"""Signs in a desk's VaR and PIT that they are not what they are taken to be."""

from functools import lru_cache

import numpy as np
from scipy.special import bdtrc, ndtri

from tailcheck.records import Array, Record, level_tag
from tailcheck.sources.symptoms import FEWEST_DAYS, overlapping_days

# A ten-day VaR on one day's P&L gives 3.2, and a correct one on t3 losses about 1.2.
TOO_LARGE_FROM = 2.0
# In standard errors: one honest desk in 100,000.
FORESIGHT_FROM = 4.25


def _scores(record: Record) -> Array:
    """Losses in units of the deviation that a normal model with their VaR would have."""
    for level in record.var_levels[:1]:
        var = record.columns[f"var_{level_tag(level)}"]
        usable = (var > 0) & ~np.isnan(record.columns["loss"])
        return record.columns["loss"][usable] / var[usable] * ndtri(level)
    return np.empty(0)


def apparent_overlap(record: Record) -> int | None:
    """The days that each row seems to sum, judged on the losses in units of their VaR."""
    scores = _scores(record)
    if not len(scores) and "pit" in record.columns:
        scores = record.columns["pit"][~np.isnan(record.columns["pit"])]
    return overlapping_days(scores)


def oversize(record: Record) -> float | None:
    """How many times too large the VaR is for the spread of its P&L, if that is far too large."""
    scores = _scores(record)
    spread = np.sqrt(scores @ scores / len(scores)) if len(scores) >= FEWEST_DAYS else 0.0
    return 1 / spread if 0 < spread < 1 / TOO_LARGE_FROM else None


def other_tail(pit: Array) -> str | None:
    """If the PIT has far too many values near 0, and not so near 1."""
    low, high, days = np.sum(pit <= 0.01), np.sum(pit >= 0.99), np.sum(~np.isnan(pit))
    if low and bdtrc(low - 1, days, 0.01) < 0.001 and bdtrc(low - 1, low + high, 0.5) < 0.01:
        return f"its other tail has {low} exceptions at 99% against {high}"
    return None


def foresight(record: Record) -> tuple[int, int] | None:
    """If VaR rises on the very days of large moves: the exceptions as they are, and a day later.

    An honest VaR cannot know that today's move will be large for it. It rises the day after.
    """
    if not record.var_levels:
        return None
    var, loss = record.columns[f"var_{level_tag(record.var_levels[0])}"], record.columns["loss"]
    usable = (var > 0) & ~np.isnan(loss)
    if np.count_nonzero(usable) < FEWEST_DAYS:
        return None
    var, loss = var[usable], loss[usable]
    rises = np.maximum(np.diff(np.log(var)), 0)
    if not (count := np.count_nonzero(rises > 0)):
        return None
    rises = np.minimum(rises, 3 * rises.sum() / count)
    rises -= rises.sum() / len(rises)
    ranks = np.empty(len(loss))
    ranks[np.argsort(np.abs(loss) / var)] = _normal_scores(len(loss))
    size = max(np.sqrt(rises @ rises), 1e-300)
    today, yesterday = rises @ ranks[1:] / size, rises @ ranks[:-1] / size
    if today < max(FORESIGHT_FROM, 2 * yesterday):
        return None
    return int(np.sum(loss > var)), int(np.sum(loss[1:] > var[:-1]))


@lru_cache(maxsize=8)
def _normal_scores(count: int) -> Array:
    return ndtri((np.arange(count) + 0.5) / count)
