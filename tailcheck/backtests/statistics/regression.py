"""Moments of lagged regressors and the quadratic form that conditional tests reduce to."""

import numpy as np

from tailcheck.backtests.samples import Events
from tailcheck.records import Array


def lag_moments(series: Array, lags: int) -> Array:
    """Sums of h h' over the days after the first `lags`, for h = (1, series at lags 1..lags).

    The shape is (lags + 1, lags + 1, replications).
    """
    replications, days = series.shape
    sums = np.empty((lags + 1, lags + 1, replications))
    sums[0, 0] = days - lags
    for j in range(1, lags + 1):
        lagged = series[:, lags - j : days - j]
        sums[0, j] = sums[j, 0] = lagged.sum(axis=1)
        sums[1, j] = sums[j, 1] = np.vecdot(series[:, lags - 1 : days - 1], lagged)
    # One more lag on both sides moves the same sum back by one day.
    for i in range(2, lags + 1):
        for j in range(i, lags + 1):
            entering = series[:, lags - i] * series[:, lags - j]
            leaving = series[:, days - i] * series[:, days - j]
            sums[i, j] = sums[j, i] = sums[i - 1, j - 1] + entering - leaving
    return sums


def lag_products(series: Array, lags: int, events: Events, weights: Array) -> Array:
    """Sums of h times the weights of the events after the first `lags` days."""
    late = events.days >= lags
    events, weights = events[late], weights[late]
    flat, position = series.ravel(), events.rows * series.shape[1] + events.days
    lagged = [events.total(weights * flat[position - lag]) for lag in range(1, lags + 1)]
    return np.array([events.total(weights), *lagged])


def quadratic_form(vector: Array, matrix: Array) -> Array:
    """v' M^- v for each replication (the last axis); dependent components drop out."""
    vector, matrix = vector.copy(), matrix.copy()
    floor = 1e-10 * np.einsum("iir->ir", matrix)
    total = np.zeros(vector.shape[1:])
    for k in range(len(vector)):
        pivot = np.where(matrix[k, k] > floor[k], matrix[k, k], np.inf)
        total += vector[k] ** 2 / pivot
        factor = matrix[k + 1 :, k] / pivot
        vector[k + 1 :] -= factor * vector[k]
        matrix[k + 1 :, k + 1 :] -= factor[:, None] * matrix[k, k + 1 :]
    return total
