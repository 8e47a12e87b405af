"""The factor by which a failed model's VaR should have been scaled."""

import math

import numpy as np
from scipy.special import bdtr

from tailcheck.records import Array


def scaling_sentence(loss: Array, var: Array, level: float, overlap: int) -> str:
    """The factor is the level's quantile of loss / VaR. It is empty if the days are too few."""
    ratios = np.sort(loss[var > 0] / var[var > 0])
    if len(ratios) * (1 - level) < 1:
        return ""
    factor = ratios[math.ceil(round(level * len(ratios), 9)) - 1]
    if not 0 < factor < np.inf:
        return ""
    low, high = _interval(ratios, level, overlap)
    upper = f"to {high:.2f}" if high < np.inf else "and above"
    return (
        f"VaR at {100 * level:g}% should have been {factor:.2f} times as large "
        f"(90% interval {low:.2f} {upper})"
    )


def _interval(ordered: Array, level: float, overlap: int) -> tuple[float, float]:
    """From order statistics. Overlapping rows count as no more than those that share no day."""
    trials = max(len(ordered) // overlap, 1)
    below = bdtr(np.arange(trials + 1), trials, level)
    ranks = (
        np.array([np.argmax(below > 0.05), np.argmax(below >= 0.95) + 1]) * len(ordered) / trials
    )
    low, high = np.concatenate([[-np.inf], ordered, [np.inf]]).take(
        np.ceil(ranks).astype(int), mode="clip"
    )
    return max(low, 0.0), high
