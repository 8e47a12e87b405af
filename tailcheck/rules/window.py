"""The stretch that supervisors look at."""

import numpy as np

from tailcheck.backtests.monitoring import trailing_sum
from tailcheck.records import Array

DAYS = 250


def in_window(days: Array) -> Array:
    """How many of the latest 250 days, up to each day, are marked."""
    counts = days.astype(np.int32)
    # Most records have no missing or waived day at all.
    return trailing_sum(counts, DAYS) if np.count_nonzero(days) else counts


def quarters_of(dates: Array) -> Array:
    """The calendar quarter of each date, counted from the first quarter of 1970."""
    return dates.astype("datetime64[M]").astype(np.int64) // 3
