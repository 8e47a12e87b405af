"""The intercept test of Bayer and Dimitriadis (2020): the ES of loss - ES should be zero."""

import numpy as np

from tailcheck.backtests.outcome import Outcome, z_test
from tailcheck.backtests.samples import Samples
from tailcheck.backtests.statistics.shortfall import shortfall_columns
from tailcheck.records import Array

WIDEST_SLOPE, HALVINGS = 100.0, 50


def intercept(samples: Samples, level: float) -> Outcome:
    """Bayer and Dimitriadis's intercept test: is the ES of loss - ES above zero?

    The quantile is linear in ES and the ES a constant, so the Fissler-Ziegel score weighs all days
    alike: its joint minimum is the quantile regression, and the mean beyond that.

    Args:
        samples: Replications by days of the loss, VaR and ES.
        level: The level of that VaR and ES, such as 0.975.

    Returns:
        The z-ratio of that ES, with its one-sided normal p-value as both p-values.
    """
    loss, _, es = (samples.columns[name] for name in shortfall_columns(level))
    error = loss - es
    quantile = quantile_line(error, es - es.mean(axis=1, keepdims=True), level)
    terms = quantile + np.maximum(error - quantile, 0) / (1 - level)
    deviation = terms.std(axis=1, ddof=1)
    outcome = z_test(np.sqrt(samples.days) * terms.mean(axis=1) / deviation, "greater")
    return Outcome(outcome.statistic, outcome.p_value, p_finite=outcome.p_value).undefined(
        ~(deviation > 0), "the losses do not vary"
    )


def quantile_line(y: Array, x: Array, level: float) -> Array:
    """Each row's fitted values, by bisection on the slope of the convex check loss."""
    low, high = np.full((2, len(y), 1), [[[-WIDEST_SLOPE]], [[WIDEST_SLOPE]]])
    rank = int(np.ceil(round(level * y.shape[1], 9))) - 1
    for _ in range(HALVINGS):
        slope = (low + high) / 2
        residuals = y - slope * x
        pivot = np.argpartition(residuals, rank, axis=1)[:, rank, None]
        constant = np.take_along_axis(residuals, pivot, axis=1)
        lever = x - np.take_along_axis(x, pivot, axis=1)
        rises = np.vecdot(level - (residuals < constant), lever)[:, None] > 0
        low, high = np.where(rises, slope, low), np.where(rises, high, slope)
    return constant + slope * x
