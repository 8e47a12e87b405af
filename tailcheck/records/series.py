"""Values on rising dates."""

from dataclasses import dataclass
from datetime import date
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
ONE_DAY = np.timedelta64(1, "D")


@dataclass(frozen=True)
class Series:
    """Closes or losses on rising datetime64[D] dates, with no missing value."""

    dates: Array
    values: Array

    @classmethod
    def empty(cls) -> "Series":
        return cls(np.empty(0, "datetime64[D]"), np.empty(0))

    def __len__(self) -> int:
        return len(self.dates)

    def __getitem__(self, days: slice | Array) -> "Series":
        return Series(self.dates[days], self.values[days])

    def until(self, end: date | None) -> "Series":
        return self if end is None else self[self.dates <= np.datetime64(end)]

    def shifted(self, rows: int) -> "Series":
        """Each value on the date that many rows later. Those with no such date are left out."""
        count = max(len(self) - abs(rows), 0)
        return Series(self.dates[max(rows, 0) :][:count], self.values[max(-rows, 0) :][:count])

    def differs_from(self, other: "Series") -> Array:
        """Whether each day is absent from `other`, or has another value there."""
        return values_on(self.dates, other.dates, other.values) != self.values


def years_of(dates: Array) -> Array:
    return dates.astype("datetime64[Y]").astype(int) + 1970


def values_on(wanted: Array, known: Array, values: Array) -> Array:
    """The `values` of the rising `known` dates on each wanted one; NaN where there is none."""
    return np.append(values, np.nan)[positions_in(known, wanted)]


def positions_in(known: Array, wanted: Array) -> Array:
    """Where each wanted date is among the rising `known` ones; -1 if it is not."""
    common = min(len(known), len(wanted))
    if common and np.array_equal(known[:common], wanted[:common]):
        # As nearly always: the same days, and then a few more. A search takes ten times as long.
        return np.append(np.arange(common), _searched(known, wanted[common:]))
    return _searched(known, wanted)


def _searched(known: Array, wanted: Array) -> Array:
    positions = np.searchsorted(known, wanted)
    found = np.append(known, np.datetime64("NaT", "D"))[positions] == wanted
    return np.where(found, positions, -1)
