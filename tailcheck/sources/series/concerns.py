"""Doubts about a series that can be read, each with the days that it touches."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from tailcheck.records import Array, Series
from tailcheck.records.record import FEWEST_FOR_STEP, NOT_DAILY_FROM
from tailcheck.sources.desks.unit_steps import ONE_DESK, first_break
from tailcheck.sources.series.headings import RETURNS, Kind
from tailcheck.sources.symptoms import (
    is_running_total,
    is_sorted,
    looks_like_closes,
    overlapping_days,
    rhythm,
)

MOST_NAMED = 3
ROWS_OF_A_RHYTHM = 20
USUAL_RETURN = 0.01
# A position may grow a hundredfold overnight, but its returns do so only by turning into percent.
OF_RETURNS = ONE_DESK._replace(without_var=1.7)

Place = Callable[[int], str]


@dataclass(frozen=True)
class Concern:
    """A doubt about the losses at the positions from `first` to `last`, both included."""

    kind: Literal["total", "overlap", "spacing", "split", "jump", "unit", "compounding"]
    first: int
    last: int
    text: str


def reasons(concerns: Sequence[Concern], start: int, stop: int) -> str | None:
    """What is in doubt in the window `losses[start:stop]`, if anything is."""
    texts = [own.text for own in concerns if own.first < stop and own.last >= start]
    if len(texts) > MOST_NAMED:
        texts[MOST_NAMED:] = [f"and {len(texts) - MOST_NAMED:,} more"]
    return "; ".join(texts) or None


def concerns_of(series: Series, kind: Kind, place: Place) -> list[Concern]:
    """Those that the daily figures and their dates show. `kind` is what they were made from."""
    found, values = list(_spacing(series.dates)), series.values
    # The moves between closes have no unit, and cannot overlap.
    if kind == "closes" or is_sorted(values):
        return found
    return found + (list(_sums(values)) or list(_unit_breaks(values, kind, place)))


def concerns_of_losses(losses: Series, place: Place) -> list[Concern]:
    """For losses that a caller has made, from closes or returns that we do not see."""
    if looks_like_closes(losses.values):
        text = "the values look like closes, and losses are expected; give -np.diff(np.log(closes))"
        return [Concern("total", 0, len(losses) - 1, text)]
    found, sizes = concerns_of(losses, "losses", place), np.abs(losses.values)
    for factor in (100, 1000):
        # Only a loss that stands alone, since any heavy tail has some of this size.
        is_near = np.abs(sizes - np.log(factor)) < 0.15
        if sizes[~is_near].max(initial=0) < 1 and typical_size(sizes) < 1:
            for i in np.flatnonzero(is_near).tolist():
                text = (
                    f"the loss on {place(i)} is that of a close that moves {factor:,}-fold; "
                    "check the unit of the closes"
                )
                found.append(Concern("jump", i, i, text))
    return found


def typical_size(values: Array) -> float:
    sizes = np.abs(values[values != 0])
    return float(np.median(sizes)) if len(sizes) else 0.0


def running_total(count: int) -> Concern:
    text = "the values look like a running total; give each day's own figure"
    return Concern("total", 0, count - 1, text)


def _sums(values: Array) -> Iterator[Concern]:
    if is_running_total(values):
        yield running_total(len(values))
    # Sizes, such as absolute returns, follow one another because volatility does.
    elif values.min() < 0 < values.max() and (days := overlapping_days(values)):
        text = (
            f"each row follows the one before, as overlapping sums of about {days} days do, so "
            "the VaR is not for one day; give each day's own figure"
        )
        yield Concern("overlap", 0, len(values) - 1, text)


def _spacing(dates: Array) -> Iterator[Concern]:
    """A history may turn from monthly to daily, so each stretch of rows is judged."""
    if len(dates) < FEWEST_FOR_STEP or np.isnat(dates[0]):
        return
    steps = np.busday_count(dates[:-1], dates[1:])
    is_long, rows = steps >= NOT_DAILY_FROM, min(ROWS_OF_A_RHYTHM, len(steps))
    starts = np.flatnonzero(np.convolve(is_long, np.ones(rows), "valid") > 0.75 * rows)
    if not len(starts):
        return
    long = starts[0] + np.flatnonzero(is_long[starts[0] : starts[-1] + rows])
    first, last = int(long[0]), int(long[-1]) + 1
    name, period = rhythm(float(np.median(steps[long])))
    if first == 0 and last == len(steps):
        text = f"the rows are {name}, so the VaR is for {period}"
    else:
        text = f"the rows from {dates[first]} to {dates[last]} are {name}, so each spans {period}"
    yield Concern("spacing", first, last, f"{text}, and a window counts rows, not days")


def _unit_breaks(values: Array, kind: Kind, place: Place) -> Iterator[Concern]:
    evidence = OF_RETURNS if kind in RETURNS else ONE_DESK
    edges, factors = [0], []
    while found := first_break(values[edges[-1] :], evidence):
        edges.append(edges[-1] + found[0])
        factors.append(found[1])
    edges.append(len(values))
    for before, at, end, factor in zip(edges, edges[1:], edges[2:], factors, strict=False):
        first = last = at
        if kind in RETURNS:
            # All were read in one unit, so one side is wrong even in a window of its own.
            old, new = (typical_size(own) for own in (values[before:at], values[at:end]))
            is_old_wrong = abs(np.log(old / USUAL_RETURN)) > abs(np.log(new / USUAL_RETURN))
            first, last = (before, at - 1) if is_old_wrong else (at, end - 1)
        text = (
            f"the unit seems to change on {place(at)}: the values are about "
            f"{max(factor, 1 / factor):,.0f} times {'larger' if factor > 1 else 'smaller'} than "
            "before; give the whole history in one unit"
        )
        yield Concern("unit", first, last, text)
