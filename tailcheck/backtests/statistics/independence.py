"""Tests of whether exceptions arrive independently of each other."""

import numpy as np
from scipy.special import xlogy

from tailcheck.backtests.outcome import Outcome, chi_squared
from tailcheck.backtests.samples import Events, Samples
from tailcheck.backtests.statistics.coverage import likelihood_ratio
from tailcheck.backtests.statistics.regression import quadratic_form, sparse_moments
from tailcheck.numerics.newton import maximise
from tailcheck.records import Array

# Evenly spaced exceptions drive the shape to infinity. These are rugarch's limits.
WEIBULL_SHAPES = (0.001, 10.0)


def independence(samples: Samples, level: float) -> Outcome:
    """Christoffersen's independence test: does an exception change the odds of one the next day?

    Args:
        samples: Replications by days of the loss and VaR, or of the PIT.
        level: The VaR level, such as 0.99.

    Returns:
        The likelihood ratio of a two-state Markov chain against independent days, chi-squared(1).
        It is undefined if no day, or every day, is an exception.
    """
    count = samples.exceptions(level).total()
    return chi_squared(_markov_ratio(samples, level), 1).undefined(
        (count == 0) | (count == samples.days), "no exceptions, or nothing else: no order to test"
    )


def christoffersen(samples: Samples, level: float) -> Outcome:
    """Christoffersen's conditional coverage test: are exceptions independent, at the right rate?

    Args:
        samples: Replications by days of the loss and VaR, or of the PIT.
        level: The VaR level, such as 0.99.

    Returns:
        The sum of Kupiec's likelihood ratio and that of the independence test, chi-squared(2).
    """
    coverage = likelihood_ratio(samples.exceptions(level).total(), samples.days, level)
    return chi_squared(coverage + _markov_ratio(samples, level), 2)


def _markov_ratio(samples: Samples, level: float) -> Array:
    """The likelihood ratio of a first-order Markov chain of exceptions against independence."""
    return samples.shared(("markov", level), lambda: _markov(samples, samples.exceptions(level)))


def _markov(samples: Samples, hits: Events) -> Array:
    repeats = hits[hits.close_pairs(1)[0]].total()
    arrivals = hits.total(hits.days > 0) - repeats
    departures = hits.total(hits.days < samples.days - 1) - repeats
    quiet = samples.days - 1 - repeats - arrivals - departures

    def bernoulli(ones: Array, zeros: Array) -> Array:
        return xlogy(ones, ones) + xlogy(zeros, zeros) - xlogy(ones + zeros, ones + zeros)

    markov = bernoulli(arrivals, quiet) + bernoulli(repeats, departures)
    return np.round(2 * (markov - bernoulli(arrivals + repeats, quiet + departures)), 9)


def duration(samples: Samples, level: float) -> Outcome:
    """Christoffersen and Pelletier's duration test: are the spells between exceptions memoryless?

    Args:
        samples: Replications by days of the loss and VaR, or of the PIT.
        level: The VaR level, such as 0.99.

    Returns:
        The likelihood ratio of Weibull against exponential spells, chi-squared(1), with the first
        and last spell censored. It needs two exceptions.
    """
    hits = samples.exceptions(level)
    size, count = samples.replications, np.maximum(hits.total() - 1, 0)
    logs, log_total, spells = _spells(hits, samples.days)

    def profile(active: Array, point: Array) -> tuple[Array, Array, Array]:
        shape, k = point[:, 0], count[active]
        x, own = logs, spells[active]
        if len(active) < size:
            x = logs[np.repeat(np.bincount(active, minlength=size) > 0, spells)]
        power = np.exp(np.repeat(shape, own) * x)
        weighted, starts = power * x, np.cumsum(own) - own
        s0, s1, s2 = (np.add.reduceat(w, starts) for w in (power, weighted, weighted * x))
        value = k * np.log(shape / s0) + (shape - 1) * log_total[active]
        slope = k * (1 / shape - s1 / s0) + log_total[active]
        curvature = k * (1 / shape**2 + s2 / s0 - (s1 / s0) ** 2)
        return value, slope[:, None], curvature[:, None, None]

    exponential = np.ones((size, 1))
    lower, upper = (np.array([limit]) for limit in WEIBULL_SHAPES)
    _, best, _ = maximise(profile, exponential, (lower, upper))
    ratio = 2 * (best + count * np.log(np.add.reduceat(np.exp(logs), np.cumsum(spells) - spells)))
    return chi_squared(ratio, 1).undefined(count < 1, "fewer than two exceptions: no spell to time")


def _spells(hits: Events, days: int) -> tuple[Array, Array, Array]:
    """The log of each spell's length, replication by replication; the sum of those that
    exceptions bound at both ends; and the number of spells in each replication."""
    counts = hits.total().astype(int)
    is_first = np.diff(hits.rows, prepend=-1) != 0
    # The spell before each exception, and in each replication the one after its last.
    before = np.where(is_first, hits.days + (hits.days > 0), np.diff(hits.days, prepend=0))
    ends = np.cumsum(counts)
    after = days - 1 - np.where(counts > 0, np.append(0, hits.days)[ends], -1)
    # A sample of one day that is an exception has no spell, and no statistic either.
    lengths = np.insert(before, ends, np.maximum(after, days == 1))
    empty = np.repeat(np.arange(len(counts)), counts + 1)[lengths == 0]
    complete = hits.total(np.log(np.where(is_first, 1, before)))
    spells = counts + 1 - np.bincount(empty, minlength=len(counts))
    return np.log(lengths[lengths > 0]), complete, spells


def dynamic_quantile(samples: Samples, level: float, lags: int) -> Outcome:
    """Engle and Manganelli's dynamic quantile test: can exceptions be predicted from recent ones?

    It regresses the centred exceptions on a constant and the lagged exceptions. VaR is not a
    regressor, as that would make the null depend on the model.

    Args:
        samples: Replications by days of the loss and VaR, or of the PIT.
        level: The VaR level, such as 0.99.
        lags: The number of earlier days in the regression.

    Returns:
        The explained sum of squares over level (1 - level), chi-squared(lags + 1).
    """
    hits = samples.exceptions(level)
    moments, products = sparse_moments(hits, np.ones(len(hits.rows)), samples.days, lags)
    explained = quadratic_form(products - (1 - level) * moments[0], moments)
    return chi_squared(explained / (level * (1 - level)), lags + 1)
