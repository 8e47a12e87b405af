"""Where one column of VaR or P&L steps to another unit.

Sizes are in decades: log10 of the absolute value, so that thousands are a shift of 3. A zero has
no size, and is left out like an empty cell.
"""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np

from tailcheck.records import Array

# Cents or percent, thousands, basis points, millions, billions, and cents against these.
UNIT_POWERS = (2, 3, 4, 5, 6, 8, 9)
FEWEST_VARS = 5
FEWEST_PNLS = 20
LONGEST_RUN = 20
QUARTER = 60
YEAR = 250


class Sizes(NamedTuple):
    """The decades of a column's cells, on rising day numbers."""

    days: Array
    decades: Array

    @classmethod
    def of(cls, days: Array, values: Array) -> "Sizes":
        has_size = np.isfinite(values) & (values != 0)
        return cls(days[has_size], np.log10(np.abs(values[has_size])))

    def between(self, first: int, last: int) -> Array:
        return self.decades[self.days.searchsorted(first) : self.days.searchsorted(last, "right")]


NO_SIZES = Sizes(np.empty(0, np.int64), np.empty(0))


class Step(NamedTuple):
    """The first and last day that show a new unit, which is 10**power times the old figures."""

    first: int
    last: int
    power: int


class Evidence(NamedTuple):
    """The decades by which P&L must fall or rise, by the fewest days in a row that show it."""

    fall: Mapping[int, float]
    rise: Mapping[int, float]
    # With no VaR on those days, twenty times the position in a wild month must still pass.
    without_var: float
    # The shift of one day in standard deviations: desks that move as one are no more than one.
    deviations: float


ONE_DESK = Evidence({2: 5.0, 4: 2.7, 6: 2.4, 15: 1.75}, {1: 2.8, 3: 2.5, 6: 1.7}, 2.4, 0)
ALL_DESKS = Evidence({1: 2.6, 8: 1.7}, {1: 2.5, 4: 1.7}, 1.85, 10)


def median(values: Array) -> float:
    """NumPy's own takes ten times as long on a few values."""
    ordered = np.sort(values)
    return float(ordered[len(ordered) // 2] + ordered[(len(ordered) - 1) // 2]) / 2


def nearest_power(shift: float) -> int:
    """A shift measured on noisy P&L is taken for a common unit if it is near one."""
    common = min((2, 3, 6, 9), key=lambda power: abs(power - abs(shift)))
    power = common if abs(common - abs(shift)) < 0.9 else round(abs(shift))
    return power if shift > 0 else -power


def var_may_step(values: Array) -> bool:
    """A quick screen, which most columns fail."""
    return len(values) > 0 and np.fmax.reduce(values) > 40 * np.fmin.reduce(values)


def pnl_may_step(values: Array) -> bool:
    """A quick screen: some three days together are far from the column's average."""
    sizes = np.abs(values)
    if not sizes.min(initial=1) > 0:
        sizes = sizes[sizes > 0]
    if len(sizes) <= FEWEST_PNLS:
        return False
    sums = sizes[2:] + sizes[1:-1]
    sums += sizes[:-2]
    mean = sums.sum() / len(sums)
    return bool(sums.min() < mean / 60 or sums.max() > 20 * mean or sizes[-2:].max() < mean / 1e4)


def var_steps(var: Sizes, pnl: Sizes) -> Iterator[Step]:
    """Jumps from one day to the next by a unit's factor, give or take the VaR's usual moves."""
    moves = np.diff(var.decades)
    for at in np.flatnonzero(np.abs(moves) > 1.6) + 1:
        before, now = var.decades[max(at - LONGEST_RUN, 0) : at], var.decades[at]
        # A return to a recent level ends a break or a flat spell, and starts none.
        if at < FEWEST_VARS or np.abs(before - now).min() < 1:
            continue
        slack = 0.12 + min(np.sort(np.abs(np.diff(before)))[-2], 0.25)
        # A model may answer a loss with a VaR as large as that loss.
        day = int(var.days[at])
        highest = pnl.between(var.days[at - 2], day - 1).max(initial=before[-1])
        least, most = now - highest - slack, now - before[-1] + slack
        if least < 1.3 and most > 0:
            continue
        powers = [p for size in UNIT_POWERS for p in (size, -size) if least <= p <= most]
        if powers:
            yield Step(day, day, max(powers))


def pnl_steps(pnl: Sizes, var: Sizes, evidence: Evidence = ONE_DESK) -> Iterator[Step]:
    """Runs of P&L too far from the days before for a crash, a lull or a new position."""
    sizes = pnl.decades
    starts = np.arange(FEWEST_PNLS, len(sizes))
    sums = np.append(0, np.cumsum(sizes))
    usual = (sums[starts] - sums[starts - FEWEST_PNLS]) / FEWEST_PNLS
    ends = np.minimum(starts + 4, len(sizes))
    own, ahead = sizes[starts] - usual, (sums[ends] - sums[starts]) / (ends - starts) - usual
    is_run = (np.abs(ahead) > 1.2) & (own * np.sign(ahead) > 0.5)
    is_lone = (own > 2.2) | (own < 0.5 - evidence.fall[min(evidence.fall)])
    free_from = 0
    for at in starts[is_run | is_lone]:
        if at >= free_from and (step := _pnl_step(pnl, var, at, evidence)):
            free_from = int(pnl.days.searchsorted(step.last, "right"))
            yield step


def _pnl_step(pnl: Sizes, var: Sizes, at: int, evidence: Evidence) -> Step | None:
    start = max(at - QUARTER, 0)
    before = pnl.decades[start:at]
    usual = median(before)
    sign = 1 if pnl.decades[at] > usual else -1
    away = sign * (pnl.decades[at : at + LONGEST_RUN] - usual)
    away = away[: np.append(away < 0.5, True).argmax()]
    table = evidence.rise if sign > 0 else evidence.fall
    needed = min((shift for days, shift in table.items() if days <= len(away)), default=None)
    if needed is None or (shift := median(away)) < needed or away[0] < shift / 2:
        return None
    # A desk that is wound down or ramped up gets there by degrees.
    if shift - sign * (median(before[-7:]) - usual) < max(needed, shift) - 0.8:
        return None
    if is_lumpy(before) and len(away) < LONGEST_RUN and shift < 5.5:
        return None
    if shift < evidence.deviations * before.std() / np.sqrt(len(away)):
        return None

    first, last = int(pnl.days[at]), int(pnl.days[at + len(away) - 1])
    var_before, var_now = var.between(pnl.days[start], first - 1), var.between(first, last)
    if len(var_before) and 2 * len(var_now) >= len(away):
        # What the VaR did too is a change of position, or is found in the VaR.
        if shift - max(sign * (median(var_now) - median(var_before)), 0) < needed:
            return None
    elif shift < evidence.without_var or _is_gradual(before, usual + sign * away):
        return None

    year, size = np.sort(pnl.decades[max(at - YEAR, 0) : at]), usual + sign * shift
    if sign < 0:
        # A book that is marked now and then has many days of carry alone.
        floor = year[1] if len(away) < 6 else year[len(year) // 50] - 0.3
        is_new = size < min(floor, year[len(year) // 10] - 0.7)
    else:
        limit = np.append(var_before[-1:], var_now).max(initial=-np.inf)
        is_new = _is_beyond_a_crash(size, len(away), year, limit)
    return Step(first, last, nearest_power(sign * shift)) if is_new else None


def is_lumpy(decades: Array) -> bool:
    """Whether P&L often leaps between its carry and its marks, so that a few days say nothing."""
    return bool(np.count_nonzero(np.abs(np.diff(decades)) > 2.3) > 0.06 * len(decades))


def _is_gradual(before: Array, run: Array) -> bool:
    """Whether the days next to a step cover much less than the whole of it."""
    whole = abs(median(run[len(run) // 2 :]) - median(before))
    return bool(abs(run[:3].mean() - before[-3:].mean()) < 0.8 * whole)


def _is_beyond_a_crash(size: float, days: int, year: Array, var: float) -> bool:
    """Whether P&L of this size is too large for so many days, by the VaR and the sorted year."""
    if size < year[-1 - len(year) // 10] + 1:
        return False
    if days >= 6:
        return size > var + 0.7
    if np.isfinite(var):
        return size > var + (2.0 if days == 1 else 1.8)
    # With no VaR, a book that earns only its carry may yet lose thousands of times that.
    return bool(size > year[-1] + (4.0 if days < 3 else 1.5))


def first_break(values: Array, evidence: Evidence = ONE_DESK) -> tuple[int, float] | None:
    """The position at which a lone series of P&L or returns changes its unit, and the factor."""
    step = next(pnl_steps(Sizes.of(np.arange(len(values)), values), NO_SIZES, evidence), None)
    return (step.first, 10.0**step.power) if step else None
