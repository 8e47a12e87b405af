"""Find VaR or P&L that has changed its unit, inside a record or from a record to a delivery."""

import datetime
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from tailcheck.records import Array, Record, positions_in
from tailcheck.sources.desks.unit_steps import (
    ALL_DESKS,
    FEWEST_PNLS,
    FEWEST_VARS,
    LONGEST_RUN,
    NO_SIZES,
    QUARTER,
    YEAR,
    Sizes,
    Step,
    first_break,
    is_lumpy,
    median,
    nearest_power,
    pnl_may_step,
    pnl_steps,
    var_may_step,
    var_steps,
)

__all__ = ["UnitBreak", "break_warnings", "first_break", "unit_breaks", "unit_change"]

PNL = {"loss": "P&L", "actual_loss": "actual P&L", "theoretical_loss": "theoretical P&L"}
RISK = {"var": "VaR", "es": "ES"}
FIGURES = (*RISK.values(), *PNL.values())
FEWEST_POOLED, MOST_POOLED = 3, 24
MOST_WARNINGS = 3


@dataclass(frozen=True)
class UnitBreak:
    """From `date` on, a desk's `figures` are about `factor` times what they were.

    The date is None in a record without dates.
    """

    book: str
    date: datetime.date | None
    factor: float
    figures: tuple[str, ...]


class Column(NamedTuple):
    """One figure of a desk. `is_new` marks the cells that a delivery is judged on."""

    model: str
    name: str
    days: Array
    values: Array
    is_new: Array | None = None

    @property
    def figure(self) -> str:
        return PNL.get(self.name) or RISK[self.name.partition("_")[0]]

    @property
    def sizes(self) -> Sizes:
        return Sizes.of(self.days, self.values)

    def backwards(self) -> "Column":
        is_new = None if self.is_new is None else self.is_new[::-1]
        return Column(self.model, self.name, -self.days[::-1], self.values[::-1], is_new)


class Found(NamedTuple):
    """A step in a desk's column, and the figure that it is held against if that was restated."""

    book: str
    column: Column
    step: Step
    replaced: float | None = None


Desks = dict[str, list[Column]]


def unit_breaks(records: Sequence[Record]) -> list[UnitBreak]:
    """Each day on which a desk's VaR or P&L passes to another unit, the earliest first."""
    desks = _desks(records)
    undated = {record.book for record in records if not record.is_dated}
    together = defaultdict(list)
    for found in _steps(desks):
        together[found.step.first, found.book, found.step.power].append(found)
    return [
        UnitBreak(book, None if book in undated else _date(day), 10.0**power, _figures(own, desks))
        for (day, book, power), own in sorted(together.items())
    ]


def break_warnings(records: Sequence[Record]) -> Iterator[str]:
    """One warning for each date and factor, those of the most desks first."""
    alike = defaultdict(list)
    for found in unit_breaks(records):
        alike[found.date, found.factor].append(found)
    for breaks in sorted(alike.values(), key=len, reverse=True)[:MOST_WARNINGS]:
        first = breaks[0]
        desks = f"desk {first.book!r}"
        if len(breaks) > 1:
            desks += f" and {len(breaks) - 1:,} more"
        figures = Counter(found.figures for found in breaks).most_common(1)[0][0]
        when = f"on {first.date}" if first.date else "partway through"
        yield (
            f"for {desks}, the unit seems to change {when}: {_change(figures, first.factor)} than "
            "before, which spoils exceptions and capital; give the whole record in one unit"
        )
    if len(alike) > MOST_WARNINGS:
        yield f"the unit seems to change in {len(alike) - MOST_WARNINGS:,} more places"


def unit_change(kept: Sequence[Record], arrived: Sequence[Record]) -> str | None:
    """Say how a delivery's unit differs from that of the feed's record, if it does.

    Only new cells, and those that a correction changes tenfold or more, are judged.
    """
    stored, delivered = _desks(kept), _desks(arrived)
    desks, findings = {}, []
    for book in [book for book in delivered if book in stored]:
        desks[book], restated = _merged_desk(book, stored[book], delivered[book])
        findings += restated
    findings += [found for found in _steps(desks) if _is_delivered(found)]
    findings = findings or list(_steps_into_the_past(desks))
    if not findings:
        return None
    power = Counter(found.step.power for found in findings).most_common(1)[0][0]
    findings = [found for found in findings if found.step.power == power]
    count, first = len({found.book for found in findings}), findings[0]
    where = f"desk {first.book!r}"
    if len(delivered) > 1:
        where = f"{count:,} of {len(delivered):,} desks, "
        where += f"such as {first.book!r}" if count > 1 else f"namely {first.book!r}"
    change = _change(_figures(findings, desks), 10.0**power)
    return f"its {change} than the record on {where} ({_example(first)})"


def _desks(records: Sequence[Record]) -> Desks:
    desks = defaultdict(list)
    for record in records:
        days = record.dates.view(np.int64) if record.is_dated else np.arange(len(record))
        for name, values in record.columns.items():
            if len(days) and (name in PNL or name.startswith(("var_", "es_"))):
                desks[record.book].append(Column(record.model, name, days, values))
    return dict(desks)


def _partner(columns: list[Column], column: Column) -> Sizes:
    """The desk's VaR for a P&L, or its P&L for a VaR, of the same model if it has one."""
    if column.name in PNL:
        others = [other for other in columns if other.name.startswith("var_")]
    else:
        others = [other for other in columns if other.name in PNL]
    others.sort(key=lambda other: (other.model == column.model, other.name == "loss", other.name))
    return next((sizes for other in others[::-1] if len((sizes := other.sizes).days)), NO_SIZES)


def _steps(desks: Desks) -> list[Found]:
    """Each desk's own steps, and those of the P&L that only the desks together show."""
    pooled = [found for name in PNL for found in _pooled_steps(desks, name)]
    known = defaultdict(list)
    for found in pooled:
        known[found.book, found.column.name].append(found.step.first)
    own = [
        Found(book, column, step)
        for book, columns in desks.items()
        for column in columns
        for step in _own_steps(columns, column)
        # One desk may date a step a few days wrong.
        if all(abs(step.first - day) > LONGEST_RUN for day in known.get((book, column.name), ()))
    ]
    return own + pooled


def _own_steps(columns: list[Column], column: Column) -> Iterator[Step]:
    if column.name not in PNL:
        if var_may_step(column.values):
            yield from var_steps(column.sizes, _partner(columns, column))
    elif pnl_may_step(column.values):
        yield from pnl_steps(column.sizes, _partner(columns, column))


def _pooled_steps(desks: Desks, name: str) -> Iterator[Found]:
    """Steps in the median desk's P&L, given to each desk that takes part."""
    columns = {book: column for book, own in desks.items() for column in own if column.name == name}
    if len(columns) < FEWEST_POOLED:
        return
    pnls, risks = [], []
    for book in list(columns)[:: -(-len(columns) // MOST_POOLED)]:
        pnl, var = columns[book].sizes, _partner(desks[book], columns[book])
        if len(pnl.days) > FEWEST_PNLS and not is_lumpy(pnl.decades):
            usual = median(pnl.decades[:QUARTER])
            pnls.append(Sizes(pnl.days, pnl.decades - usual))
            risks.append(Sizes(var.days, var.decades - usual))
    if len(pnls) < FEWEST_POOLED:
        return
    for step in pnl_steps(_median_desk(pnls), _median_desk(risks), ALL_DESKS):
        if _is_holiday(step):
            continue
        for book, column in columns.items():
            if _share_of_step(column, step) > 0.5:
                yield Found(book, column, step)


def _is_holiday(step: Step) -> bool:
    """Over a weekend or from Christmas to New Year, all desks may earn a thousandth of a day."""
    days = map(_date, range(step.first, step.last + 1))
    return -5 < step.power < 0 and all(
        day.weekday() > 4 or not (1, 2) < (day.month, day.day) < (12, 24) for day in days
    )


def _median_desk(desks: list[Sizes]) -> Sizes:
    """The median over the desks, on the days that most of them have."""
    days = desks[0].days
    if not all(np.array_equal(desk.days, days) for desk in desks):
        days = np.unique(np.concatenate([desk.days for desk in desks]))
    table = np.full((len(days), len(desks)), np.nan)
    for number, desk in enumerate(desks):
        rows = slice(None) if len(desk.days) == len(days) else days.searchsorted(desk.days)
        table[rows, number] = desk.decades
    table.sort(axis=1)
    counts = np.count_nonzero(~np.isnan(table), axis=1)
    rows = np.flatnonzero(counts >= max(FEWEST_POOLED, len(desks) / 2))
    middle = table[rows, counts[rows] // 2] + table[rows, (counts[rows] - 1) // 2]
    return Sizes(days[rows], middle / 2)


def _share_of_step(column: Column, step: Step) -> float:
    """How much of a step a column takes: about 1 if it has the new unit, and NaN if unknown."""
    at = column.days.searchsorted(step.first)
    end = max(column.days.searchsorted(step.last, "right"), at + FEWEST_VARS)
    near = slice(max(at - LONGEST_RUN, 0), end)
    sizes = Sizes.of(column.days[near], column.values[near])
    before, after = sizes.decades[sizes.days < step.first], sizes.between(step.first, step.last)
    if not len(before) or not len(after):
        return np.nan
    return (median(after) - median(before)) / step.power


def _merged_desk(
    book: str, stored: list[Column], delivered: list[Column]
) -> tuple[list[Column], list[Found]]:
    """A desk's columns as the delivery would leave them, and those that it restates whole."""
    untouched = {(column.model, column.name): column for column in stored}
    columns, restated = [], []
    for new in delivered:
        old = untouched.pop((new.model, new.name), None)
        if old is None and new.name in PNL:
            old = next((column for column in stored if column.name == new.name), None)
        if old is None:
            columns.append(new)
        elif new.days[0] > old.days[-1]:
            days = np.concatenate((old.days[-YEAR:], new.days))
            values = np.concatenate((old.values[-YEAR:], new.values))
            columns.append(Column(new.model, new.name, days, values, days > old.days[-1]))
        else:
            column, before = _corrected(old, new)
            columns.append(column)
            restated += _restatement(book, column, before)
    for old in untouched.values():
        start = max(old.days.searchsorted(min(new.days[0] for new in delivered)) - YEAR, 0)
        columns.append(Column(old.model, old.name, old.days[start:], old.values[start:]))
    return columns, restated


def _corrected(old: Column, new: Column) -> tuple[Column, Array]:
    """The merged column, and what each of its cells held before."""
    if np.array_equal(old.days, new.days[: len(old.days)]):
        days, now = new.days, new.values
        before = np.concatenate((old.values, np.full(len(days) - len(old.days), np.nan)))
    else:
        is_added = positions_in(old.days.view("M8[D]"), new.days.view("M8[D]")) < 0
        days = np.sort(np.concatenate((old.days, new.days[is_added])), kind="stable")
        before, now = np.full((2, len(days)), np.nan)
        before[days.searchsorted(old.days)] = old.values
        now[days.searchsorted(new.days)] = new.values
    size, old_size = np.abs(now), np.abs(before)
    is_new = (size > 0) & ~((size < 10 * old_size) & (old_size < 10 * size))
    return Column(new.model, new.name, days, np.where(np.isnan(now), before, now), is_new), before


def _restatement(book: str, column: Column, before: Array) -> list[Found]:
    """Nearly all of a column sent again in another unit, which leaves no step to be seen."""
    assert column.is_new is not None
    is_known = (np.abs(before) > 0) & (column.values != 0)
    rows = np.flatnonzero(column.is_new & is_known)
    if len(rows) < max(FEWEST_VARS, 0.9 * np.count_nonzero(is_known)):
        return []
    shifts = np.log10(np.abs(column.values[rows] / before[rows]))
    if abs(shift := median(shifts)) < 1.7:
        return []
    # Mending all but the latest days to match those days leaves the feed in the unit it has.
    if not column.is_new[np.flatnonzero(is_known)[-FEWEST_VARS:]].any():
        return []
    row = rows[np.flatnonzero(np.abs(shifts - shift) <= np.abs(shifts - shift).min() + 0.1)[-1]]
    day = int(column.days[row])
    return [Found(book, column, Step(day, day, nearest_power(shift)), before[row])]


def _is_delivered(found: Found) -> bool:
    days, is_new = found.column.days, found.column.is_new
    if is_new is None:
        return False
    return bool(is_new[(days >= found.step.first) & (days <= found.step.last)].any())


def _steps_into_the_past(desks: Desks) -> Iterator[Found]:
    """A delivery of a record's first days has only later days to be held against."""
    for book, columns in desks.items():
        for column in columns:
            if column.is_new is None or not column.is_new[:FEWEST_PNLS].any():
                continue
            # The step must lie where the stored days end, seen from the present.
            edge = column.is_new.argmax() + column.is_new[column.is_new.argmax() :].argmin()
            if column.is_new[edge] or np.count_nonzero(~column.is_new[edge:]) < FEWEST_PNLS:
                continue
            mirror = column.backwards()
            for step in _own_steps([other.backwards() for other in columns], mirror):
                if _is_delivered(Found(book, mirror, step)):
                    day = -step.first
                    later = column.values[column.days > day]
                    later = later[np.abs(later) > 0]
                    yield Found(book, column, Step(day, day, step.power), later[0])


def _figures(findings: list[Found], desks: Desks) -> tuple[str, ...]:
    """The figures that stepped, with any P&L that is too short to tell alone but went along."""
    figures = {found.column.figure for found in findings}
    shares = defaultdict(list)
    for found in findings[:MOST_POOLED]:
        for column in desks[found.book]:
            if column.name in PNL and column.figure not in figures:
                shares[column.figure].append(_share_of_step(column, found.step))
    figures |= {name for name, own in shares.items() if np.mean(np.array(own) > 0.6) > 0.5}
    return tuple(figure for figure in FIGURES if figure in figures)


def _change(figures: Sequence[str], factor: float) -> str:
    subject = f"{figures[0]} is"
    if len(figures) > 1:
        subject = f"{', '.join(figures[:-1])} and {figures[-1]} are"
    direction = "larger" if factor > 1 else "smaller"
    return f"{subject} about {max(factor, 1 / factor):,.0f} times {direction}"


def _example(found: Found) -> str:
    column, day = found.column, found.step.first
    has_size = np.abs(column.values) > 0
    row = np.flatnonzero(has_size & (column.days >= day))[0]
    sign = -1 if column.name in PNL else 1
    text = f"{column.figure} {_number(sign * column.values[row])} on {_date(column.days[row])}"
    if found.replaced is not None:
        return f"{text} where the record has {_number(sign * found.replaced)}"
    earlier = column.values[:row][has_size[:row]]
    if column.name in PNL:
        return f"{text} after days of about {_number(median(np.abs(earlier[-QUARTER:])))}"
    return f"{text} after {_number(earlier[-1])}"


def _number(value: float) -> str:
    return f"{value:,.0f}" if abs(value) >= 100 else f"{value:.3g}"


def _date(day: int) -> datetime.date:
    return datetime.date(1970, 1, 1) + datetime.timedelta(int(day))
