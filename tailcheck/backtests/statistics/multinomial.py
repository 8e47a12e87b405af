"""Tests of the counts of days between several VaR levels (Kratz, Lok and McNeil, 2018)."""

from collections.abc import Sequence

import numpy as np
from scipy.special import chdtrc, rel_entr

from tailcheck.backtests.outcome import Outcome, chi_squared
from tailcheck.backtests.samples import Samples
from tailcheck.backtests.statistics.probit import grouped_ratio
from tailcheck.records import Array

Levels = tuple[float, ...]


def equal_levels(count: int, lowest: float = 0.975) -> Levels:
    """Rounded, so that a PIT written as 0.9875 reaches the level 0.9875."""
    return tuple(round(lowest + j / count * (1 - lowest), 12) for j in range(count))


def cell_probabilities(levels: Sequence[float]) -> Array:
    return np.diff([0.0, *levels, 1.0])


def cell_counts(samples: Samples, levels: Levels) -> Array:
    """Replications by cells; cell j holds the days that breach exactly j levels."""

    def from_pit() -> Array:
        events, pit = samples.tail(levels[0])
        width = len(levels) + 1
        cell = events.rows * width + np.searchsorted(levels, pit, side="right")
        counts = np.bincount(cell, minlength=samples.replications * width).reshape(-1, width)
        counts[:, 0] = samples.days - counts.sum(axis=1)
        return counts

    def from_var() -> Array:
        breached = sum(samples.dense(samples.exceptions(level)) for level in levels)
        return np.stack([np.sum(breached == j, axis=1) for j in range(len(levels) + 1)], axis=1)

    return samples.shared(("cells", levels), from_pit if "pit" in samples.columns else from_var)


def pearson(counts: Array, levels: Levels) -> Outcome:
    expected = counts[0].sum() * cell_probabilities(levels)
    return chi_squared(((counts - expected) ** 2 / expected).sum(axis=1), len(levels))


def nass(counts: Array, levels: Levels) -> Outcome:
    """Pearson's statistic, scaled so that its exact mean and variance match a chi-squared."""
    size, days = len(levels), counts[0].sum()
    variance = 2 * size + ((1 / cell_probabilities(levels)).sum() - size**2 - 4 * size - 1) / days
    scale = 2 * size / variance
    statistic = scale * pearson(counts, levels).statistic
    return Outcome(statistic, chdtrc(scale * size, statistic), extremity=statistic)


def lrt(counts: Array, levels: Levels) -> Outcome:
    expected = counts[0].sum() * cell_probabilities(levels)
    return chi_squared(2 * rel_entr(counts, expected).sum(axis=1), len(levels))


def probit_lrt(counts: Array, levels: Levels) -> Outcome:
    """Lok's test: the alternative shifts and scales the normal scores of the levels."""
    statistic = lrt(counts, levels).statistic
    occupied = counts > 0
    span = len(levels) - occupied[:, ::-1].argmax(axis=1) - occupied.argmax(axis=1)
    # With two neighbouring cells, or just the outer two, a limit of the family fits exactly.
    interior = (span > 1) & occupied[:, 1:-1].any(axis=1)
    statistic[interior] = grouped_ratio(counts[interior], levels)
    return chi_squared(statistic, min(len(levels), 2))
