"""Tests of the counts of days between several VaR levels (Kratz, Lok and McNeil, 2018)."""

from collections.abc import Sequence

import numpy as np
from scipy.special import chdtrc, rel_entr

from tailcheck.backtests.outcome import Outcome, chi_squared, textbook
from tailcheck.backtests.samples import Samples
from tailcheck.backtests.statistics.probit import grouped_ratio
from tailcheck.records import Array

Levels = tuple[float, ...]


def equal_levels(count: int, lowest: float = 0.975) -> Levels:
    """`count` equally spaced VaR levels from `lowest` towards 1.

    They are rounded, so that a PIT written as 0.9875 reaches the level 0.9875.
    """
    return tuple(round(lowest + j / count * (1 - lowest), 12) for j in range(count))


def cell_probabilities(levels: Sequence[float]) -> Array:
    """The probability that a correct model breaches exactly 0, 1, ... of the levels on a day."""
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
    """Pearson's test: do the days fall between the VaR levels in the expected proportions?

    Args:
        counts: Replications by N + 1 cells, from `cell_counts`.
        levels: The N VaR levels, rising.

    Returns:
        The sum over the cells of (observed - expected)^2 / expected, chi-squared(N).
    """
    expected = counts[0].sum() * cell_probabilities(levels)
    return chi_squared(((counts - expected) ** 2 / expected).sum(axis=1), len(levels))


def nass(counts: Array, levels: Levels) -> Outcome:
    """Nass's test: do the days fall between the VaR levels in the expected proportions?

    It scales Pearson's statistic S so that its exact mean and variance match a chi-squared, which
    keeps the size when cells are nearly empty.

    Args:
        counts: Replications by N + 1 cells, from `cell_counts`.
        levels: The N VaR levels, rising.

    Returns:
        c S with c = 2 N / var(S), chi-squared(c N).
    """
    size, days = len(levels), counts[0].sum()
    variance = 2 * size + ((1 / cell_probabilities(levels)).sum() - size**2 - 4 * size - 1) / days
    scale = 2 * size / variance
    statistic = scale * pearson(counts, levels).statistic
    return Outcome(statistic, textbook(chdtrc, scale * size, statistic), extremity=statistic)


def lrt(counts: Array, levels: Levels) -> Outcome:
    """The multinomial likelihood-ratio test: do the cells have their expected probabilities?

    Args:
        counts: Replications by N + 1 cells, from `cell_counts`.
        levels: The N VaR levels, rising.

    Returns:
        Twice the sum over the cells of observed * log(observed / expected), chi-squared(N).
    """
    expected = counts[0].sum() * cell_probabilities(levels)
    return chi_squared(2 * rel_entr(counts, expected).sum(axis=1), len(levels))


def probit_lrt(counts: Array, levels: Levels) -> Outcome:
    """Lok's probit test: do the counts fit better if the levels' normal scores shift and scale?

    Args:
        counts: Replications by N + 1 cells, from `cell_counts`.
        levels: The N VaR levels, rising.

    Returns:
        The likelihood ratio, chi-squared(2), or chi-squared(1) for a single level.
    """
    statistic = lrt(counts, levels).statistic
    occupied = counts > 0
    span = len(levels) - occupied[:, ::-1].argmax(axis=1) - occupied.argmax(axis=1)
    # With two neighbouring cells, or just the outer two, a limit of the family fits exactly.
    interior = (span > 1) & occupied[:, 1:-1].any(axis=1)
    statistic[interior] = grouped_ratio(counts[interior], levels)
    return chi_squared(statistic, min(len(levels), 2))
