"""Tests of the waits for exceptions (Kupiec, 1995; Haas, 2001)."""

from functools import cache

import numpy as np
from scipy.special import chdtrc

from tailcheck.backtests.outcome import Outcome, chi_squared, textbook
from tailcheck.backtests.samples import Events, Samples
from tailcheck.backtests.statistics.coverage import likelihood_ratio
from tailcheck.records import Array

NO_WAIT = "no exceptions: no wait to time"


def _wait_ratio(waits: Array, level: float) -> Array:
    """The likelihood ratio of one exception in each of `waits` days, against the level's rate."""
    return likelihood_ratio(np.ones(len(waits)), waits, level)


@cache
def _mean_wait_ratio(level: float) -> float:
    """The mean of a wait's likelihood ratio for a correct model.

    It is about 1.15 and not 1, which is why the textbook p-value rejects too often.
    """
    waits = np.arange(1, int(30 / (1 - level)))
    return float((1 - level) * level ** (waits - 1.0) @ _wait_ratio(waits, level))


def _waits(samples: Samples, level: float) -> tuple[Events, Array, Array]:
    """The exceptions, which of them are a replication's first, and the ratio of each one's wait."""

    def compute() -> tuple[Events, Array, Array]:
        hits = samples.exceptions(level)
        first = np.diff(hits.rows, prepend=-1) != 0
        waits = np.where(first, hits.days + 1, np.diff(hits.days, prepend=0))
        return hits, first, _wait_ratio(np.arange(1, samples.days + 1), level)[waits - 1]

    return samples.shared(("waits", level), compute)


def first_failure(samples: Samples, level: float) -> Outcome:
    """Kupiec's time-until-first-failure test: did the first exception come too soon or too late?

    Args:
        samples: Replications by days of the loss and VaR, or of the PIT.
        level: The VaR level, such as 0.99.

    Returns:
        The likelihood ratio of the first wait, chi-squared(1). It needs an exception.
    """
    hits, first, ratios = _waits(samples, level)
    return chi_squared(hits.total(ratios * first), 1).undefined(hits.total() == 0, NO_WAIT)


def between_failures(samples: Samples, level: float, mixed: bool) -> Outcome:
    """Haas's time-between-failures test: does each wait for an exception fit the level?

    Args:
        samples: Replications by days of the loss and VaR, or of the PIT.
        level: The VaR level, such as 0.99.
        mixed: Whether to add Kupiec's ratio for the number of exceptions.

    Returns:
        The likelihood ratios of the B waits, summed: chi-squared(B), or B + 1 if `mixed`. That
        textbook p-value rejects too often. It needs an exception.
    """
    hits, _, ratios = _waits(samples, level)
    count = hits.total()
    statistic = hits.total(ratios) + mixed * likelihood_ratio(count, samples.days, level)
    # Centred on its true mean, so that one length's null can stand in for a longer one.
    extremity = (statistic - count * _mean_wait_ratio(level)) / np.sqrt(count + mixed)
    outcome = Outcome(statistic, textbook(chdtrc, count + mixed, statistic), extremity)
    return outcome.undefined(count == 0, NO_WAIT)
