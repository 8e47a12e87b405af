"""Sorted windows. One that has moved by a day is mended, which is cheaper than sorting it."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from tailcheck.numerics.compiling import cached_njit
from tailcheck.records import Array


def sorted_windows(values: Array, window: int, row: Array, start: Array) -> Array:
    """Row i is `values[row[i], start[i] : start[i] + window]` in rising order."""
    moved = np.append(False, (np.diff(row) == 0) & (np.diff(start) == 1))
    result = np.empty((len(row), window))
    result[~moved] = np.sort(
        sliding_window_view(values, window, axis=1)[row[~moved], start[~moved]]
    )
    days = np.flatnonzero(moved)
    leaving = values[row[days], start[days] - 1]
    _mend(result, days, leaving, values[row[days], start[days] + window - 1])
    return result


@cached_njit(nogil=True)
def _mend(result: Array, days: Array, leaving: Array, entering: Array) -> None:
    for i, day in enumerate(days):
        before, now = result[day - 1], result[day]
        for j in range(len(now)):
            now[j] = before[j]
        gap = min(int(np.searchsorted(before, leaving[i])), len(now) - 1)
        while gap > 0 and now[gap - 1] > entering[i]:
            now[gap] = now[gap - 1]
            gap -= 1
        while gap < len(now) - 1 and now[gap + 1] < entering[i]:
            now[gap] = now[gap + 1]
            gap += 1
        now[gap] = entering[i]
