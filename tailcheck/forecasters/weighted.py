"""Historical simulation that gives recent days more say, by their age or by volatility."""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from pydantic import Field

from tailcheck.forecasters.distributions import Distribution
from tailcheck.forecasters.model import Days, Forecaster
from tailcheck.forecasters.parametric import Ewma
from tailcheck.records import Array


@dataclass(frozen=True)
class Weighted:
    """The quantile function runs straight between the `ordered` values, at their `levels`."""

    ordered: Array
    levels: Array

    @classmethod
    def of(cls, values: Array, weights: Array) -> "Weighted":
        order = np.argsort(values, axis=1, kind="stable")
        middles = np.cumsum(weights[order], axis=1) - weights[order] / 2
        levels = (middles - middles[:, :1]) / (middles[:, -1:] - middles[:, :1])
        return cls(np.take_along_axis(values, order, axis=1), levels)

    def cdf(self, x: Array) -> Array:
        return _interpolate(x, self.ordered, self.levels)

    def quantile(self, level: Array) -> Array:
        return _interpolate(np.atleast_2d(level), self.levels, self.ordered)

    def shortfall(self, level: Array) -> Array:
        quantile = self.quantile(level)
        excess, levels = np.maximum(self.ordered - quantile, 0), np.maximum(self.levels, level)
        return quantile + np.trapezoid(excess, levels, axis=1)[:, None] / (1 - level)


def _interpolate(x: Array, knots: Array, values: Array) -> Array:
    """Row by row; flat beyond the ends, and the lowest value where knots tie."""
    x = np.broadcast_to(x, (len(knots), x.shape[1]))
    below = np.array([np.searchsorted(row, own) for row, own in zip(knots, x, strict=True)])
    right = np.minimum(below, knots.shape[1] - 1)
    (x0, x1), (y0, y1) = (
        [np.take_along_axis(array, index, axis=1) for index in (np.maximum(below - 1, 0), right)]
        for array in (knots, values)
    )
    return y0 + (x - x0) / np.where(x1 > x0, x1 - x0, 1.0) * (y1 - y0)


class AgeWeighted(Forecaster):
    """Boudoukh, Richardson and Whitelaw (1998): each day of age scales a weight by `decay`."""

    is_empirical = True
    decay: float = Field(0.98, ge=0.9, le=1)

    def innovations(self, days: Days) -> Distribution:
        windows = sliding_window_view(days.residuals, days.window, axis=1)[days.segment, days.age]
        return Weighted.of(windows, self.decay ** np.arange(days.window)[::-1])

    @property
    def moves_daily(self) -> bool:
        return True


class VolatilityWeighted(Ewma):
    """Hull and White (1998): each past loss is brought to today's RiskMetrics volatility."""

    is_empirical = True

    def innovations(self, days: Days) -> Distribution:
        return days.latest_residuals()
