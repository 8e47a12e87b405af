"""Warnings about desks that can be read, but perhaps not as their author meant."""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from tailcheck.records import Record
from tailcheck.records.grids import ROUND_NUMBERS, find_grid
from tailcheck.sources.desks.horizons import apparent_overlap, oversize
from tailcheck.sources.desks.options import Periods

FEWEST_DAYS = 30
MOST_GRIDS = 5


@dataclass(frozen=True)
class Given:
    """What the user has stated, and how they give a `setting` from where they stand."""

    periods: Periods
    setting: Callable[[str, str], str]


def _runs_backwards(record: Record, given: Given) -> str | None:
    for name in {"actual_loss", "theoretical_loss"} & set(record.columns):
        agreement = np.sign(record.columns[name]) * np.sign(record.columns.get("loss", 0))
        if np.sum(agreement < 0) > np.maximum(3 * np.sum(agreement > 0), FEWEST_DAYS):
            return "two kinds of P&L mostly have opposite signs, so one may be a loss"
    return None


def _overlaps(record: Record, given: Given) -> str | None:
    if given.periods.horizon > 1 or not (days := apparent_overlap(record)):
        return None
    return (
        f"each row's P&L follows the one before, as overlapping sums of about {days} days do, and "
        "the lights would blame the model; if so, give the days with "
        f"{given.setting('horizon', 'D')}"
    )


def _is_oversized(record: Record, given: Given) -> str | None:
    if not (ratio := oversize(record)):
        return None
    return (
        f"VaR is far too large for its P&L (about {ratio:,.1f} times), which a green light "
        "does not rule out; check the units or, if it spans more days, give them with "
        f"{given.setting('var_horizon', 'D')}"
    )


def _is_on_another_grid(record: Record, given: Given) -> str | None:
    stated, pit = given.periods.scenarios, record.columns.get("pit")
    found = find_grid(pit) if stated and pit is not None else None
    if stated and found and found.scenarios and abs(found.scenarios - stated) > 2:
        is_rounding = found.scenarios in ROUND_NUMBERS and found.scenarios < stated
        return None if is_rounding else f"the PITs look like {found}, not among the {stated} given"
    return None


DOUBTS = (_runs_backwards, _overlaps, _is_oversized, _is_on_another_grid)


def some_desks(desks: Sequence[str]) -> str:
    return f"for desk {desks[0]!r}" + f" and {len(desks) - 1:,} more" * (len(desks) > 1)


def doubts(records: Sequence[Record], given: Given) -> Iterator[str]:
    """One for each kind, in the words of the first desk that raises it."""
    first: dict[str, str] = {}
    for record in records:
        twin = first.setdefault("".join(record.book.casefold().split()), record.book)
        if twin != record.book:
            yield f"{twin!r} and {record.book!r} are taken as two desks"
    for doubt in DOUBTS:
        if found := {r.book: text for r in records if (text := doubt(r, given))}:
            yield f"{some_desks(list(found))}, {next(iter(found.values()))}"


def grid_notes(records: Sequence[Record], given: Given) -> list[str]:
    """What the PITs were found to be, the commonest first."""
    grids = [
        (grid, record.book)
        for record in records
        if "pit" in record.columns
        and (grid := find_grid(record.columns["pit"], given.periods.scenarios))
    ]
    counts = Counter(grid for grid, _ in grids)
    notes = [
        f"{some_desks([book for own, book in grids if own == grid])}, the PITs are {grid}"
        for grid, _ in counts.most_common(MOST_GRIDS)
    ]
    notes += [f"{len(counts) - MOST_GRIDS:,} more grids are named in the verdicts' notes"] * (
        len(counts) > MOST_GRIDS
    )
    advice = (
        "the tests spread each PIT over its cell of the grid; state the scenarios with "
        f"{given.setting('scenarios', 'M')}, "
        f"or turn this off with {given.setting('scenarios', '0')}"
    )
    return notes + [advice] * bool(notes)
