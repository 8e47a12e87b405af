"""The variance recursion that every model shares; a static model has alpha = beta = 0."""

from collections.abc import Mapping

import numpy as np

from tailcheck.numerics.compiling import cached_njit
from tailcheck.records import Array

DEFAULTS = {"mu": 0.0, "omega": 1.0, "alpha": 0.0, "gamma": 0.0, "beta": 0.0}


def dynamics(parameters: Mapping[str, Array], rows: int) -> Array:
    """Rows of (mu, omega, alpha, gamma, beta). `gamma` is the extra reaction to a loss."""
    return np.stack([parameters.get(k, np.full(rows, v)) for k, v in DEFAULTS.items()], axis=1)


def deviations(losses: Array, window: int, coefficients: Array) -> Array:
    """Each day's standard deviation from the days before it, starting at the window's variance."""
    start = losses[:, :window].var(axis=1)
    return np.sqrt(_variances(np.ascontiguousarray(losses), start, coefficients))


@cached_njit(nogil=True)
def _variances(losses: Array, start: Array, coefficients: Array) -> Array:
    result = np.empty_like(losses)
    for row in range(len(losses)):
        mu, omega, alpha, gamma, beta = coefficients[row]
        variance = omega + (alpha + gamma / 2 + beta) * start[row]
        for day in range(losses.shape[1]):
            result[row, day] = variance
            shock = losses[row, day] - mu
            variance = omega + (alpha + gamma * (shock > 0)) * shock * shock + beta * variance
    return result


def path_totals(innovations: Array, deviation: float, coefficients: Array) -> Array:
    """The total loss along each path of `innovations` (days by paths)."""
    mu, omega, alpha, gamma, beta = coefficients
    variance, total = np.array(deviation**2), np.zeros(innovations.shape[1])
    for today in innovations:
        shock = np.sqrt(variance) * today
        total += mu + shock
        variance = omega + (alpha + gamma * (shock > 0)) * shock**2 + beta * variance
    return total
