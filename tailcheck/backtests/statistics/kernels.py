"""The transforms W of the PIT that spectral tests average, and their moments under the null."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, PositiveFloat, model_validator
from scipy.special import betainc, ndtri

from tailcheck.backtests.statistics.probit import normal_density
from tailcheck.numerics.quadrature import tanh_sinh
from tailcheck.records import Array
from tailcheck.settings.validation import Level, Strict

Window = tuple[float, float]


def _rescaled(pit: Array, window: Window) -> Array:
    return np.clip((pit - window[0]) / (window[1] - window[0]), 0.0, 1.0)


class Discrete(Strict):
    """The sum of the weights of the levels that the PIT reaches."""

    kind: Literal["discrete"] = "discrete"
    levels: tuple[Level, ...] = Field(min_length=1)
    weights: tuple[PositiveFloat, ...] | None = None

    @model_validator(mode="after")
    def _one_weight_a_level(self) -> Self:
        if self.weights is not None and len(self.weights) != len(self.levels):
            raise ValueError("give one weight for each level")
        return self

    def __call__(self, pit: Array, window: Window) -> Array:
        weights = self.weights or (1.0,) * len(self.levels)
        return np.sum([w * (pit >= a) for a, w in zip(self.levels, weights, strict=True)], axis=0)


class Beta(Strict):
    """The Beta(a, b) distribution function of the PIT's position in the window."""

    kind: Literal["beta"] = "beta"
    a: PositiveFloat
    b: PositiveFloat

    def __call__(self, pit: Array, window: Window) -> Array:
        s = _rescaled(pit, window)
        # The closed forms are twenty times faster, which the null simulation feels.
        if self.b == 1:
            return s**self.a
        if self.a == 1:
            return 1 - (1 - s) ** self.b
        if self.a == self.b == 2:
            return s * s * (3 - 2 * s)
        if self.a == self.b == 0.5:
            return np.arctan2(np.sqrt(s), np.sqrt(1 - s)) * (2 / np.pi)
        return betainc(self.a, self.b, s)


class Exponential(Strict):
    """A weight that grows as exp(rate * s) across the window."""

    kind: Literal["exponential"] = "exponential"
    rate: float = Field(ge=-300, le=300)

    def __call__(self, pit: Array, window: Window) -> Array:
        s = _rescaled(pit, window)
        return np.expm1(self.rate * s) / np.expm1(self.rate) if self.rate else s


@dataclass(frozen=True)
class ProbitScore:
    """The score for the mean or the scale of ppf(PIT), censored at both ends of the window.

    It is shifted to be zero below the window, like every other kernel.
    """

    parameter: Literal["mean", "scale"]

    def __call__(self, pit: Array, window: Window) -> Array:
        ends = ndtri(window)
        z = ndtri(np.clip(pit, *window))
        if self.parameter == "mean":
            inside, edge = z, normal_density(ends)
        else:
            inside, edge = z * z - 1, ends * normal_density(ends)
        below, above = -edge[0] / window[0], edge[1] / (1 - window[1])
        return np.where(pit < window[0], 0.0, np.where(pit >= window[1], above, inside) - below)


KernelSetting = Annotated[Discrete | Beta | Exponential, Field(discriminator="kind")]
Kernel = Callable[[Array, Window], Array]


@dataclass(frozen=True)
class KernelSet:
    """Kernels that are tested jointly on one window."""

    kernels: tuple[Kernel, ...]
    window: Window

    @property
    def breaks(self) -> list[float]:
        """Where a kernel jumps or bends. All are zero below the first."""
        jumps = [a for k in self.kernels if isinstance(k, Discrete) for a in k.levels]
        return sorted({*self.window, *jumps, 1.0})

    def __call__(self, pit: Array) -> Array:
        return np.array([kernel(pit, self.window) for kernel in self.kernels])


@lru_cache(maxsize=256)
def null_moments(kernels: KernelSet) -> tuple[Array, Array]:
    """The mean and covariance of W for a uniform PIT, integrated to rounding error."""
    breaks = np.array(kernels.breaks)
    nodes, weights = tanh_sinh(breaks[:-1], breaks[1:])
    values = kernels(nodes)
    mean = values @ weights
    return mean, (values * weights) @ values.T - np.outer(mean, mean)


def standard_kernels(window: Window) -> dict[str, tuple[Kernel, ...]]:
    """The kernels of Gordy and McNeil (2020), by the name that ends their test ids."""
    lower, upper = window
    middle = 0.99 if lower < 0.99 < upper else round((lower + upper) / 2, 12)
    points = tuple(level for level in (lower, middle, upper) if level < 1)
    rising, falling = Beta(a=2, b=1), Beta(a=1, b=2)
    return {
        "bin": (Discrete(levels=(0.99,)),),
        "z3p": (Discrete(levels=points),),
        "pearson3": tuple(Discrete(levels=(level,)) for level in points),
        "zu": (Beta(a=1, b=1),),
        "zlp": (rising,),
        "zln": (falling,),
        "ze": (Beta(a=2, b=2),),
        "za": (Beta(a=0.5, b=0.5),),
        "zexp": (Exponential(rate=2),),
        "zll": (falling, rising),
        "pns": (ProbitScore("mean"), ProbitScore("scale")),
    }


# The verdict's own, which no setting changes.
SHAPE_KERNELS = KernelSet((ProbitScore("mean"), ProbitScore("scale")), (0.975, 0.9995))
TIMING_KERNELS = KernelSet((Beta(a=1, b=1),), (0.95, 0.995))
