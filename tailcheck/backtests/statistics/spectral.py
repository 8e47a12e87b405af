"""Spectral tests and their conditional versions (Gordy and McNeil, 2020)."""

from collections.abc import Callable

import numpy as np

from tailcheck.backtests.outcome import Alternative, Outcome, chi_squared, not_computed, z_test
from tailcheck.backtests.samples import Events, Samples
from tailcheck.backtests.statistics.kernels import Kernel, KernelSet, ProbitScore, null_moments
from tailcheck.backtests.statistics.regression import lag_moments, lagged, quadratic_form
from tailcheck.records import Array

Conditioning = Callable[[Array], Array]

UNBOUNDED = "the probit scores are unbounded on a window that ends at 1"


def distance_from_median(pit: Array) -> Array:
    """|2P - 1|, which is large after a large move in either direction."""
    distance = 2 * pit
    distance -= 1
    return np.abs(distance, out=distance)


CONDITIONING: dict[str, Conditioning] = {
    "volatility": distance_from_median,
    "extremes": lambda pit: np.square(np.square(distance_from_median(pit))),
    "exceptions": lambda pit: (pit >= 0.99).astype(float),
    "pit": lambda pit: pit,
}
# The conditionings that take any value, so that a statistic built on them has no atoms.
CONTINUOUS = ("volatility", "extremes", "pit")


def weights(samples: Samples, kernels: KernelSet) -> tuple[Events, list[Array]]:
    """The days on which W may differ from zero, and W on them as kernels by events."""
    events, pit = samples.tail(kernels.breaks[0])

    def of(kernel: Kernel) -> Array:
        key = kernel, kernels.window, kernels.breaks[0]
        return samples.shared(key, lambda: kernel(pit, kernels.window))

    return events, list(map(of, kernels.kernels))


def spectral(samples: Samples, kernels: KernelSet, alternative: Alternative) -> Outcome:
    """Gordy and McNeil's spectral test: does W have the mean that a uniform PIT gives it?

    Args:
        samples: Replications by days of the PIT.
        kernels: The transforms W of the PIT, which weigh the levels of a window.
        alternative: "greater" looks for understated risk, "less" for overstated, "two-sided" for
            both.

    Returns:
        A z-ratio for one kernel. For k kernels it is chi-squared(k), and `alternative` is unused.
    """
    if _is_unbounded(kernels):
        return not_computed(samples.replications, UNBOUNDED)
    mean, covariance = null_moments(kernels)
    events, values = weights(samples, kernels)
    excess = np.array([events.total(w) for w in values]) - samples.days * mean[:, None]
    if len(mean) == 1:
        return z_test(excess[0] / np.sqrt(samples.days * covariance[0, 0]), alternative)
    statistic = quadratic_form(excess, covariance[:, :, None]) / samples.days
    return chi_squared(statistic, len(mean))


def conditional(
    samples: Samples, kernels: KernelSet, lags: int, conditioning: Conditioning
) -> Outcome:
    """Gordy and McNeil's martingale-difference test: can W be predicted from recent PITs?

    The first kernel is regressed on a constant and the lags, any others on the constant alone.

    Args:
        samples: Replications by days of the PIT.
        kernels: The transforms W of the PIT, which weigh the levels of a window.
        lags: The number of earlier days in the regression.
        conditioning: The transform of the earlier PITs that makes the regressors.

    Returns:
        A statistic that is chi-squared(lags + k) for k kernels.
    """
    if _is_unbounded(kernels):
        return not_computed(samples.replications, UNBOUNDED)
    mean, covariance = null_moments(kernels)
    events, values = weights(samples, kernels)
    series = samples.shared(conditioning, lambda: conditioning(samples.columns["pit"]))
    moments = samples.shared((conditioning, lags), lambda: lag_moments(series, lags))
    h = samples.shared(
        (conditioning, lags, kernels.breaks[0]), lambda: lagged(series, lags, events)
    )
    first = [events.total(values[0] * regressor) for regressor in h]
    others = [events.total(w * h[0]) for w in values[1:]]
    kernel = np.array([0] * (lags + 1) + list(range(1, len(mean))))
    regressor = np.array(list(range(lags + 1)) + [0] * len(others))
    excess = np.vstack([*first, *others]) - mean[kernel, None] * moments[0, regressor]
    matrix = covariance[np.ix_(kernel, kernel)][:, :, None] * moments[np.ix_(regressor, regressor)]
    return chi_squared(quadratic_form(excess, matrix), len(kernel))


def _is_unbounded(kernels: KernelSet) -> bool:
    return kernels.window[1] == 1 and isinstance(kernels.kernels[0], ProbitScore)
