"""The distribution of each statistic for a correct model, simulated once for each sample size."""

import math
from collections import defaultdict
from collections.abc import Callable, Sequence
from copy import copy
from dataclasses import replace
from functools import partial
from threading import RLock
from typing import Protocol

import numpy as np

from tailcheck.backtests.nulls.correct_model import ParetoLosses, UniformPits, generator_of
from tailcheck.backtests.nulls.overlap import Overlap
from tailcheck.backtests.outcome import IS_SIMULATED, Backtest, Outcome
from tailcheck.backtests.samples import Samples
from tailcheck.backtests.settings import BacktestSettings
from tailcheck.numerics.parallel import thread_map
from tailcheck.records import Array, levels_of

REPLICATIONS = 19_999
LONGEST_SIMULATED = 2_000
SIZE_STEP, MOST_APART, FEWEST_EXPECTED = 50, 0.05, 10
# The null of a test that reads the whole PIT no longer moves from this size on.
SETTLED = 250
# Threads gain most on large arrays. Overlapping rows are drawn on every day, so fewer fit.
DAYS_AT_ONCE, OVERLAPPING_AT_ONCE = 5_000_000, 1_000_000
SIZES_IN_MEMORY = 96
BEST_RANKS = "best ranks"
LONG_SAMPLE = f"p_finite: the larger of p_value and the simulation at {LONGEST_SIMULATED:,} days"


class NullStore(Protocol):
    """Somewhere to keep simulated statistics between processes."""

    def load(self, key: str) -> Array | None: ...
    def save(self, key: str, draws: Array) -> None: ...


_memory: dict[str, dict[str, Array]] = {}
_simulating = RLock()


class Nulls:
    """Seeded draws of each test's extremity on a correct model's PITs."""

    def __init__(self, settings: BacktestSettings, store: NullStore | None = None) -> None:
        self.seed, self.sides = settings.seed, settings.sides
        self._key = settings.null_key()
        self._store = store if self._key else None
        self._memory = _memory if self._key else {}
        self.overlap = Overlap()

    def overlapping(self, overlap: Overlap) -> "Nulls":
        other = copy(self)
        other.overlap = overlap
        return other

    def draws(self, tests: Sequence[Backtest], days: int) -> list[Array]:
        """For each test, its defined values in rising order."""

        def simulate(own: Sequence[Backtest], size: int) -> dict[str, Array]:
            found: dict[str, Array] = {}
            for start in set(map(_tail_start, own)):
                alike = [test for test in own if _tail_start(test) == start]
                found |= self._simulate(alike, size, REPLICATIONS, start)
            return {name: _rising(values) for name, values in found.items()}

        known = self._at_their_sizes(tests, days, f"{REPLICATIONS} sorted", simulate)
        return [known[_name(test)] for test in tests]

    def joint_draws(
        self, tests: Sequence[Backtest], days: int, replications: int
    ) -> tuple[list[Array], Array]:
        """The same, and in rising order each sample's best weighted rank among the tests.

        Nearby sizes share their samples. So a test that is simulated at a round size still lines
        up with the others, and a new day costs only the tests that need their exact size.
        """
        start = min(map(_tail_start, tests))
        kind, names = f"{replications} from {start}", list(map(_name, tests))
        simulate = partial(self._simulate, count=replications, start=start)
        with _simulating:
            known = self._remembered(f"{self._label(days, kind)} {names}")
            if not known:
                known |= _ranked_jointly(tests, self._at_their_sizes(tests, days, kind, simulate))
        return [known[name] for name in names], known[BEST_RANKS]

    def _at_their_sizes(
        self,
        tests: Sequence[Backtest],
        days: int,
        kind: str,
        simulate: Callable[[Sequence[Backtest], int], dict[str, Array]],
    ) -> dict[str, Array]:
        """Each test's values by its name: from memory, else from the store, else simulated."""
        by_size = defaultdict(list)
        for test in tests:
            size = simulated_size(test, days) if self.overlap.rows == 1 else days
            by_size[min(size, LONGEST_SIMULATED)].append(test)
        found: dict[str, Array] = {}
        with _simulating:
            for size, own in by_size.items():
                known = self._remembered(label := self._label(size, kind))
                known |= self._loaded(label, set(map(_name, own)) - set(known))
                if missing := [test for test in own if _name(test) not in known]:
                    simulated = simulate(missing, size)
                    known |= simulated
                    self._save(label, simulated)
                found |= {name: known[name] for name in map(_name, own)}
        return found

    def _loaded(self, label: str, names: set[str]) -> dict[str, Array]:
        """Those of the named values that the store has."""
        if not self._store:
            return {}
        stored = {name: self._store.load(f"{label} {name}") for name in names}
        return {name: values for name, values in stored.items() if values is not None}

    def _save(self, label: str, simulated: dict[str, Array]) -> None:
        if self._store:
            for name, values in simulated.items():
                self._store.save(f"{label} {name}", values)

    def _label(self, days: int, kind: str) -> str:
        return f"{min(days, LONGEST_SIMULATED)} {kind} {self._key} {self.overlap}"

    def _remembered(self, label: str) -> dict[str, Array]:
        """What memory holds under a label, to be added to. The least recently used is dropped."""
        known = self._memory[label] = self._memory.pop(label, {})
        if len(self._memory) > SIZES_IN_MEMORY:
            del self._memory[next(iter(self._memory))]
        return known

    def _simulate(
        self, tests: Sequence[Backtest], days: int, count: int, start: float
    ) -> dict[str, Array]:
        """Each test's value on every sample, whose tail days are drawn from the PIT `start` up."""
        # Nearby sizes share their PITs, or a light near its threshold would flicker daily.
        drawn = _round_size(days) + SIZE_STEP // 2
        most = DAYS_AT_ONCE if self.overlap.rows == 1 else OVERLAPPING_AT_ONCE
        # An even number of parts keeps two cores busy to the end.
        rows = math.ceil(count / (2 * math.ceil(count * drawn / most / 2)))

        def simulate_from(first: int) -> dict[str, Array]:
            seed, size = (self.seed, count, first), min(rows, count - first)
            if self.overlap.rows == 1:
                uniform: Samples = UniformPits(seed, size, days, start, drawn)
            else:
                pits = self.overlap.pits(generator_of(*seed, drawn), (size, drawn))
                uniform = Samples({"pit": np.ascontiguousarray(pits[:, :days])})
            return {_name(test): extremity(test, _with_figures(test, uniform)) for test in tests}

        parts = list(thread_map(simulate_from, range(0, count, rows)))
        return {name: np.concatenate([part[name] for part in parts]) for name in map(_name, tests)}


def _rising(values: Array) -> Array:
    return np.sort(values[~np.isnan(values)])


def _ranked_jointly(tests: Sequence[Backtest], draws: dict[str, Array]) -> dict[str, Array]:
    """Each test's rising values, and the samples' best weighted ranks."""
    ordered = {name: _rising(values) for name, values in draws.items()}
    ranks = np.empty((len(tests), len(draws[_name(tests[0])])), np.float32)
    for row, test in zip(ranks, tests, strict=True):
        order = np.argsort(values := draws[_name(test)])  # in order, the search is quick
        row[order] = count_as_extreme(ordered[_name(test)], values[order]) / test.weight
    return ordered | {BEST_RANKS: np.sort(ranks.min(axis=0))}


def _tail_start(test: Backtest) -> float:
    """The level from which the test's samples have their tail days drawn apart from the rest."""
    return 0.975 if test.counting or levels_of(test.columns, "es") else 0.95


def _round_size(days: int) -> int:
    return SIZE_STEP * round(days / SIZE_STEP)


def simulated_size(test: Backtest, days: int) -> int:
    """A null with no atom barely moves with the size. A sample with no tail day would be one."""
    if test.smooth_from == 0 and days >= SETTLED // 2:
        return min(SIZE_STEP // 5 * round(5 * days / SIZE_STEP), SETTLED)
    nearby = _round_size(days)
    is_smooth = days * (1 - test.smooth_from) >= FEWEST_EXPECTED
    return nearby if is_smooth and days >= 250 and abs(days - nearby) <= MOST_APART * days else days


def _name(test: Backtest) -> str:
    figures = test.columns if levels_of(test.columns, "es") else ()
    return " ".join([test.id, *figures, str(test.xi or "")])


def _with_figures(test: Backtest, uniform: Samples) -> Samples:
    levels = levels_of(test.columns, "es")
    if not levels:
        return uniform
    level, xi = levels[0], test.xi
    assert xi is not None
    # A test that finds its own quantile also reads the losses somewhat below it.
    start = level if level in levels_of(test.columns, "var") else max(1 - 6 * (1 - level), 0.0)
    return uniform.shared((level, xi, start), lambda: ParetoLosses(uniform, level, xi, start))


def extremity(test: Backtest, samples: Samples) -> Array:
    token = IS_SIMULATED.set(True)
    try:
        outcome = test(samples)
    finally:
        IS_SIMULATED.reset(token)
    values = outcome.statistic if outcome.extremity is None else outcome.extremity
    return values.astype(np.float32)


def count_as_extreme(draws: Array, observed: Array) -> Array:
    """How many of the rising draws are at least as extreme as each observation."""
    # The same discrete sample must tie with its draw despite single precision.
    observed = np.clip(observed.astype(float), -1e30, 1e30)
    threshold = observed - 1e-6 * np.abs(observed) - 1e-9
    return len(draws) - np.searchsorted(draws, threshold.astype(np.float32))


def tail_probability(draws: Array, observed: Array) -> Array:
    """The Monte Carlo p-value, given that the test is defined; ties count as extreme."""
    share = (1 + count_as_extreme(draws, observed)) / (1 + len(draws))
    return np.where(np.isnan(observed), np.nan, share)


def ranked(outcome: Outcome, draws: Array, days: int) -> Outcome:
    """The outcome with its `p_finite` from these draws."""
    assert outcome.extremity is not None
    return with_p_finite(outcome, tail_probability(draws, outcome.extremity), days)


def with_p_finite(outcome: Outcome, simulated: Array, days: int) -> Outcome:
    if days <= LONGEST_SIMULATED:
        return replace(outcome, p_finite=simulated)
    p_finite = np.maximum(simulated, outcome.p_value)
    return replace(outcome, p_finite=p_finite).noting(~np.isnan(p_finite), LONG_SAMPLE)
