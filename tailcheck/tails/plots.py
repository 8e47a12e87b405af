"""The graphical estimators as curves. Each takes the data sorted from largest to smallest."""

import numpy as np

from tailcheck.records import Array


def mean_excess(descending: Array) -> Array:
    """Element k - 1 is the mean excess of the k largest values over the next one."""
    return np.cumsum(descending[:-1]) / np.arange(1, len(descending)) - descending[1:]


def hill(descending: Array) -> Array:
    """Element k - 1 is Hill's estimate from the k largest values, as far as they are positive."""
    return mean_excess(np.log(descending[descending > 0]))


def qq_points(descending: Array, k: int) -> tuple[Array, Array]:
    """Exponential quantiles against the logs of the k largest values; the slope estimates xi."""
    return -np.log(np.arange(1, k + 1) / (k + 1)), np.log(descending[:k])
