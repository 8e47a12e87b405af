"""Judging many desks at once."""

from typing import NamedTuple

import numpy as np
from scipy.special import gammaincc, ndtr

from tailcheck.records import Array

# The default window misses desks whose tail is too thin.
WINDOW = (0.9805, 0.9995)


def benjamini_hochberg(p_values: Array, families: Array) -> Array:
    """Benjamini and Hochberg's adjustment: at what false discovery rate is each test rejected?

    Args:
        p_values: One for each test.
        families: The family of each test, numbered from zero.

    Returns:
        Each p-value, adjusted within its family.
    """
    order = np.lexsort((-p_values, families))
    sizes, adjusted = np.bincount(families), np.empty(len(p_values))
    for rows in np.split(order, np.cumsum(sizes)[:-1]):
        ranks = np.arange(len(rows), 0, -1)
        adjusted[rows] = np.minimum.accumulate(p_values[rows] * (len(rows) / ranks))
    return adjusted


class MultiDeskOutcome(NamedTuple):
    """The z-ratio of a test of many desks, and its p-values.

    `p_finite` allows for the skew of a sum of rare events, which matters with few desks.
    """

    statistic: float
    p_value: float
    p_finite: float


def from_pits(pit: Array) -> MultiDeskOutcome:
    """Balter and McNeil's multi-desk test: do the desks together understate their tails?

    Args:
        pit: Desks by days, with NaN where a desk has no trial. Each PIT is weighted by the uniform
            kernel on `WINDOW`.

    Returns:
        The z-ratio of the mean over desks and days, allowing for the desks' correlation, with
        one-sided p-values.
    """
    lower, upper = WINDOW
    moments = [1 - upper + (upper - lower) / (power + 1) for power in (1, 2, 3)]
    return _multi_desk_test(np.clip((pit - lower) / (upper - lower), 0, 1), *moments)


def from_exceptions(exceptions: Array, level: float) -> MultiDeskOutcome:
    """The multi-desk test without PITs: do the desks together have too many exceptions?

    Args:
        exceptions: Desks by days, 1 for an exception, 0 for none and NaN for no trial.
        level: The VaR level, such as 0.99.

    Returns:
        The z-ratio of the mean over desks and days, allowing for the desks' correlation, with
        one-sided p-values.
    """
    return _multi_desk_test(exceptions, *[1 - level] * 3)


def _multi_desk_test(weights: Array, mean: float, square: float, cube: float) -> MultiDeskOutcome:
    """Test the mean of `weights`, given the first three raw moments of a correct model's."""
    present = ~np.isnan(weights)
    desk_days = present.sum()
    own_days = np.maximum(present.sum(axis=1, keepdims=True), 1)
    own_means = np.nansum(weights, axis=1, keepdims=True) / own_days
    centred = np.where(present, weights - own_means, 0.0)
    deviations = np.sqrt(np.sum(centred**2, axis=1, keepdims=True) / own_days)
    varied = deviations[:, 0] > 1e-12
    # The desks' correlations, summed over the pairs that are present on each day.
    standard = centred[varied] / deviations[varied]
    correlations = np.sum(standard.sum(axis=0) ** 2) + present[~varied].sum()
    variance = square - mean**2
    statistic = np.nansum(weights - mean) / np.sqrt(variance * max(correlations, desk_days))
    skew = (cube - 3 * mean * square + 2 * mean**3) / variance**1.5 / np.sqrt(desk_days)
    shape = 4 / max(skew, 1e-4) ** 2
    skewed = gammaincc(shape, max(shape + statistic * np.sqrt(shape), 0.0))
    return MultiDeskOutcome(float(statistic), float(ndtr(-statistic)), float(skewed))
