"""The processes that generate a study's losses. Each has zero mean."""

import re
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr, ndtri

from tailcheck.errors import InputError
from tailcheck.forecasters.distributions import Distribution, Normal, SkewT
from tailcheck.records import Array

PAPER_SKEW = 1.2
# Fitted to the S&P 500 by Kratz, Lok and McNeil (2018).
OMEGA, ALPHA, BETA, NU = 2.18e-6, 0.109, 0.890, 5.06
BURN_IN = 1000
CLUSTERING = 0.5
NAMES = "normal, t5, t3, st3 (or other degrees of freedom), clustered, garch-t or understated-30"

Shape = tuple[int, int]


@dataclass(frozen=True)
class Truth:
    """Independent losses: `scale` times a standardised distribution. `model` is its own family."""

    standard: Distribution
    model: str
    scale: float = 1.0

    def simulate(self, generator: np.random.Generator, shape: Shape) -> tuple[Array, Array | float]:
        """Losses as replications by days, and the deviation that each one had."""
        return self.scale * self.innovations(generator, shape), self.scale

    def innovations(self, generator: np.random.Generator, shape: Shape) -> Array:
        if isinstance(self.standard, SkewT):
            return self.standard.draw(generator, shape)
        return generator.standard_normal(shape)


class Clustered(Truth):
    """Standard normal losses whose |2P - 1| is a Gaussian AR(1) mapped to [0, 1]."""

    def innovations(self, generator: np.random.Generator, shape: Shape) -> Array:
        state = generator.standard_normal(shape[::-1])
        for day in range(1, len(state)):
            state[day] = CLUSTERING * state[day - 1] + np.sqrt(1 - CLUSTERING**2) * state[day]
        return ndtri(ndtr(-state.T) / 2) * generator.choice([-1.0, 1.0], shape)


class Garch(Truth):
    def simulate(self, generator: np.random.Generator, shape: Shape) -> tuple[Array, Array]:
        shocks = self.innovations(generator, (BURN_IN + shape[1], shape[0]))
        growth = ALPHA * shocks**2 + BETA
        variance = np.full(shocks.shape, OMEGA / (1 - ALPHA - BETA))
        for day in range(1, len(shocks)):
            variance[day] = OMEGA + growth[day - 1] * variance[day - 1]
        deviation = np.sqrt(variance[BURN_IN:].T)
        return deviation * shocks[BURN_IN:].T, deviation


def _student(nu: float, skew: float = 1.0) -> SkewT:
    return SkewT(np.array(nu), np.array(skew))


def truth(name: str) -> Truth:
    if name == "normal":
        return Truth(Normal(), "normal")
    if name == "clustered":
        return Clustered(Normal(), "normal")
    if name == "garch-t":
        return Garch(_student(NU), "garch-t")
    match = re.fullmatch(r"(t|st|understated-)(\d{1,3}(?:\.\d+)?)", name)
    if match is None:
        raise InputError(f"unknown truth {name!r}; choose {NAMES}")
    number = float(match[2])
    if match[1] == "understated-":
        if number >= 100:
            raise InputError(f"truth {name!r}: VaR can be understated by less than 100%; lower it")
        return Truth(Normal(), "normal", 1 / (1 - number / 100))
    if number <= 2:
        raise InputError(f"truth {name!r} has no variance; give more than 2 degrees of freedom")
    if match[1] == "t":
        return Truth(_student(number), "student-t")
    return Truth(_student(number, PAPER_SKEW), "skew-t")
