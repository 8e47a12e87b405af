"""Whether a vector's scenarios are past moves in date order, and which way round."""

from collections.abc import Mapping, Sequence
from enum import StrEnum
from itertools import pairwise

import numpy as np

from tailcheck.records import Array
from tailcheck.scenarios.day import Vector

# Only the first evenings are read, so that the answer does not change as the history grows.
EVENINGS = 8
LEAST_CORRELATION, LEAST_LEAD = 0.3, 0.2


class Order(StrEnum):
    DATED = "the scenarios' dates"
    OLDEST_FIRST = "how each vector shifts into the next, with the oldest scenario first"
    NEWEST_FIRST = "how each vector shifts into the next, with the newest scenario first"


def order_of(evenings: Sequence[Mapping[str, Vector]]) -> Order | None:
    """A window of past moves drops its oldest each day, so the rest move up by one place."""
    if {vector.basis.is_dated for vectors in evenings for vector in vectors.values()} == {True}:
        return Order.DATED
    correlations = []
    for before, after in pairwise(evenings):
        for book in before.keys() & after.keys():
            old, new = before[book].pnl, after[book].pnl
            if len(old) == len(new) and np.ptp(old[1:-1]) > 0 and np.ptp(new[1:-1]) > 0:
                pairs = (old[1:], new[:-1]), (old[:-1], new[1:]), (old, new)
                correlations.append([_correlation(*pair) for pair in pairs])
    if not correlations:
        return None
    found = np.median(np.abs(correlations), axis=0)
    second, best = np.sort(found)[-2:]
    if best < LEAST_CORRELATION or best - second < LEAST_LEAD:
        return None
    return (Order.OLDEST_FIRST, Order.NEWEST_FIRST, None)[found.argmax()]


def _correlation(first: Array, second: Array) -> float:
    return float(np.corrcoef(first, second)[0, 1])
