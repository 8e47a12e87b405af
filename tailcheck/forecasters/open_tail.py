"""A generalised Pareto tail that may be light, and yet calls no loss impossible."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from tailcheck.records import Array
from tailcheck.tails.gpd import Pareto

# The share of the excesses that lie beyond the knee: too few to say where a tail ends.
FAR_SHARE = 0.1
KNEE_LEVEL = np.array(1 - FAR_SHARE)


@dataclass(frozen=True)
class OpenTail:
    """The `fitted` distribution up to a knee, and an exponential beyond it if xi is negative.

    A negative xi would end the tail at a point that is only an estimate. The exponential starts
    with the same density. Where xi is not negative, this is the fitted distribution throughout.
    """

    fitted: Pareto

    @cached_property
    def _knee(self) -> Array:
        return self.fitted.quantile(KNEE_LEVEL)

    @cached_property
    def _far(self) -> Pareto:
        """The distribution of the excesses over the knee."""
        xi = self.fitted.xi
        return Pareto(np.maximum(xi, 0.0), self.fitted.scale * FAR_SHARE**-xi)

    def _within_far(self, level: Array) -> Array:
        return np.maximum(1 - (1 - level) / FAR_SHARE, 0.0)

    def cdf(self, excess: Array) -> Array:
        far = 1 - FAR_SHARE * (1 - self._far.cdf(excess - self._knee))
        return np.where(excess > self._knee, far, self.fitted.cdf(excess))

    def quantile(self, level: Array) -> Array:
        far = self._knee + self._far.quantile(self._within_far(level))
        return np.where(level > KNEE_LEVEL, far, self.fitted.quantile(level))

    def shortfall(self, level: Array) -> Array:
        far = self._knee + self._far.shortfall(self._within_far(level))
        added = FAR_SHARE * (far - self.fitted.shortfall(KNEE_LEVEL))
        return np.where(level > KNEE_LEVEL, far, self.fitted.shortfall(level) + added / (1 - level))
