"""Tests of the whole PIT, and not of its tail alone."""

import numpy as np
from scipy.special import ndtri

from tailcheck.backtests.outcome import Outcome, chi_squared
from tailcheck.backtests.samples import Samples
from tailcheck.records import Array

EDGE = 1e-12
CLIPPED = f"PITs of 0 or 1 are taken as {EDGE:g} from it"


def _noting_edges(outcome: Outcome, pit: Array) -> Outcome:
    return outcome.noting((pit.min(axis=1) < EDGE) | (pit.max(axis=1) > 1 - EDGE), CLIPPED)


def berkowitz(samples: Samples) -> Outcome:
    """Berkowitz's test: is ppf(PIT) standard normal and uncorrelated from day to day?

    Args:
        samples: Replications by days of the PIT.

    Returns:
        The likelihood ratio for its mean, variance and lag-one slope, chi-squared(3). It is
        undefined if the PITs do not vary.
    """
    pit = samples.columns["pit"].astype(float, copy=False)
    z = ndtri(np.clip(pit, EDGE, 1 - EDGE))
    today, before, days = z[:, 1:], z[:, :-1], samples.days - 1
    total, earlier, squares = today.sum(axis=1), before.sum(axis=1), np.vecdot(today, today)
    spread = np.vecdot(before, before) - earlier**2 / days
    shared = np.vecdot(today, before) - total * earlier / days
    variance = (squares - total**2 / days - shared**2 / spread) / days
    outcome = _noting_edges(chi_squared(squares - days * (1 + np.log(variance)), 3), pit)
    flat = ~(variance > 1e-12) | (spread < 1e-12 * days)
    return outcome.undefined(flat, "the PITs do not vary, so the likelihood has no maximum")


def anderson_darling(samples: Samples) -> Outcome:
    """The Anderson-Darling test: is the PIT uniform, above all in its two tails?

    Args:
        samples: Replications by days of the PIT.

    Returns:
        The statistic A^2, with the p-value of its limiting distribution.
    """
    pit, days = np.sort(samples.columns["pit"], axis=1).astype(float, copy=False), samples.days
    ordered, weights = np.clip(pit, EDGE, 1 - EDGE), np.arange(1.0, 2 * days, 2)
    logs = np.vecdot(np.log(ordered), weights) + np.vecdot(
        np.log(1 - ordered), weights[::-1].copy()
    )
    statistic = -days - logs / days
    return _noting_edges(Outcome(statistic, _limit_tail(statistic), extremity=statistic), pit)


def _limit_tail(statistic: Array) -> Array:
    """The limiting p-value, by the approximation of Marsaglia and Marsaglia (2004)."""
    z = np.clip(statistic, 1e-6, 100)
    low = np.polyval([0.00168691, -0.011672, 0.0347962, -0.0649821, 0.247105, 2.00012], z)
    high = np.polyval([-0.0003146, 0.008056, -0.082433, 0.43424, -2.30695, 1.0776], z)
    return np.where(z < 2, 1 - np.exp(-1.2337141 / z) / np.sqrt(z) * low, -np.expm1(-np.exp(high)))
