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
    latest = series[:, lags - 1 : days - 1]
    total = np.vecdot(latest, np.ones(days - lags, series.dtype)).astype(float)
    for j in range(1, lags + 1):
        if j > 1:
            total = total + series[:, lags - j] - series[:, days - j]
        sums[0, j] = sums[j, 0] = total
        sums[1, j] = sums[j, 1] = np.vecdot(latest, series[:, lags - j : days - j])
    # One more lag on both sides moves the same sum back by one day.
    for i in range(2, lags + 1):
        for j in range(i, lags + 1):
            entering = series[:, lags - i] * series[:, lags - j]
            leaving = series[:, days - i] * series[:, days - j]
            sums[i, j] = sums[j, i] = sums[i - 1, j - 1] + entering - leaving
    return sums


def lagged(series: Array, lags: int, events: Events) -> Array:
    """h for each event, as (lags + 1, events). It is zero for one in the first `lags` days."""
    flat, position = series.ravel(), events.rows * series.shape[1] + events.days
    values = np.ones((lags + 1, len(position)), series.dtype)
    for lag in range(1, lags + 1):
        flat.take(position - lag, out=values[lag], mode="clip")
    values[:, np.flatnonzero(events.days < lags)] = 0
    return values


def sparse_moments(events: Events, values: Array, days: int, lags: int) -> tuple[Array, Array]:
    """For a series that is zero but on its events: `lag_moments`, and the sums of h times it."""
    size = events.replications
    sums, products = np.empty((lags + 1, size)), np.empty((lags + 1, lags + 1, size))
    first, second = events.close_pairs(lags)
    apart = events.days[second] - events.days[first]
    edge = np.flatnonzero((events.days < lags) | (events.days >= days - lags))
    total, squares = events.total(values), events.total(values * values)

    def is_seen(places: Array, lag: int) -> Array:
        """Whether each event is that many days before one of the days of the regression."""
        return (events.days[places] + lag >= lags) & (events.days[places] + lag < days)

    for i in range(lags + 1):
        unseen = edge[~is_seen(edge, i)]
        sums[i] = total - np.bincount(events.rows[unseen], values[unseen], size)
        products[i, i] = squares - np.bincount(events.rows[unseen], values[unseen] ** 2, size)
        seen = is_seen(second, i)
        for j in range(i + 1, lags + 1):
            own = np.flatnonzero(seen & (apart == j - i))
            weights = values[first[own]] * values[second[own]]
            products[i, j] = products[j, i] = np.bincount(events.rows[first[own]], weights, size)
    with_today = np.vstack([sums[0], products[0, 1:]])
    products[0, 1:] = products[1:, 0] = sums[1:]
    products[0, 0] = days - lags
    return products, with_today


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
