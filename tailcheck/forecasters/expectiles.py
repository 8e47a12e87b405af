"""The expectile of any predictive distribution, from its Expected Shortfall.

It is the largest, over all levels, of a weighted mean of that level's ES and the mean loss. So no
distribution needs a method of its own, and an error in the level counts only in its square.
"""

import numpy as np

from tailcheck.forecasters.distributions import Distribution
from tailcheck.records import Array

LOG_ODDS_STEP, LOWEST_LEVEL = 0.08, 1e-9


def expectile(distribution: Distribution, level: float) -> Array:
    """One row for each of the distribution's; infinite where the mean is."""
    mean = distribution.shortfall(np.array(LOWEST_LEVEL))
    # A heavy tail puts the expectile far beyond the quantile at the same level.
    shares = 1 / (1 + np.exp(np.arange(-2, np.log(100 / (1 - level)), LOG_ODDS_STEP)))
    weights = (2 * level - 1) * shares / ((2 * level - 1) * shares + 1 - level)
    shortfalls = np.hstack([np.atleast_2d(distribution.shortfall(np.array(1 - s))) for s in shares])
    with np.errstate(invalid="ignore", divide="ignore"):
        means = mean + weights * (shortfalls - mean)
        best = np.clip(means.argmax(axis=1, keepdims=True), 1, len(shares) - 2)
        before, peak, after = (np.take_along_axis(means, best + i, axis=1) for i in (-1, 0, 1))
        # The top of the parabola through the best three.
        rise = (after - before) ** 2 / (8 * (2 * peak - before - after))
        is_peak = peak > np.maximum(before, after)
        top = np.where(is_peak, peak + rise, means.max(axis=1, keepdims=True))
    return np.where(np.isinf(mean), np.inf, top)
