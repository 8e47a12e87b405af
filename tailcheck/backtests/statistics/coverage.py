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
    """Kupiec's likelihood ratio for `count` exceptions in `days`, against the rate 1 - `level`."""
    ratio = rel_entr(count, days * (1 - level)) + rel_entr(days - count, days * level)
    return np.maximum(2 * ratio, 0.0)


def at_least(count: Array, days: int, level: float) -> Array:
    """The probability that a correct model has `count` or more exceptions in `days`."""
    return bdtrc(np.asarray(count).astype(int) - 1, days, 1 - level)


def binomial(samples: Samples, level: float) -> Outcome:
    """The exact binomial test: are there too many exceptions?

    Args:
        samples: Replications by days of the loss and VaR, or of the PIT.
        level: The VaR level, such as 0.99.

    Returns:
        The number of exceptions B, with P(X >= B) as both p-values.
    """
    count = samples.exceptions(level).total()
    p_value = at_least(count, samples.days, level)
    return Outcome(count, p_value, p_finite=p_value)


def basel(samples: Samples, level: float) -> Outcome:
    """The Basel traffic light: in which zone does the number of exceptions fall?

    Args:
        samples: Replications by days of the loss and VaR, or of the PIT.
        level: The VaR level, such as 0.99.

    Returns:
        The number of exceptions B and its zone. `p_value` is P(X > B), which sets the zone but is
        not a valid p-value; `p_finite` is P(X >= B).
    """
    exact = binomial(samples, level)
    beyond = at_least(exact.statistic + 1, samples.days, level)
    # In a handful of days P(X > 0) is below 5%, yet no exception is never too many.
    zone = light_of(np.where(exact.statistic == 0, 1.0, beyond))
    return replace(exact, p_value=beyond, light=zone)


def in_runs(samples: Samples, level: float) -> Outcome:
    """The count test for overlapping P&L: are there too many exceptions, given that they cluster?

    No binomial distribution holds for overlapping rows, so the null must be simulated.

    Args:
        samples: Replications by days of the loss and VaR, or of the PIT.
        level: The VaR level, such as 0.99.

    Returns:
        The number of exceptions, with no textbook p-value. Its extremity is the standardised count.
    """
    count = samples.exceptions(level).total()
    unknown = np.full(len(count), np.nan)
    return Outcome(count, unknown, standardised(count, samples.days, level))


def standardised(count: Array, days: int, level: float) -> Array:
    """The count of exceptions less its mean, over its standard deviation, for a correct model."""
    return (count - days * (1 - level)) / np.sqrt(days * level * (1 - level))


def score(samples: Samples, level: float, alternative: Alternative) -> Outcome:
    """The binomial score test: is the rate of exceptions 1 - level?

    Args:
        samples: Replications by days of the loss and VaR, or of the PIT.
        level: The VaR level, such as 0.99.
        alternative: "greater" looks for understated risk, "less" for overstated, "two-sided" for
            both.

    Returns:
        z = (B - n (1 - level)) / sqrt(n level (1 - level)) for B exceptions in n days, with its
        normal and its exact p-value.
    """
    return _count_test(samples, level, alternative, lambda n: standardised(n, samples.days, level))


def wald(samples: Samples, level: float, alternative: Alternative) -> Outcome:
    """The binomial Wald test: is the rate of exceptions 1 - level?

    It is the score test with the observed rate in the variance.

    Args:
        samples: Replications by days of the loss and VaR, or of the PIT.
        level: The VaR level, such as 0.99.
        alternative: "greater" looks for understated risk, "less" for overstated, "two-sided" for
            both.

    Returns:
        The z-ratio, with its normal and its exact p-value. With no exceptions, or nothing else, the
        ratio is infinite and is given as NaN with a note.
    """
    days = samples.days

    def z(count: Array) -> Array:
        return (count - days * (1 - level)) / np.sqrt(count * (1 - count / days))

    outcome = _count_test(samples, level, alternative, z)
    infinite = np.isinf(outcome.statistic)
    outcome = replace(outcome, statistic=np.where(infinite, np.nan, outcome.statistic))
    return outcome.noting(infinite, "the statistic is infinite: the estimated variance is zero")


def kupiec(samples: Samples, level: float, alternative: Alternative) -> Outcome:
    """Kupiec's proportion-of-failures test: is the rate of exceptions 1 - level?

    Args:
        samples: Replications by days of the loss and VaR, or of the PIT.
        level: The VaR level, such as 0.99.
        alternative: "greater" looks for understated risk, "less" for overstated, "two-sided" for
            both.

    Returns:
        The binomial likelihood ratio, with its chi-squared(1) and its exact p-value. A one-sided
        test refers the ratio's signed root to the normal.
    """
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
