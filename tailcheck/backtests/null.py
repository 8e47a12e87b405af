"""The distribution of each statistic for a correct model, simulated once for each sample size."""

from collections.abc import Sequence
from threading import Lock
from typing import Protocol

import numpy as np

from tailcheck.backtests.outcome import Backtest
from tailcheck.backtests.samples import Samples
from tailcheck.backtests.settings import Settings
from tailcheck.backtests.shortfall import reference_losses
from tailcheck.parallel import thread_map
from tailcheck.records import Array, levels_of

REPLICATIONS = 19_999
LONGEST_SIMULATED = 2_000
VALUES_AT_ONCE = 1_000_000
SIZES_IN_MEMORY = 48


class NullStore(Protocol):
    """Somewhere to keep simulated statistics between processes."""

    def load(self, key: str) -> dict[str, Array]: ...
    def save(self, key: str, draws: dict[str, Array]) -> None: ...


_memory: dict[str, dict[str, Array]] = {}
_simulating = Lock()


class Nulls:
    """Seeded draws of each test's extremity on independent uniform PITs."""

    def __init__(self, settings: Settings, store: NullStore | None = None) -> None:
        self.seed = settings.seed
        self._key = settings.null_key()
        self._store = store if self._key else None
        self._memory = _memory if self._key else {}

    def draws(
        self, tests: Sequence[Backtest], days: int, replications: int = REPLICATIONS
    ) -> list[Array]:
        """One array for each test, from the same samples; NaN where it is undefined."""
        days = min(days, LONGEST_SIMULATED)
        key = f"{days} {replications} {self._key}"
        with _simulating:
            known = self._memory.pop(key, None) or (self._store.load(key) if self._store else {})
            missing = [test for test in tests if _name(test) not in known]
            if missing:
                known |= self._simulate(missing, days, replications)
                if self._store:
                    self._store.save(key, known)
            self._memory[key] = known
            if len(self._memory) > SIZES_IN_MEMORY:
                del self._memory[next(iter(self._memory))]
        return [known[_name(test)] for test in tests]

    def _simulate(self, tests: Sequence[Backtest], days: int, count: int) -> dict[str, Array]:
        rows = min(VALUES_AT_ONCE // days, 5_000)

        def simulate_from(first: int) -> list[Array]:
            generator = np.random.Generator(np.random.SFC64([self.seed, days, count, first]))
            uniform = Samples({"pit": generator.random((min(rows, count - first), days))})
            return [extremity(test, _with_figures(test, uniform)) for test in tests]

        parts = zip(*thread_map(simulate_from, range(0, count, rows)), strict=True)
        return {_name(t): np.concatenate(part) for t, part in zip(tests, parts, strict=True)}


def _name(test: Backtest) -> str:
    return " ".join([test.id, *map(str, levels_of(test.columns, "es"))])


def _with_figures(test: Backtest, uniform: Samples) -> Samples:
    levels = levels_of(test.columns, "es")
    if not levels:
        return uniform
    return uniform.shared(test.columns, lambda: Samples(reference_losses(uniform, levels[0])))


def extremity(test: Backtest, samples: Samples) -> Array:
    outcome = test(samples)
    values = outcome.statistic if outcome.extremity is None else outcome.extremity
    return values.astype(np.float32)


def count_as_extreme(draws: Array, observed: Array) -> tuple[Array, int]:
    """How many draws are at least as extreme as each observation, and how many are defined."""
    ordered = np.sort(draws[~np.isnan(draws)]).astype(float)
    # The same discrete sample must tie with its draw despite single precision.
    observed = np.clip(observed.astype(float), -1e30, 1e30)
    threshold = observed - 1e-6 * np.abs(observed) - 1e-9
    return len(ordered) - np.searchsorted(ordered, threshold), len(ordered)


def tail_probability(draws: Array, observed: Array) -> Array:
    """The Monte Carlo p-value, given that the test is defined; ties count as extreme."""
    count, defined = count_as_extreme(draws, observed)
    return np.where(np.isnan(observed), np.nan, (1 + count) / (1 + defined))
