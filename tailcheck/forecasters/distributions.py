"""Predictive distributions, one to a row. PIT, VaR and ES all come from the same one.

Parameters are columns of shape (rows, 1), and arguments broadcast against them.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

import numpy as np
from scipy.special import gammaln, ndtr, ndtri, stdtr, stdtrit

from tailcheck.records import Array


class Distribution(Protocol):
    def cdf(self, x: Array, /) -> Array: ...
    def quantile(self, level: Array, /) -> Array: ...
    def shortfall(self, level: Array, /) -> Array: ...


class Normal:
    def cdf(self, x: Array) -> Array:
        return ndtr(x)

    def quantile(self, level: Array) -> Array:
        return ndtri(level)

    def shortfall(self, level: Array) -> Array:
        return np.exp(-0.5 * ndtri(level) ** 2) / np.sqrt(2 * np.pi) / (1 - level)


def log_t_constant(nu: Array) -> Array:
    return gammaln((nu + 1) / 2) - gammaln(nu / 2) - 0.5 * np.log(np.pi * nu)


def _t_upper_mean(t: Array | float, nu: Array) -> Array:
    """E[T; T > t] for Student's T."""
    return np.exp(log_t_constant(nu) - (nu - 1) / 2 * np.log1p(t * t / nu)) * nu / (nu - 1)


@dataclass(frozen=True)
class SkewT:
    """Fernandez and Steel's t with zero mean and unit variance; `skew` 1 is Student's.

    Before standardising, the right half of a t is stretched by `skew` and the left shrunk by it.
    """

    nu: Array
    skew: Array

    @cached_property
    def raw_mean(self) -> Array:
        return 2 * _t_upper_mean(0.0, self.nu) * (self.skew - 1 / self.skew)

    @cached_property
    def raw_deviation(self) -> Array:
        square = self.nu / (self.nu - 2) * (self.skew**2 - 1 + self.skew**-2)
        return np.sqrt(square - self.raw_mean**2)

    @cached_property
    def _left(self) -> Array:
        return 1 / (1 + self.skew**2)

    def cdf(self, x: Array) -> Array:
        raw = x * self.raw_deviation + self.raw_mean
        beyond = 2 * stdtr(self.nu, np.where(raw < 0, raw * self.skew, -raw / self.skew))
        return np.where(raw < 0, self._left * beyond, 1 - (1 - self._left) * beyond)

    def _t_quantile(self, level: Array) -> Array:
        left = level < self._left
        t = stdtrit(self.nu, np.where(left, level / self._left, (1 - level) / (1 - self._left)) / 2)
        return np.where(left, t, -t)

    def _standardised(self, t: Array) -> Array:
        raw = np.where(t < 0, t / self.skew, t * self.skew)
        return (raw - self.raw_mean) / self.raw_deviation

    def quantile(self, level: Array) -> Array:
        return self._standardised(self._t_quantile(level))

    def shortfall(self, level: Array) -> Array:
        t = self._t_quantile(level)
        partial = 2 * _t_upper_mean(t, self.nu)
        above = np.where(
            t < 0,
            self.raw_mean + self._left * partial / self.skew,
            (1 - self._left) * partial * self.skew,
        )
        return (above / (1 - level) - self.raw_mean) / self.raw_deviation

    def draw(self, generator: np.random.Generator, shape: tuple[int, ...]) -> Array:
        size = np.abs(generator.standard_t(self.nu, shape))
        return self._standardised(np.where(generator.random(shape) < self._left, -size, size))


def draw(
    distribution: Distribution, generator: np.random.Generator, shape: tuple[int, int]
) -> Array:
    if isinstance(distribution, SkewT):  # its quantile function is a hundred times slower
        return distribution.draw(generator, shape)
    return distribution.quantile(generator.random(shape))


@dataclass(frozen=True)
class Empirical:
    """The distribution whose quantiles interpolate linearly between the `ordered` values.

    The cdf inverts that quantile function: 0 or 1 outside the values, the lowest level at ties.
    """

    ordered: Array

    def _at(self, index: Array) -> Array:
        return np.take_along_axis(self.ordered, np.atleast_2d(index), axis=1)

    def _position(self, level: Array) -> tuple[Array, Array]:
        gaps = self.ordered.shape[1] - 1
        # Rounded, so that a level that falls on a value gives exactly that value.
        position = np.round(level * gaps, 9)
        index = np.minimum(position.astype(int), gaps - 1)
        return index, position - index

    def cdf(self, x: Array) -> Array:
        gaps = self.ordered.shape[1] - 1
        below = np.count_nonzero(self.ordered[:, None, :] < x[:, :, None], axis=2)
        index = np.clip(below - 1, 0, gaps - 1)
        low, high = self._at(index), self._at(index + 1)
        inside = (index + (x - low) / np.where(high > low, high - low, 1.0)) / gaps
        return np.where(below == 0, 0.0, np.where(below > gaps, 1.0, inside))

    def quantile(self, level: Array) -> Array:
        index, fraction = self._position(level)
        low = self._at(index)
        return low + fraction * (self._at(index + 1) - low)

    def shortfall(self, level: Array) -> Array:
        """At one level: trapezia under the quantile function, measured from the quantile."""
        index, fraction = self._position(level)
        quantile = self.quantile(level)
        excess = self.ordered[:, index.item() + 1 :] - quantile
        area = excess.sum(axis=1, keepdims=True) - (fraction * excess[:, :1] + excess[:, -1:]) / 2
        return quantile + np.maximum(area, 0) / (excess.shape[1] - fraction)


@dataclass(frozen=True)
class Spliced:
    """An empirical body up to its largest value, and beyond it a tail of excesses with `mass`."""

    body: Empirical
    tail: Distribution
    mass: float

    @property
    def _threshold(self) -> Array:
        return self.body.ordered[:, -1:]

    def _within_tail(self, level: Array) -> Array:
        return np.maximum(1 - (1 - level) / self.mass, 0.0)

    def cdf(self, x: Array) -> Array:
        above = 1 - self.mass * (1 - self.tail.cdf(x - self._threshold))
        return np.where(x > self._threshold, above, (1 - self.mass) * self.body.cdf(x))

    def quantile(self, level: Array) -> Array:
        below = self.body.quantile(np.minimum(level / (1 - self.mass), 1.0))
        above = self._threshold + self.tail.quantile(self._within_tail(level))
        return np.where(level > 1 - self.mass, above, below)

    def shortfall(self, level: Array) -> Array:
        beyond = self._threshold + self.tail.shortfall(self._within_tail(level))
        if np.all(level >= 1 - self.mass):
            return beyond
        within = self.body.shortfall(level / (1 - self.mass))
        return (self.mass * beyond + (1 - self.mass - level) * within) / (1 - level)


@dataclass(frozen=True)
class Positive:
    """A distribution given that it exceeds zero."""

    whole: Distribution

    @cached_property
    def _negative(self) -> Array:
        return self.whole.cdf(np.zeros((1, 1)))

    def cdf(self, x: Array) -> Array:
        return (self.whole.cdf(x) - self._negative) / (1 - self._negative)

    def quantile(self, level: Array) -> Array:
        return self.whole.quantile(self._negative + level * (1 - self._negative))

    def shortfall(self, level: Array) -> Array:
        return self.whole.shortfall(self._negative + level * (1 - self._negative))
