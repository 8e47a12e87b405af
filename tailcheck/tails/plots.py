"""The graphical estimators as curves. Each takes the data sorted from largest to smallest."""

import numpy as np

from tailcheck.records import Array


def mean_excess(descending: Array) -> Array:
    """The mean excess function: how far do values exceed a threshold, on average?

    It is linear in the threshold where the tail is generalised Pareto.

    Args:
        descending: The data, from largest to smallest.

    Returns:
        An array whose element k - 1 is the mean excess of the k largest values over the next one.
    """
    return np.cumsum(descending[:-1]) / np.arange(1, len(descending)) - descending[1:]


def hill(descending: Array) -> Array:
    """Hill's estimator: what is the index xi of a heavy tail?

    Args:
        descending: The data, from largest to smallest.

    Returns:
        An array whose element k - 1 is the mean log ratio of the k largest values to the next one.
        It goes as far as the values are positive.
    """
    return mean_excess(np.log(descending[descending > 0]))


def qq_points(descending: Array, k: int) -> tuple[Array, Array]:
    """The Pareto quantile plot: do the largest values follow a power law?

    Args:
        descending: The data, from largest to smallest.
        k: How many of the largest values to take. They must be positive.

    Returns:
        Exponential quantiles, and the logs of the k largest values. The slope estimates xi.
    """
    return -np.log(np.arange(1, k + 1) / (k + 1)), np.log(descending[:k])
