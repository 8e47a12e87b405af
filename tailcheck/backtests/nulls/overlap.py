"""Correct PITs of overlapping P&L: each row is a sum over several days, and the next shares most.

One large day lifts every sum that holds it, so the heavier the daily tail, the longer the runs of
exceptions. The null takes its daily tail from the sample.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr, ndtri

from tailcheck.backtests.samples import Samples
from tailcheck.records import Array, level_tag, levels_of

NORMAL = 0
# Student's degrees of freedom, by the kurtosis of the rows' changes from which each is taken.
# Those are the difference of two days, and so have half the excess of one.
DEGREES = {3.4: 4, 4.2: 3}
REFERENCE_SUMS = 400_000


class Overlap(NamedTuple):
    """`rows` consecutive rows share a day. `nu` is the tail of a day's P&L."""

    rows: int = 1
    nu: int = NORMAL

    def pits(self, generator: np.random.Generator, shape: tuple[int, int]) -> Array:
        if self.rows == 1:
            return generator.random(shape)
        sums = self.sums(generator, shape)
        if self.nu == NORMAL:
            return ndtr(sums / np.sqrt(self.rows))
        step, levels = _distribution(self)
        place = np.clip(np.arcsinh(sums) / step + len(levels) // 2, 0, len(levels) - 1.001)
        below = place.astype(np.intp)
        return levels[below] + (place - below) * np.diff(levels)[below]

    def sums(self, generator: np.random.Generator, shape: tuple[int, int]) -> Array:
        size = (shape[0], shape[1] + self.rows)
        days = generator.standard_t(self.nu, size) if self.nu else generator.standard_normal(size)
        total = np.cumsum(days, axis=1)
        return total[:, self.rows :] - total[:, : -self.rows]


@lru_cache(maxsize=16)
def _distribution(overlap: Overlap) -> tuple[float, Array]:
    """The cdf of a sum, at even steps of its inverse hyperbolic sine on either side of zero."""
    sums = overlap.sums(np.random.default_rng(overlap), (1, REFERENCE_SUMS * min(overlap.rows, 20)))
    sizes = np.sort(np.arcsinh(np.abs(sums[0])))
    points = np.linspace(0, sizes[-1], 2001)
    half = np.searchsorted(sizes, points) / (2 * len(sizes))
    return points[1], 0.5 + np.concatenate([-half[:0:-1], half])


def daily_tails(samples: Samples) -> Array:
    """The degrees of freedom `nu` of the daily losses to simulate for each replication."""
    columns = samples.columns
    if levels := levels_of(columns, "var"):
        var = columns[f"var_{level_tag(levels[0])}"]
        scores = columns["loss"] / np.where(np.all(var > 0, axis=1, keepdims=True), var, 1.0)
    else:
        scores = ndtri(np.clip(columns["pit"], 1e-9, 1 - 1e-9))
    changes = np.square(np.diff(scores, axis=1))
    if changes.shape[1] < 2:
        return np.full(samples.replications, NORMAL)
    kurtosis = np.mean(changes**2, axis=1) / np.maximum(np.mean(changes, axis=1) ** 2, 1e-300)
    return np.array([NORMAL, *DEGREES.values()])[np.searchsorted(list(DEGREES), kurtosis)]
