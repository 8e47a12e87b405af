"""Samples of a correct model, of which only what a test reads is drawn.

Most tests read the tail days alone. Those come after geometric waits, so a sample of a thousand
days takes a few dozen draws. Nearby sizes are the first days of the same samples.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence

import numpy as np

from tailcheck.backtests.samples import Events, Samples
from tailcheck.backtests.statistics.shortfall import Exceedances, shortfall_columns
from tailcheck.records import Array

# The largest single-precision number below 1.
ALMOST_ONE = 1 - 2.0**-24
BITS_OF_ONE = np.float32(1).view(np.uint32)


class _OnDemand(Mapping[str, Array]):
    """Columns that are made when they are first read."""

    def __init__(self, makers: Mapping[str, Callable[[], Array]]) -> None:
        self._makers, self._made = makers, dict[str, Array]()

    def __getitem__(self, name: str) -> Array:
        if name not in self._made:
            self._made[name] = self._makers[name]()
        return self._made[name]

    def __contains__(self, name: object) -> bool:
        return name in self._makers

    def __iter__(self) -> Iterator[str]:
        return iter(self._makers)

    def __len__(self) -> int:
        return len(self._makers)


def generator_of(*seed: int) -> np.random.Generator:
    return np.random.Generator(np.random.SFC64(seed))


class UniformPits(Samples):
    """Independent uniform PITs. Those from the level `start` up are drawn at once.

    They are the first `days` of a sample of `drawn` days, which nearby sizes share.
    """

    def __init__(
        self, seed: Sequence[int], replications: int, days: int, start: float, drawn: int
    ) -> None:
        self.replications, self.days, self._shared = replications, days, {}
        self._start = start
        shape = (replications, drawn)
        tail = self._events, self._pit = _tail_days(generator_of(*seed), shape, days, start)
        self.columns = _OnDemand(
            {"pit": lambda: _every_day(generator_of(*seed, drawn), shape, start, *tail)[:, :days]}
        )

    def tail(self, level: float) -> tuple[Events, Array]:
        if level < self._start:
            events, pit = super().tail(level)
            return events, pit.astype(float)
        if level == self._start:
            return self._events, self._pit

        def find() -> tuple[Events, Array]:
            reached = np.flatnonzero(self._pit >= level)
            return self._events[reached], self._pit[reached]

        return self.shared(("tail", level), find)


def _tail_days(
    generator: np.random.Generator, shape: tuple[int, int], days: int, start: float
) -> tuple[Events, Array]:
    """The tail days among each replication's first `days`, with their PITs.

    The replications lie end to end, and the waits run on from one into the next.
    """
    replications, drawn = shape
    length = replications * drawn
    expected = length * (1 - start)
    waits = _waits(generator, int(expected + 5 * np.sqrt(expected)) + 1, start)
    while waits.sum() <= length:
        waits = np.append(waits, _waits(generator, len(waits), start))
    waits[0] -= 1  # the first day is number 0
    places = np.cumsum(waits, out=waits)
    places = places[: np.searchsorted(places, length)]
    rows = places // drawn
    places -= rows * drawn
    pit, kept = generator.uniform(start, 1, len(places)), places < days
    return Events(rows[kept], places[kept], replications), pit[kept]


def _waits(generator: np.random.Generator, count: int, start: float) -> Array:
    """The days from one tail day to the next, which are geometric."""
    waits = np.log(1 - generator.random(count, np.float32))
    waits /= np.float32(np.log(start))
    return waits.astype(np.intp) + 1


def _every_day(
    generator: np.random.Generator, shape: tuple[int, int], start: float, tail: Events, pit: Array
) -> Array:
    """Single precision halves the work of the few tests that read every day."""
    size = shape[0] * shape[1]
    bits = generator.bit_generator.random_raw(-(-size // 2)).view(np.uint32)[:size]
    # Under the exponent of 1, random bits are a uniform number from 1 to 2, with no copy made.
    bits >>= 9
    bits |= BITS_OF_ONE
    every = bits.view(np.float32).reshape(shape)
    every -= np.float32(ALMOST_ONE)
    every *= np.float32(start * ALMOST_ONE**2)
    every[tail.rows, tail.days] = np.minimum(pit, ALMOST_ONE)
    return every


class ParetoLosses(Samples):
    """Losses with a tail of index `xi` beyond a VaR of 1, on the days whose PIT reaches `start`.

    The losses of the other days are zero.
    """

    def __init__(self, pits: Samples, level: float, xi: float, start: float) -> None:
        self.replications, self.days, self._shared = pits.replications, pits.days, {}
        events, pit = pits.tail(start)
        losses, shape = ((1 - pit) / (1 - level)) ** -xi, (self.replications, self.days)
        beyond = slice(None) if start == level else losses > 1
        hits, size = events[beyond], len(losses[beyond])
        self._shared["exceptions", level] = hits
        self._shared["exceedances", level] = Exceedances(
            hits, losses[beyond], np.ones(size), np.full(size, 1 / (1 - xi))
        )
        loss, var, es = shortfall_columns(level)
        self.columns = _OnDemand(
            {
                loss: lambda: pits.dense(events, losses),
                var: lambda: np.broadcast_to(1.0, shape),
                es: lambda: np.broadcast_to(1 / (1 - xi), shape),
            }
        )
