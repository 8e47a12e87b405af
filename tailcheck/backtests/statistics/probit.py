"""Likelihood ratios of a normal model for z = ppf(PIT) against the standard normal.

Both likelihoods are concave in (shift, slope), where slope * z - shift is standard normal.
"""

from collections.abc import Sequence

import numpy as np
from scipy.special import log_ndtr, ndtr, ndtri

from tailcheck.numerics.newton import Objective, maximise
from tailcheck.records import Array

LOG_ROOT_TWO_PI = 0.5 * np.log(2 * np.pi)


def normal_density(z: Array | float) -> Array:
    return np.exp(-0.5 * np.square(z) - LOG_ROOT_TWO_PI)


def grouped_ratio(counts: Array, levels: Sequence[float]) -> Array:
    """The likelihood ratio of each row of `counts`, the days between the `levels`."""
    if not len(counts):
        return np.empty(0)
    # Simulated samples repeat the same few counts, so each is fitted once.
    as_bytes = np.ascontiguousarray(counts).view(f"V{counts.itemsize * counts.shape[1]}")
    _, first, inverse = np.unique(as_bytes.ravel(), return_index=True, return_inverse=True)
    # Cells by replications, since NumPy sums a few long rows far faster than many short ones.
    distinct, cuts = counts[first].T.astype(float, order="C"), ndtri(levels)
    powers = np.array([cuts**0, cuts, cuts**2])
    cross_powers = np.array([2 * cuts[1:] ** 0, cuts[:-1] + cuts[1:], 2 * cuts[:-1] * cuts[1:]])

    def objective(rows: Array, point: Array) -> tuple[Array, Array, Array]:
        observed = distinct.take(rows, axis=1)
        z = point[:, 1] * cuts[:, None] - point[:, 0]
        density = normal_density(z)
        mass = np.maximum(-np.diff(ndtr(-z), axis=0, prepend=1.0, append=0.0), 1e-150)
        per_mass = observed / mass
        # Derivatives with respect to the cuts are tridiagonal.
        slope = (per_mass[:-1] - per_mass[1:]) * density
        squared = per_mass / mass
        own = (squared[:-1] + squared[1:]) * density**2 + z * slope
        cross = squared[1:-1] * density[:-1] * density[1:]
        value = np.where(point[:, 1] > 0, np.sum(observed * np.log(mass), axis=0), -np.inf)
        # The chain rule: z is linear in the cuts, so each derivative sums one power of them.
        bend = np.einsum("pc,cr->pr", powers, own) - np.einsum("pc,cr->pr", cross_powers, cross)
        total, weighted = np.einsum("pc,cr->pr", powers[:2], slope)
        return _assemble(value, (-total, weighted), bend[0], -bend[1], bend[2])

    return _ratio(objective, len(first))[inverse]


def censored_ratio(days: int, level: float, count: Array, total: Array, squares: Array) -> Array:
    """The likelihood ratio of each replication, with the days below `level` censored.

    `count`, `total` and `squares` are the number, sum and sum of squares of z above the level.
    """
    cut = ndtri(level)

    def objective(rows: Array, point: Array) -> tuple[Array, Array, Array]:
        shift, slope = point.T
        k, s1, s2 = count[rows], total[rows], squares[rows]
        z = slope * cut - shift
        log_below = log_ndtr(z)
        hazard = np.exp(-0.5 * z**2 - LOG_ROOT_TWO_PI - log_below)
        pull, bend = (days - k) * hazard, (days - k) * hazard * (z + hazard)
        spread = slope**2 * s2 - 2 * slope * shift * s1 + k * shift**2
        value = (days - k) * log_below + k * np.log(slope) - spread / 2
        gradient = (slope * s1 - k * shift - pull, k / slope - slope * s2 + shift * s1 + pull * cut)
        return _assemble(
            value, gradient, k + bend, -s1 - bend * cut, k / slope**2 + s2 + bend * cut**2
        )

    return _ratio(objective, len(count))


def _assemble(
    value: Array, gradient: tuple[Array, Array], first: Array, mixed: Array, second: Array
) -> tuple[Array, Array, Array]:
    information = np.stack([first, mixed, mixed, second], axis=1).reshape(-1, 2, 2)
    return value, np.stack(gradient, axis=1), information


def _ratio(objective: Objective, size: int) -> Array:
    standard = np.tile([0.0, 1.0], (size, 1))
    values = []

    def recorded(rows: Array, point: Array) -> tuple[Array, Array, Array]:
        found = objective(rows, point)
        values.append(found[0].copy())
        return found

    _, best, _ = maximise(recorded, standard, tolerance=1e-10)
    return 2 * (best - values[0])
