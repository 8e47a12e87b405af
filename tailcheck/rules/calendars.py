"""Business days, and the years for which they are known."""

import hashlib
from dataclasses import dataclass, field
from functools import cache

import numpy as np

from tailcheck.records import ONE_DAY, Array, years_of
from tailcheck.rules.markets import closures_of

WEEKDAYS = "weekdays"


@dataclass(frozen=True)
class Calendar:
    """With no name it stands for no calendar: it covers no year, and dates fall on weekdays."""

    name: str = ""
    first_year: int = 1
    last_year: int = 0
    weekmask: str = "1111100"
    holidays: Array = field(default_factory=lambda: np.empty(0, "datetime64[D]"), compare=False)

    def __repr__(self) -> str:
        """The calendar's identity, which is part of the key of stored results."""
        digest = hashlib.sha256(self.holidays.tobytes()).hexdigest()[:12]
        return f"{self.name} {self.first_year} {self.last_year} {self.weekmask} {digest}"

    @property
    def unit(self) -> str:
        return "business days" if self.name else "weekdays"

    def covers(self, dates: Array) -> Array:
        years = years_of(dates)
        return (years >= self.first_year) & (years <= self.last_year) & ~np.isnat(dates)

    def is_open(self, dates: Array) -> Array:
        return np.is_busday(dates, self.weekmask, self.holidays)

    def is_closed(self, dates: Array) -> Array:
        """Whether each date is known not to be a business day."""
        return (
            self.covers(dates) & ~self.is_open(dates) if self.name else np.zeros(len(dates), bool)
        )

    def days(self, first: np.datetime64, last: np.datetime64) -> Array:
        """The business days from `first` to `last` in the years that it covers."""
        every = np.arange(first, last + ONE_DAY, ONE_DAY)
        return every[self.covers(every) & self.is_open(every)]

    def count(self, first: np.datetime64, stop: np.datetime64) -> int:
        return int(np.busday_count(first, stop, self.weekmask, self.holidays))

    def later(self, dates: Array, days: Array | int) -> Array:
        """That many business days after each date; NaT stays NaT."""
        known = ~np.isnat(dates)
        moved = dates.copy()
        steps = np.broadcast_to(days, dates.shape)[known]
        moved[known] = np.busday_offset(
            dates[known], steps, "backward", self.weekmask, self.holidays
        )
        return moved


NO_CALENDAR = Calendar()


@cache
def named_calendar(name: str) -> Calendar | None:
    """Every weekday, or a market by its code."""
    if name.lower() == WEEKDAYS:
        return Calendar(WEEKDAYS, 1, 9999)
    code = {"TARGET": "XECB"}.get(name.upper(), name.upper())
    if not (market := closures_of(code)):
        return None
    weekmask = "".join(str(int(is_open)) for is_open in market.week)
    return Calendar(code, market.first_year, market.last_year, weekmask, market.holidays)
