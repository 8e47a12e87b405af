"""Hansen, Lunde and Nason's model confidence set, on the range statistic.

It gives the p-values of arch's `MCS` with the same seed. Every book shares one set of resamples,
so a ranking is a matrix product and not a thousand steps in Python.
"""

from functools import lru_cache

import numpy as np

from tailcheck.records import Array

BATCHES, RESAMPLES = 250, 1000


def confidence_set(scores: Array, seed: int) -> Array:
    """The MCS p-value of each row of models by days. Identical models share theirs."""
    days = scores.shape[1]
    # Sums over consecutive days keep the means and the dependence, at a fixed cost.
    edges = np.linspace(0, days, min(days, BATCHES), endpoint=False).astype(int)
    batches = np.add.reduceat(scores - scores[0], edges, axis=1)
    twin = (batches[:, None] == batches).all(axis=2).argmax(axis=1)
    distinct, position = np.unique(twin, return_inverse=True)
    block = max(round(np.sqrt(days) * len(edges) / days), 1)
    return elimination(batches[distinct], block, seed)[position]


def elimination(scores: Array, block: int, seed: int) -> Array:
    """The worst model leaves at each step, and takes the largest p-value met so far."""
    means = scores.mean(axis=1)
    errors = scores @ _resampled_shares(scores.shape[1], block, seed) - means[:, None]
    gaps = errors[:, None] - errors
    spread = np.maximum(np.sqrt((gaps**2).mean(axis=2)), 1e-150)
    observed, simulated = (means[:, None] - means) / spread, gaps / spread[:, :, None]
    p_values, left, so_far = np.ones(len(scores)), list(range(len(scores))), 0.0
    while len(left) > 1:
        among = np.ix_(left, left)
        worst = observed[among].max(axis=1)
        so_far = max(so_far, np.mean(simulated[among].max(axis=(0, 1)) > worst.max()))
        p_values[left.pop(worst.argmax())] = so_far
    return p_values


@lru_cache(maxsize=16)
def _resampled_shares(count: int, block: int, seed: int) -> Array:
    """Items by resamples: each item's weight in the mean, under the stationary bootstrap."""
    generator, steps = np.random.default_rng(seed), np.arange(count)
    draws = [
        (generator.integers(count, size=count), generator.random(count)) for _ in range(RESAMPLES)
    ]
    starts, restarts = map(np.array, zip(*draws, strict=True))
    opened = np.maximum.accumulate(np.where(restarts <= 1 / block, steps, 0), axis=1)
    drawn = (np.take_along_axis(starts, opened, axis=1) + steps - opened) % count
    cells = drawn * RESAMPLES + np.arange(RESAMPLES)[:, None]
    return np.bincount(cells.ravel(), minlength=count * RESAMPLES).reshape(count, -1) / count
