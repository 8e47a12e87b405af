"""Warnings about desks that can be read, but perhaps not as their author meant."""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from tailcheck.records import REPORTED, Record
from tailcheck.records.grids import ROUND_NUMBERS, find_grid
from tailcheck.records.record import NOT_DAILY_FROM
from tailcheck.sources.desks.options import Periods
from tailcheck.sources.desks.symptoms import apparent_overlap, foresight, oversize
from tailcheck.sources.desks.units import break_warnings
from tailcheck.sources.symptoms import FEWEST_DAYS, is_running_total, looks_like_closes, rhythm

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
    if (
        given.periods.horizon > 1
        or not (days := apparent_overlap(record))
        or _holds_closes(record, given)
    ):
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
    stated, has_pit = given.periods.scenarios, "pit" in record.columns
    found = find_grid(record.trials().columns["pit"]) if stated and has_pit else None
    if stated and found and found.scenarios and abs(found.scenarios - stated) > 2:
        is_rounding = found.scenarios in ROUND_NUMBERS and found.scenarios < stated
        return None if is_rounding else f"the PITs look like {found}, not among the {stated} given"
    return None


def _holds_closes(record: Record, given: Given) -> str | None:
    loss = record.columns.get("loss")
    if loss is not None and (looks_like_closes(loss) or is_running_total(-loss)):
        return "the P&L looks like closes or a running total; give each day's change"
    return None


def _knows_its_day(record: Record, given: Given) -> str | None:
    if given.periods.horizon > 1 or not (counts := foresight(record)):
        return None
    lag = given.setting("var_lag", str(given.periods.var_lag + 1))
    return (
        "VaR seems to know its own day, as it rises on the very day of a large move; if it is "
        f"computed at that day's close, give {lag}: a day's lag gives {counts[1]} exceptions, "
        f"not {counts[0]}"
    )


def _is_not_daily(record: Record, given: Given) -> str | None:
    if (step := record.step) < NOT_DAILY_FROM or given.periods.horizon > 1:
        return None
    name, _ = rhythm(step)
    return f"the rows are {name}, so the supervisors' rules, which are for days, give no light"


def _is_too_short(record: Record, given: Given) -> str | None:
    """The verdict's own note speaks of a record that is short for the usual levels."""
    for level in record.var_levels[:1]:
        if level > 0.99 and len(record) * (1 - level) < 1:
            return (
                f"{len(record):,} days are too short a window for VaR at {100 * level:g}%, which "
                f"expects one exception in {1 / (1 - level):,.0f}"
            )
    return None


CrossCheck = Callable[[Record, Given], str | None]

CROSS_CHECKS: tuple[CrossCheck, ...] = (
    _runs_backwards,
    _holds_closes,
    _overlaps,
    _is_oversized,
    _is_on_another_grid,
    _knows_its_day,
    _is_not_daily,
    _is_too_short,
)


def some_desks(records: Sequence[Record]) -> str:
    """Name the first record's desk and model for a message, and count the others."""
    first = records[0]
    text = f"for desk {first.book!r}"
    if first.model != REPORTED:
        text += f", model {first.model!r}"
    if len(records) > 1:
        text += f" and {len(records) - 1:,} more"
    return text


def cross_check_warnings(
    records: Sequence[Record], given: Given, kinds: Sequence[CrossCheck] = CROSS_CHECKS
) -> Iterator[str]:
    """Give one warning for each cross-check that fails, in the words of its first desk."""
    first: dict[str, str] = {}
    for book in dict.fromkeys(record.book for record in records):
        if (twin := first.setdefault("".join(book.casefold().split()), book)) != book:
            yield f"{twin!r} and {book!r} are taken as two desks"
    yield from break_warnings(records)
    # Desk by desk, so that each one's columns are fetched from memory once.
    by_desk = [[cross_check(record, given) for cross_check in kinds] for record in records]
    for texts in zip(*by_desk, strict=True):
        if found := [(record, text) for record, text in zip(records, texts, strict=True) if text]:
            yield f"{some_desks([record for record, _ in found])}, {found[0][1]}"


def idle_notes(records: Sequence[Record]) -> list[str]:
    """Say how many days have no position."""
    idle = [record for record in records if record.is_idle.any()]
    if not idle:
        return []
    days = sum(int(record.is_idle.sum()) for record in idle)
    count = "1 day has" if days == 1 else f"{days:,} days have"
    return [
        f"{some_desks(idle)}, {count} no position (P&L and VaR are zero); the statistical tests "
        "leave such a day out, and the supervisors' rules count it as one with no exception"
    ]


def grid_notes(records: Sequence[Record], given: Given) -> list[str]:
    """Say which discrete grids the PITs lie on, the commonest first."""
    grids = [
        (grid, record)
        for record in records
        if "pit" in record.columns
        and (grid := find_grid(record.trials().columns["pit"], given.periods.scenarios))
    ]
    counts = Counter(grid for grid, _ in grids)
    notes = [
        f"{some_desks([record for own, record in grids if own == grid])}, the PITs are {grid}"
        for grid, _ in counts.most_common(MOST_GRIDS)
    ]
    if not notes:
        return []
    if len(counts) > MOST_GRIDS:
        notes.append(f"{len(counts) - MOST_GRIDS:,} more grids are named in the verdicts' notes")
    advice = (
        "the tests spread each PIT over its cell of the grid; state the scenarios with "
        f"{given.setting('scenarios', 'M')}, "
        f"or turn this off with {given.setting('scenarios', '0')}"
    )
    return [*notes, advice]
