"""Tests of the number of exceptions at one level. Their finite-sample p-values are exact."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy.special import bdtrc, gammaln, rel_entr

from tailcheck.backtests.outcome import Alternative, Outcome, z_test
from tailcheck.backtests.samples import Samples
from tailcheck.records import Array
from tailcheck.records.lights import light_of


def likelihood_ratio(count: Array, days: int | Array, level: float) -> Array:
    """Kupiec's statistic."""
    ratio = rel_entr(count, days * (1 - level)) + rel_entr(days - count, days * level)
    return np.maximum(2 * ratio, 0.0)


def at_least(count: Array, days: int, level: float) -> Array:
    """P(X >= count) for a correct model."""
    return bdtrc(np.asarray(count).astype(int) - 1, days, 1 - level)


def binomial(samples: Samples, level: float) -> Outcome:
    count = samples.exceptions(level).total()
    p_value = at_least(count, samples.days, level)
    return Outcome(count, p_value, p_finite=p_value)


def basel(samples: Samples, level: float) -> Outcome:
    """The traffic light's P(X > count). It is not a valid p-value, but it sets the zone."""
    exact = binomial(samples, level)
    beyond = at_least(exact.statistic + 1, samples.days, level)
    # In a handful of days P(X > 0) is below 5%, yet no exception is never too many.
    zone = light_of(np.where(exact.statistic == 0, 1.0, beyond))
    return replace(exact, p_value=beyond, light=zone)


def in_runs(samples: Samples, level: float) -> Outcome:
    """The count for overlapping rows, where no binomial holds and its null must be simulated."""
    count = samples.exceptions(level).total()
    unknown = np.full(len(count), np.nan)
    return Outcome(count, unknown, standardised(count, samples.days, level))


def standardised(count: Array, days: int, level: float) -> Array:
    return (count - days * (1 - level)) / np.sqrt(days * level * (1 - level))


def score(samples: Samples, level: float, alternative: Alternative) -> Outcome:
    return _count_test(samples, level, alternative, lambda n: standardised(n, samples.days, level))


def wald(samples: Samples, level: float, alternative: Alternative) -> Outcome:
    days = samples.days

    def z(count: Array) -> Array:
        return (count - days * (1 - level)) / np.sqrt(count * (1 - count / days))

    outcome = _count_test(samples, level, alternative, z)
    infinite = np.isinf(outcome.statistic)
    outcome = replace(outcome, statistic=np.where(infinite, np.nan, outcome.statistic))
    return outcome.noting(infinite, "the statistic is infinite: the estimated variance is zero")


def kupiec(samples: Samples, level: float, alternative: Alternative) -> Outcome:
    """One-sided versions use the signed root of the likelihood ratio."""
    days = samples.days

    def signed_root(count: Array) -> Array:
        return np.sign(count - days * (1 - level)) * np.sqrt(likelihood_ratio(count, days, level))

    outcome = _count_test(samples, level, alternative, signed_root)
    return replace(outcome, statistic=outcome.statistic**2)


def _count_test(
    samples: Samples, level: float, alternative: Alternative, z: Callable[[Array], Array]
) -> Outcome:
    """Refer `z(count)` to the normal, and to its exact distribution over every possible count."""
    days = samples.days
    counts = np.arange(days + 1.0)
    ways = gammaln(days + 1) - gammaln(counts + 1) - gammaln(days - counts + 1)
    mass = np.exp(ways + counts * np.log1p(-level) + (days - counts) * np.log(level))
    every = z_test(z(counts), alternative)
    assert every.extremity is not None
    order = np.argsort(every.extremity)
    as_extreme = np.cumsum(mass[order][::-1])[::-1]
    seen = samples.exceptions(level).total().astype(int)
    extremity = every.extremity[seen]
    first_tie = np.searchsorted(every.extremity[order], extremity - 1e-9)
    exact = np.minimum(as_extreme[first_tie], 1.0)
    return Outcome(every.statistic[seen], every.p_value[seen], extremity, exact)
