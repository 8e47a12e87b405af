"""The zones of a margin model, whose P&Ls overlap and whose exceptions so come in runs."""

from functools import cache

import numpy as np
from scipy.special import bdtrc, ndtri

from tailcheck.backtests.nulls.cache import NullCache
from tailcheck.backtests.nulls.overlap import Overlap
from tailcheck.numerics.parallel import thread_map
from tailcheck.records import Array
from tailcheck.records.lights import AMBER_AT, RED_AT
from tailcheck.rules.regimes import AMBER_FROM, LEVEL, RED_FROM
from tailcheck.rules.window import DAYS

# The customary bounds. A simulation may differ from them by one at the red end.
CUSTOMARY = {1: (AMBER_FROM, RED_FROM), 10: (9, 25)}
SAMPLES, AT_ONCE = 1_000_000, 4_000


@cache
def margin_bounds(overlap: int, level: float = LEVEL) -> tuple[int, int]:
    """The counts in one tail from which 250 rows are amber and red."""
    if level == LEVEL and overlap in CUSTOMARY:
        return CUSTOMARY[overlap]
    if overlap == 1:
        return binomial_bounds(level)
    store, key = NullCache(), f"margin {overlap} {level} {SAMPLES}"
    if (bounds := store.load(key)) is None:
        bounds = np.array(simulated_bounds(overlap, DAYS, SAMPLES, level))
        store.save(key, bounds)
    amber, red = map(int, bounds)
    return amber, red


def binomial_bounds(level: float) -> tuple[int, int]:
    """The counts from which 250 independent days are amber and red: 5 and 10 at 99%."""
    return _first_unlikely(bdtrc(np.arange(DAYS + 1), DAYS, 1 - level))


def simulated_bounds(
    overlap: int, days: int, samples: int, level: float = LEVEL
) -> tuple[int, int]:
    """The same for sums of `overlap` independent normal days."""

    def frequencies(first: int) -> Array:
        sums = Overlap(overlap).sums(np.random.default_rng([overlap, first]), (AT_ONCE, days))
        counts = np.sum(sums > ndtri(level) * np.sqrt(overlap), axis=1)
        return np.bincount(counts, minlength=days + 1)

    seen = np.sum(list(thread_map(frequencies, range(0, samples, AT_ONCE))), axis=0)
    return _first_unlikely(1 - np.cumsum(seen) / seen.sum())


def _first_unlikely(more: Array) -> tuple[int, int]:
    """As the traffic light's: the first counts with a chance of more of at most 5% and 0.01%."""
    return max(int(np.argmax(more <= AMBER_AT)), 1), max(int(np.argmax(more <= RED_AT)), 1)
