"""The closes of a book's factors on all of its days, and their moves."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from tailcheck.records import ONE_DAY, Array, Series
from tailcheck.rules.calendars import NO_CALENDAR, Calendar

# The first factor never moves. It is the book's own currency, and stands for any that is absent.
STILL = ""
WEEK = 7


@dataclass(frozen=True)
class Moves:
    """Scenarios by factors: each one's `after` level, from its level `before`.

    NaN is a move before the factor's first close.
    """

    before: Array
    after: Array

    def __len__(self) -> int:
        return len(self.after)

    def relative(self, factors: Array | int | slice) -> Array:
        return self._ratios[:, factors]

    def absolute(self, factors: Array | int) -> Array:
        return self.after[:, factors] - self.before[:, factors]

    @cached_property
    def _ratios(self) -> Array:
        with np.errstate(divide="ignore", invalid="ignore"):  # a rate may be zero
            return self.after / self.before - 1


@dataclass(frozen=True)
class Market:
    """`levels` are days by `factors`. A missing close is carried forward, and NaN before the first.

    `closed_on` is the date of each level. Move number i is the one from day i to the next.
    The last of the `next_days` has yet to come.
    """

    days: Array
    factors: Sequence[str]
    levels: Array
    closed_on: Array
    next_days: Array

    @classmethod
    def of(
        cls, days: Array, closes: Mapping[str, Series], calendar: Calendar = NO_CALENDAR
    ) -> "Market":
        # A last day of no move follows, so that the latest evening is like any other.
        levels = np.ones((len(days) + 1, len(closes) + 1))
        closed_on = np.empty((len(days), len(closes) + 1), "datetime64[D]")
        closed_on[:, 0] = days
        for column, series in enumerate(closes.values(), start=1):
            latest = np.searchsorted(series.dates, days, "right") - 1
            levels[:-1, column] = np.append(series.values, np.nan)[latest]
            closed_on[:, column] = np.append(series.dates, np.datetime64("NaT", "D"))[latest]
        levels[-1] = levels[-2]
        is_every_day = len(days) > WEEK and days[-1] - days[-1 - WEEK] == WEEK * ONE_DAY
        following = days[-1:] + ONE_DAY if is_every_day else calendar.later(days[-1:], 1)
        return cls(days, [STILL, *closes], levels, closed_on, np.append(days[1:], following))

    @cached_property
    def places(self) -> dict[str, int]:
        return {factor: place for place, factor in enumerate(self.factors)}

    @cached_property
    def first(self) -> Array:
        """The day of each factor's first close, which is also the number of its first move."""
        return np.isnan(self.levels).sum(axis=0)

    def moves(self, numbers: slice | Array, days: int = 1) -> Moves:
        """The moves over so many `days`, from each of the days with these numbers."""
        return Moves(self.levels[:-days][numbers], self.levels[days:][numbers])
