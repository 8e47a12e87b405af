"""Many equally long samples, and the sparse view of their tails that the tests work on."""

from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeVar

import numpy as np

from tailcheck.records import Array, level_tag

T = TypeVar("T")


@dataclass(frozen=True)
class Events:
    """Some cells of a replications-by-days array, in row-major order."""

    rows: Array
    days: Array
    replications: int

    @classmethod
    def where(cls, mask: Array) -> "Events":
        rows, days = np.divmod(np.flatnonzero(mask), mask.shape[1])
        return cls(rows, days, len(mask))

    def __getitem__(self, keep: Array | slice) -> "Events":
        return Events(self.rows[keep], self.days[keep], self.replications)

    def pick(self, values: Array) -> Array:
        return values[self.rows, self.days]

    def total(self, weights: Array | None = None) -> Array:
        """The number of events, or the sum of their weights, in each replication."""
        starts, counts = self._runs
        if weights is None:
            return counts.astype(float)
        totals = np.zeros(self.replications)
        totals[counts > 0] = np.add.reduceat(weights, starts, dtype=float)
        return totals

    @cached_property
    def _runs(self) -> tuple[Array, Array]:
        """Where the events start in each replication that has any, and how many each has."""
        counts = np.bincount(self.rows, minlength=self.replications)
        return (np.cumsum(counts) - counts)[counts > 0], counts

    def close_pairs(self, most: int) -> tuple[Array, Array]:
        """The places of the two events of each pair that is at most so many days apart."""
        position = self.rows * (self.days.max(initial=0) + most + 1) + self.days
        first = np.flatnonzero(np.diff(position) <= most)
        firsts, seconds = [first], [first + 1]
        for step in range(2, most + 1):
            first = first[first + step < len(position)]
            first = first[position[first + step] - position[first] <= most]
            firsts, seconds = [*firsts, first], [*seconds, first + step]
        return np.concatenate(firsts), np.concatenate(seconds)


class Samples:
    """Columns of a Record as arrays of replications by days, with no missing value.

    Tests share intermediate results through `shared`.
    """

    def __init__(self, columns: Mapping[str, Array]) -> None:
        self.columns: Mapping[str, Array] = {
            name: np.atleast_2d(values) for name, values in columns.items()
        }
        self.replications, self.days = next(iter(self.columns.values())).shape
        self._shared: dict[Hashable, Any] = {}

    def shared(self, key: Hashable, compute: Callable[[], T]) -> T:
        if key not in self._shared:
            self._shared[key] = compute()
        return self._shared[key]

    def part(self, rows: Array) -> "Samples":
        """Some of the replications. Tests that ask for the same ones share them."""
        return self.shared(
            ("part", rows.tobytes()),
            lambda: Samples({name: values[rows] for name, values in self.columns.items()}),
        )

    def tail(self, level: float) -> tuple[Events, Array]:
        """The days whose PIT reaches `level`, and those PITs."""

        def find() -> tuple[Events, Array]:
            events = Events.where(self.columns["pit"] >= level)
            return events, events.pick(self.columns["pit"])

        return self.shared(("tail", level), find)

    def exceptions(self, level: float) -> Events:
        """`loss > VaR` where that VaR is given, otherwise `pit >= level`."""
        columns, var = self.columns, f"var_{level_tag(level)}"
        if var not in columns:
            return self.tail(level)[0]
        return self.shared(
            ("exceptions", level), lambda: Events.where(columns["loss"] > columns[var])
        )

    def dense(self, events: Events, values: Array | float = 1.0) -> Array:
        """`values` on the days of `events` and zero elsewhere."""
        array = np.zeros((self.replications, self.days))
        array[events.rows, events.days] = values
        return array
