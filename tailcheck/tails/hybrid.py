"""The Gaussian-exponential-GPD hybrid, which finds its own threshold (Kratz, 2017)."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import ndtr, ndtri

from tailcheck.numerics.newton import maximise
from tailcheck.records import Array

XI_BOUNDS = (0.01, 5.0)
START_THRESHOLDS = (0.7, 0.9, 0.975)


def _normal_density(z: Array) -> Array:
    return np.exp(-0.5 * z * z) / np.sqrt(2 * np.pi)


@dataclass(frozen=True)
class Hybrid:
    """Gaussian up to `junction`, exponential up to `threshold`, then Pareto with index `xi`.

    The weights make the density smooth. Parameters broadcast against the arguments.
    """

    mu: Array
    sigma: Array
    threshold: Array
    xi: Array

    @cached_property
    def rate(self) -> Array:
        return (1 + self.xi) / (self.xi * self.threshold)

    @cached_property
    def junction(self) -> Array:
        """If the slopes would meet beyond the threshold, the bridge vanishes instead."""
        width = np.minimum(self.rate * self.sigma, 30.0) * self.sigma
        return np.minimum(self.mu + width, self.threshold)

    @cached_property
    def _weights(self) -> tuple[Array, Array, Array]:
        """The Gaussian's weight, the bridge's at the junction, and the mass of the tail."""
        z = np.maximum((self.junction - self.mu) / self.sigma, -30.0)
        decay = np.exp(-self.rate * (self.threshold - self.junction))
        gaussian = self.rate * self.sigma / _normal_density(z)
        bridge = 1 / (1 + self.xi * decay + gaussian * ndtr(z))
        return gaussian * bridge, bridge, bridge * (1 + self.xi) * decay

    @property
    def tail_mass(self) -> Array:
        return self._weights[2]

    def _bridge_decay(self, x: Array) -> Array:
        return np.exp(-self.rate * (np.clip(x, self.junction, self.threshold) - self.junction))

    def _tail_survival(self, x: Array) -> Array:
        return self.tail_mass * np.maximum(x / self.threshold, 1.0) ** (-1 / self.xi)

    def cdf(self, x: Array) -> Array:
        gaussian, bridge, tail = self._weights
        body = gaussian * ndtr((np.minimum(x, self.junction) - self.mu) / self.sigma)
        total = body + bridge * (1 - self._bridge_decay(x)) + tail - self._tail_survival(x)
        return np.clip(total, 0.0, 1.0)

    def density(self, x: Array) -> Array:
        gaussian, bridge, _ = self._weights
        body = gaussian * _normal_density((x - self.mu) / self.sigma) / self.sigma
        tail = self._tail_survival(x) / (self.xi * np.maximum(x, self.threshold))
        beyond = np.where(x <= self.threshold, bridge * self.rate * self._bridge_decay(x), tail)
        return np.where(x <= self.junction, body, beyond)

    def quantile(self, level: Array) -> Array:
        gaussian, bridge, tail = self._weights
        at_junction = self.cdf(self.junction)
        body = self.mu + self.sigma * ndtri(np.minimum(level / gaussian, 1.0))
        crossed = np.clip((level - at_junction) / bridge, 0.0, 1 - 1e-16)
        on_bridge = self.junction - np.log1p(-crossed) / self.rate
        in_tail = self.threshold * (tail / (1 - level)) ** self.xi
        return np.where(level <= at_junction, body, np.where(level <= 1 - tail, on_bridge, in_tail))

    def shortfall(self, level: Array) -> Array:
        """The mean beyond the quantile at `level`, which is infinite where xi >= 1."""
        gaussian, bridge, _ = self._weights
        x = self.quantile(level)
        start = (np.minimum(x, self.junction) - self.mu) / self.sigma
        end = (self.junction - self.mu) / self.sigma
        body = self.mu * (ndtr(end) - ndtr(start)) + self.sigma * (
            _normal_density(start) - _normal_density(end)
        )
        entry, leave = np.clip(x, self.junction, self.threshold), self.threshold
        span = (entry + 1 / self.rate) * self._bridge_decay(entry)
        span = span - (leave + 1 / self.rate) * self._bridge_decay(leave)
        with np.errstate(divide="ignore"):
            tail = self._tail_survival(x) * np.maximum(x, leave) / np.maximum(1 - self.xi, 0.0)
        return (gaussian * body + bridge * span + tail) / (1 - level)


def fit_hybrid(samples: Array, grid_size: int = 4000) -> tuple[Hybrid, Array]:
    """The self-calibrating hybrid estimator: where does the tail begin, and how heavy is it?

    It is least squares between the hybrid's and the empirical distribution function. The distance
    is integrated over the data's range. Taken at the data points themselves it would all but ignore
    the tail, and understate xi.

    Args:
        samples: Samples by values.
        grid_size: About how many points the distance is integrated on.

    Returns:
        The hybrid of each sample, and whether each fit converged.
    """
    unit = np.quantile(np.abs(samples), 0.9, axis=1, keepdims=True)
    ordered = np.sort(samples / unit, axis=1)
    grid, weight, empirical = _grid(ordered, grid_size)

    def model(point: Array) -> Hybrid:
        return Hybrid(point[:, :1], *np.exp(point[:, 1:, None]).transpose(1, 0, 2))

    def objective(rows: Array, point: Array) -> tuple[Array, Array, Array]:
        x, w = grid[rows], weight[rows]
        fitted = model(point).cdf(x)
        residual = (empirical[rows] - fitted) * w
        slopes = np.stack([model(point + 1e-7 * d).cdf(x) - fitted for d in np.eye(4)], axis=1)
        slopes *= w[:, None] / 1e-7
        information = np.vecdot(slopes[:, :, None], slopes[:, None])
        # The threshold has no effect when the tail is empty, so its step needs damping.
        information += 1e-7 * np.einsum("rii->r", information)[:, None, None] * np.eye(4)
        gradient = np.vecdot(slopes, residual[:, None])
        return -0.5 * np.vecdot(residual, residual), gradient, information

    low, centre = np.quantile(ordered, [0.1, 0.35], axis=1)
    bounds = (
        np.array([-100, -12, -8, np.log(XI_BOUNDS[0])]),
        np.array([100, 5, 8, np.log(XI_BOUNDS[1])]),
    )
    attempts = []
    for level in START_THRESHOLDS:
        shape = [centre - low, np.quantile(ordered, level, axis=1), np.full(len(ordered), 0.3)]
        start = np.stack([centre, *np.log(np.maximum(shape, 1e-3))], axis=1)
        attempts.append(maximise(objective, start, bounds, tolerance=1e-13, iterations=400))
    points, values, converged = (np.array(part) for part in zip(*attempts, strict=True))
    best = np.where(converged, values, -np.inf).argmax(axis=0), np.arange(len(ordered))
    found = model(points[best])
    in_own_units = Hybrid(found.mu * unit, found.sigma * unit, found.threshold * unit, found.xi)
    return in_own_units, converged[best]


def _grid(ordered: Array, size: int) -> tuple[Array, Array, Array]:
    """Points across each row's range, the roots of their widths, and the empirical cdf there.

    Half are even and half follow the data, so one far outlier does not starve the body.
    """
    steps = np.linspace(0, 1, size // 2)
    even = ordered[:, :1] + steps * (ordered[:, -1:] - ordered[:, :1])
    edges = np.sort(np.hstack([even, np.quantile(ordered, steps, axis=1).T]), axis=1)
    grid = (edges[:, 1:] + edges[:, :-1]) / 2
    below = [np.searchsorted(row, x, "right") for row, x in zip(ordered, grid, strict=True)]
    return grid, np.sqrt(np.diff(edges)), np.array(below) / ordered.shape[1]
