"""PITs on a grid: ranks among scenarios, rounded values, or both.

A correct model's PIT is then not uniform, but the PIT spread at random over its cell is.
"""

import math
from dataclasses import dataclass
from functools import lru_cache
from itertools import islice
from typing import NamedTuple

import numpy as np

from tailcheck.records.series import Array

FEWEST_DAYS, FEWEST_VALUES = 20, 8
COARSEST, FINEST = 10, 25_000
MOST_DECIMALS = 5
# Single precision, in which many files have passed, is this exact.
NOISE = 1e-7
USUAL_SCENARIOS = (100, 200, 250, 252, 260, 300, 400, 500, 504, 520, 750, 1000)
ROUND_NUMBERS = (10, 100, 1000, 10_000)
REMEMBERED_DAYS = 8


class Convention(NamedTuple):
    """The rank k among m scenarios is written as (k + offset) / (m + extra)."""

    offset: float
    extra: int
    formula: str


PLAIN = Convention(0, 0, "k/m")
BELOW_ONE = Convention(0, 1, "k/(m+1)")
ABOVE_ZERO = Convention(1, 1, "(k+1)/(m+1)")
INSIDE = Convention(1, 2, "(k+1)/(m+2)")
MIDDLE = Convention(0.5, 1, "(k+0.5)/(m+1)")
CONVENTIONS = (PLAIN, BELOW_ONE, ABOVE_ZERO, INSIDE, MIDDLE)


@dataclass(frozen=True)
class Grid:
    """Scenarios with no convention are interpolated between, as our historical simulation does."""

    scenarios: int | None = None
    convention: Convention | None = None
    decimals: int | None = None
    is_stated: bool = False

    def __str__(self) -> str:
        noun = "decimal" if self.decimals == 1 else "decimals"
        rounded = f"rounded to {self.decimals} {noun}"
        if self.scenarios is None:
            return rounded
        written = f"written as {self.convention.formula}" if self.convention else "interpolated"
        ranks = f"ranks among {self.scenarios:,} scenarios, {written}"
        if (
            self.convention == PLAIN
            and self.scenarios in ROUND_NUMBERS
            and not (self.is_stated or self.decimals)
        ):
            alike = Grid(decimals=ROUND_NUMBERS.index(self.scenarios) + 1)
            return f"{ranks} (or {alike}, which looks alike)"
        return f"{ranks} and {rounded}" if self.decimals else ranks

    def cells(self, pit: Array) -> Array:
        """The number of each PIT's cell; the PITs are not NaN."""
        if self.scenarios is None or self._merges_ranks:
            return np.rint(pit * 10 ** (self.decimals or 0)).astype(np.int64)
        if self.convention is None:
            ranks = np.where(pit == 1, self.scenarios, np.ceil(pit * (self.scenarios - 1) - 1e-9))
        else:
            ranks = np.rint(pit * (self.scenarios + self.convention.extra) - self.convention.offset)
        return ranks.astype(np.int64)

    @property
    def _merges_ranks(self) -> bool:
        if not (self.decimals and self.scenarios and self.convention):
            return False
        return self.scenarios + self.convention.extra > 10**self.decimals

    def bounds(self, cells: Array) -> tuple[Array, Array]:
        """The probability below each cell, and that up to its end."""
        if self.scenarios is None:
            steps = 10 ** (self.decimals or 0)
            return np.maximum((cells - 0.5) / steps, 0.0), np.minimum((cells + 0.5) / steps, 1.0)
        if self._merges_ranks:
            edges = _merged_edges(self)
            return edges[cells], edges[cells + 1]
        size = self.scenarios + 1
        return np.clip(cells / size, 0.0, 1.0), np.clip((cells + 1) / size, 0.0, 1.0)

    def log_likelihood(self, values: Array, counts: Array) -> float:
        low, high = self.bounds(self.cells(values))
        return float(counts @ np.log(high - low)) if np.all(high > low) else -np.inf


@lru_cache(maxsize=512)
def _merged_edges(grid: Grid) -> Array:
    assert grid.scenarios and grid.convention and grid.decimals
    offset, extra, _ = grid.convention
    written = (np.arange(grid.scenarios + 1) + offset) / (grid.scenarios + extra)
    ranks = np.bincount(grid.cells(written), minlength=10**grid.decimals + 1)
    return np.append(0, np.cumsum(ranks)) / (grid.scenarios + 1)


def find_grid(pit: Array, scenarios: int | None = None) -> Grid | None:
    """The likeliest grid of these PITs, or of those with the stated `scenarios`; 0 states none."""
    return _likeliest(np.sort(pit[~np.isnan(pit)]).astype(float).tobytes(), scenarios)


@lru_cache(maxsize=2048)
def _likeliest(ordered: bytes, scenarios: int | None) -> Grid | None:
    """The reader names a desk's grid, and the assessment then asks for it again."""
    pit = np.frombuffer(ordered)
    is_distinct = not np.count_nonzero(pit[1:] == pit[:-1])
    values, counts = (
        (pit, np.ones(len(pit), int)) if is_distinct else np.unique(pit, return_counts=True)
    )
    is_short = len(pit) < FEWEST_DAYS or len(values) < FEWEST_VALUES
    if scenarios == 0 or not len(values) or (is_short and scenarios is None):
        return None
    decimals = _decimals(values)
    priors = _stated(values, scenarios, decimals) if scenarios else _guessed(values, decimals)
    fits = {grid: grid.log_likelihood(values, counts) + np.log(p) for grid, p in priors.items()}
    if possible := {grid: fit for grid, fit in fits.items() if fit > -np.inf}:
        return max(possible, key=possible.__getitem__)
    return Grid(scenarios) if scenarios else None


def _decimals(values: Array) -> int | None:
    """Those of the larger values: rounding to significant digits leaves small ones more."""
    middle = values[(values >= 0.1) & (values <= 0.9)]
    middle = middle if len(middle) >= FEWEST_VALUES else values
    return next((n for n in range(1, 7) if _on_steps(middle, 10**n, NOISE / 2)), None)


def _on_steps(values: Array, steps: int, slack: float, offset: float = 0) -> bool:
    if len(values) and abs(math.remainder(values[0] * steps - offset, 1)) > slack * steps:
        return False  # the first value mostly settles it
    scaled = values * steps - offset
    return bool(np.all(np.abs(scaled - np.rint(scaled)) <= slack * steps))


def _slack(decimals: int | None) -> float:
    return NOISE + (0.5 * 10.0**-decimals if decimals else 0.0)


def _stated(values: Array, scenarios: int, decimals: int | None) -> dict[Grid, float]:
    found = {}
    for convention in CONVENTIONS:
        steps = scenarios + convention.extra
        if _on_steps(values, steps, NOISE, convention.offset):
            found[Grid(scenarios, convention, is_stated=True)] = 1.0
        elif decimals and _on_steps(values, steps, _slack(decimals), convention.offset):
            found[Grid(scenarios, convention, decimals)] = 0.5
    return found


def _guessed(values: Array, decimals: int | None) -> dict[Grid, float]:
    """The grids that the PITs could lie on, each with a weight for how usual it is."""
    steps = _fewest_steps(values, decimals)
    if steps is None:
        return {}
    rounded = None if _on_steps(values, steps, NOISE) else decimals
    if steps % 2 == 0 and len(values) >= FEWEST_DAYS and np.all(np.rint(values * steps) % 2 == 1):
        return {Grid(steps // 2 - 1, MIDDLE, rounded): 1.0}
    # A round number of scenarios is the usual one. In doubt, the top rank is taken as unseen,
    # which never blames a correct model.
    usual = {PLAIN: 1.0, ABOVE_ZERO: 0.1, BELOW_ONE: 0.01, INSIDE: 2.0 if steps % 10 == 2 else 0.01}
    if steps % 2:
        usual = {ABOVE_ZERO: 1.0, BELOW_ONE: 0.9, PLAIN: 0.1, INSIDE: 0.01}
    found = {Grid(steps - c.extra, c, rounded): prior for c, prior in usual.items()}
    if decimals and steps == 10**decimals:
        found = (found if steps <= FINEST else {}) | {Grid(decimals=decimals): 0.4}
        found |= {
            Grid(scenarios, convention, decimals): 0.03
            for scenarios in USUAL_SCENARIOS
            for convention in (PLAIN, BELOW_ONE, ABOVE_ZERO)
            if scenarios + convention.extra > steps
        }
    return found


def _fewest_steps(values: Array, decimals: int | None) -> int | None:
    """The smallest denominator that the values share, as far as rounding lets one be seen."""
    slack, inner = _slack(decimals), values[(values > 0) & (values < 1)]
    # Finer ones would fit values at random by a chance of more than one in a million.
    finest = min(FINEST, (1e-6 / FINEST) ** (1 / max(len(inner), 1)) / (2 * slack))
    # Two values are on one step or a whole step apart, which few unrounded PITs are.
    gaps = np.diff(values)
    is_gridless = np.any((gaps > 3 * slack) & (gaps < 1 / FINEST - 3 * slack))
    steps = np.arange(COARSEST, COARSEST if is_gridless else finest)
    for value in inner[:: max(len(inner) // 12, 1)][::-1] if len(steps) else ():
        if len(steps := steps[np.abs(value * steps - np.rint(value * steps)) <= slack * steps]) < 2:
            break
    found = list(islice((int(n) for n in steps if _on_steps(values, n, slack)), 1))
    if decimals and decimals <= MOST_DECIMALS and _on_steps(values, 10**decimals, NOISE):
        divisor = np.gcd.reduce(np.rint(np.append(values, 1) * 10**decimals).astype(np.int64))
        found.append(10**decimals // int(divisor))
    return min(found, default=None)


def spread(pit: Array, grid: Grid, seed: int) -> Array:
    """Each PIT at a random place in its cell.

    The place follows from the seed and the latest few cells. So it is the same in a daily run
    and a backfill, under any name or date, and independent between desks.
    """
    known = ~np.isnan(pit)
    cells = np.full(len(pit), -1)
    cells[known] = grid.cells(pit[known])
    padded = np.append(np.full(REMEMBERED_DAYS - 1, -2), cells).astype(np.uint64)
    state = np.full(len(pit), seed % 2**64, dtype=np.uint64)
    for lag in range(REMEMBERED_DAYS):
        state = _mixed(state + padded[lag : lag + len(pit)])
    low, high = grid.bounds(cells[known])
    result = np.full(len(pit), np.nan)
    result[known] = low + (high - low) * (((state[known] >> np.uint64(12)) + 0.5) / 2**52)
    return result


def _mixed(state: Array) -> Array:
    """Scramble 64-bit states with one step of the SplitMix64 generator."""
    state = state + np.uint64(0x9E3779B97F4A7C15)
    state = (state ^ (state >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    state = (state ^ (state >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return state ^ (state >> np.uint64(31))
