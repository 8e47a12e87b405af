"""The zones of a margin model, whose P&Ls overlap and whose exceptions so come in runs."""

from functools import cache

import numpy as np
from scipy.special import ndtri

from tailcheck.backtests.nulls.cache import NullCache
from tailcheck.backtests.nulls.overlap import Overlap
from tailcheck.numerics.parallel import thread_map
from tailcheck.records import Array
from tailcheck.records.lights import AMBER_AT, RED_AT
from tailcheck.rules.regimes import AMBER_FROM, RED_FROM
from tailcheck.rules.window import DAYS

# The customary bounds. A simulation may differ from them by one at the red end.
CUSTOMARY = {1: (AMBER_FROM, RED_FROM), 10: (9, 25)}
SAMPLES, AT_ONCE = 1_000_000, 4_000


@cache
def margin_bounds(overlap: int) -> tuple[int, int]:
    """The counts in one tail from which 250 rows are amber and red."""
    if overlap in CUSTOMARY:
        return CUSTOMARY[overlap]
    store, key = NullCache(), f"margin {overlap} {SAMPLES}"
    if not (known := store.load(key)):
        store.save(key, known := {"bounds": np.array(simulated_bounds(overlap, DAYS, SAMPLES))})
    amber, red = known["bounds"].tolist()
    return amber, red


def simulated_bounds(overlap: int, days: int, samples: int) -> tuple[int, int]:
    """As the traffic light's: the first counts with a chance of more of at most 5% and 0.01%."""

    def frequencies(first: int) -> Array:
        sums = Overlap(overlap).sums(np.random.default_rng([overlap, first]), (AT_ONCE, days))
        counts = np.sum(sums > ndtri(0.99) * np.sqrt(overlap), axis=1)
        return np.bincount(counts, minlength=days + 1)

    seen = np.sum(list(thread_map(frequencies, range(0, samples, AT_ONCE))), axis=0)
    more = 1 - np.cumsum(seen) / seen.sum()
    return max(int(np.argmax(more <= AMBER_AT)), 1), int(np.argmax(more <= RED_AT))
