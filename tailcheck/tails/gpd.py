"""The generalised Pareto distribution of excesses over a threshold, for rows of samples."""

from dataclasses import dataclass

import numpy as np
from scipy.special import boxcox

from tailcheck.numerics.newton import maximise
from tailcheck.records import Array

# Below -1 the likelihood is unbounded, and below -1/2 it is irregular.
XI_BOUNDS = (-0.9, 10.0)


@dataclass(frozen=True)
class Pareto:
    """The generalised Pareto distribution with tail index `xi`.

    Parameters are arrays that broadcast against the arguments.
    """

    xi: Array
    scale: Array

    def cdf(self, excess: Array) -> Array:
        xi, z = _nonzero(self.xi), np.maximum(excess, 0) / self.scale
        with np.errstate(divide="ignore"):
            return -np.expm1(-np.log1p(np.maximum(xi * z, -1.0)) / xi)

    def quantile(self, level: Array) -> Array:
        return self.scale * boxcox(1 / (1 - level), self.xi)

    def shortfall(self, level: Array) -> Array:
        """The mean beyond the quantile at `level`, which is infinite where xi >= 1."""
        with np.errstate(divide="ignore"):
            return (self.quantile(level) + self.scale) / np.maximum(1 - self.xi, 0.0)


def _nonzero(xi: Array) -> Array:
    return np.where(np.abs(xi) < 1e-9, 1e-9, xi)


def fit_likelihood(excesses: Array) -> tuple[Pareto, Array]:
    """The maximum-likelihood estimator: which generalised Pareto makes the excesses likeliest?

    Args:
        excesses: Samples by excesses over the threshold.

    Returns:
        The xi and scale of each sample, found by Fisher scoring, and whether each converged.
    """
    size = excesses.shape[1]

    def objective(rows: Array, point: Array) -> tuple[Array, Array, Array]:
        xi, log_scale = _nonzero(point[:, 0]), point[:, 1]
        z = excesses[rows] * np.exp(-log_scale)[:, None]
        stretched = xi[:, None] * z
        logs, ratios = np.log1p(stretched).sum(axis=1), (z / (1 + stretched)).sum(axis=1)
        value = -size * log_scale - (1 + 1 / xi) * logs
        gradient = np.stack([(logs / xi - (1 + xi) * ratios) / xi, (1 + xi) * ratios - size], 1)
        regular = np.maximum(xi, -0.4)
        unit = size / ((1 + regular) * (1 + 2 * regular))
        information = np.stack([2 * unit, unit, unit, (1 + regular) * unit], axis=1)
        return value, gradient, information.reshape(-1, 2, 2)

    with np.errstate(divide="ignore"):
        log_scale = np.log(np.median(excesses, axis=1) / np.log(2))
    start = np.stack([np.full(len(excesses), 0.1), log_scale], axis=1)
    bounds = np.array([XI_BOUNDS[0], -np.inf]), np.array([XI_BOUNDS[1], np.inf])
    point, _, converged = maximise(objective, start, bounds, iterations=2000)
    return Pareto(point[:, 0], np.exp(point[:, 1])), converged


def likelihood_errors(xi: float, scale: float, size: int) -> tuple[float, float]:
    """Asymptotic standard errors of xi and the scale; NaN unless xi > -1/2."""
    if xi <= -0.5:
        return np.nan, np.nan
    return (1 + xi) / np.sqrt(size), scale * np.sqrt(2 * (1 + xi) / size)


def fit_moments(excesses: Array) -> Pareto:
    """The probability-weighted-moments estimator: which generalised Pareto has these moments?

    The plotting position is (i - 0.35) / n. The estimate is reliable only for xi < 1/2.

    Args:
        excesses: Samples by excesses over the threshold.

    Returns:
        The xi and scale of each sample.
    """
    size = excesses.shape[1]
    survival = 1 - (np.arange(1, size + 1) - 0.35) / size
    mean, weighted = excesses.mean(axis=1), np.vecdot(np.sort(excesses, axis=1), survival) / size
    spread = mean - 2 * weighted
    return Pareto(2 - mean / spread, 2 * mean * weighted / spread)


def moment_errors(xi: float, scale: float, size: int) -> tuple[float, float]:
    """Asymptotic standard errors (Hosking and Wallis, 1987); NaN unless xi < 1/2."""
    if xi >= 0.5:
        return np.nan, np.nan
    common = size * (1 - 2 * xi) * (3 - 2 * xi)
    of_xi = (1 - xi) * (2 - xi) ** 2 * (1 - xi + 2 * xi**2) / common
    return np.sqrt(of_xi), scale * np.sqrt((7 - 18 * xi + 11 * xi**2 - 2 * xi**3) / common)
