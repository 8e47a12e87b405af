"""Apply deliveries to a feed's record, in the order in which they came.

A figure adds a cell or corrects one. What a delivery lacks stays, but for a restatement.
"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from typing import NamedTuple

import numpy as np

from tailcheck.records import Array
from tailcheck.sources.deliveries.cells import ANY_MODEL, DatedCells, is_outcome, kind_of

# A file that spans a desk's record and lacks more of its days than this was cut or filtered.
MOST_RESTATED = 0.02
# Below this, two figures differ only by the rounding of a change of scale.
ROUNDING = 1e-12


class Correction(NamedTuple):
    book: str
    date: date
    column: str
    old: float
    new: float


@dataclass(frozen=True)
class Change:
    """What one delivery did, counted in days of desks, with the first case of each kind.

    `since` is the earliest day that it changed.
    """

    added: int = 0
    corrected: int = 0
    removed: int = 0
    since: date | None = None
    first_corrected: Correction | None = None
    first_removed: tuple[str, date] | None = None


class Merger:
    """A feed's record, with room for the rows of some deliveries.

    Each desk, day and model that occurs anywhere has a slot, in that order. So a delivery is
    applied in a time that does not depend on the length of the record.
    """

    def __init__(self, kept: DatedCells, deliveries: Sequence[DatedCells]) -> None:
        self.deliveries = deliveries
        every = [kept, *deliveries]
        # The deliveries of one stack of files share one list of keys.
        lists = {id(cells.keys): cells.keys for cells in every}
        self.keys = list(dict.fromkeys(key for keys in lists.values() for key in keys))
        number = {key: place for place, key in enumerate(self.keys)}
        numbers = {i: np.array([number[key] for key in keys], int) for i, keys in lists.items()}
        series = np.concatenate([numbers[id(cells.keys)][cells.series] for cells in every])
        slots = self._lay_out(series, np.concatenate([cells.dates for cells in every]))
        own, *self._slots = np.split(slots, np.cumsum([len(cells) for cells in every])[:-1])

        names = dict.fromkeys(name for cells in every for name in cells.columns)
        self.columns = {name: np.full(len(self.series), np.nan) for name in names}
        self.present = np.zeros(len(self.series), bool)
        self.present[own] = True
        for name, values in kept.columns.items():
            self.columns[name][own] = values
        self._measure_spans()

    def _lay_out(self, series: Array, dates: Array) -> Array:
        """Number the slots and the days of desks, and return the slot of each row."""
        self.books, book_of = np.unique([book for book, _ in self.keys], return_inverse=True)
        models, model_of = np.unique([model for _, model in self.keys], return_inverse=True)
        days = dates.astype(np.int64) - dates.astype(np.int64).min(initial=0)
        day_code = book_of[series] * (days.max(initial=0) + 1) + days
        code = day_code * len(models) + model_of[series]
        _, first, slots = np.unique(code, return_index=True, return_inverse=True)
        self.series, self.dates = series[first], dates[first]
        self.book = book_of[self.series]
        starts = np.diff(day_code[first], prepend=-1) != 0
        self.day, self.day_start = np.cumsum(starts) - 1, np.flatnonzero(starts)
        # Its name sorts first, so it is the first slot of its day.
        self.is_shared = np.array([model == ANY_MODEL for _, model in self.keys], bool)[self.series]
        self.has_shared = bool(self.is_shared.any())
        return slots

    def _measure_spans(self) -> None:
        """Each desk's first day, and the last on which it has an outcome, as numbers of days."""
        self.first_day = np.full(len(self.books), len(self.day_start))
        self.last_day = np.full(len(self.books), -1)
        self._widen_spans(np.flatnonzero(self.present))

    def _widen_spans(self, slots: Array) -> None:
        np.minimum.at(self.first_day, self.book[slots], self.day[slots])
        observed = np.zeros(len(slots), bool)
        for name in filter(is_outcome, self.columns):
            observed |= ~np.isnan(self.columns[name][slots])
        np.maximum.at(self.last_day, self.book[slots[observed]], self.day[slots[observed]])

    def record(self, since: date | None = None) -> DatedCells:
        """The record as it now stands, by desk and model, and then by date."""
        wanted = self.present & (self.dates >= np.datetime64(since or date.min))
        slots = np.flatnonzero(wanted)
        slots = slots[np.argsort(self.series[slots], kind="stable")]
        columns = {name: values[slots] for name, values in self.columns.items()}
        return DatedCells(self.keys, self.series[slots], self.dates[slots], columns)

    def apply(self, number: int, may_restate: bool, only_adds: bool = False) -> Change:
        """Take the delivery of that number. Only one with P&L and forecasts `may_restate`.

        One that is taken after later ones `only_adds` the cells that they lacked.
        """
        slots, columns = self._slots[number], self.deliveries[number].columns
        removed = self._restated(slots) if may_restate and not only_adds else slots[:0]
        self._clear(removed)
        counted = np.ones(len(slots), bool)
        if self.has_shared:
            self._inherit_shared(slots)
            slots, rows, counted = self._spread_shared(slots)
            columns = {name: values[rows] for name, values in columns.items()}

        gained, corrected, example = ~self.present[slots], np.zeros(len(slots), bool), None
        for name, new in columns.items():
            old, given = self.columns[name][slots], ~np.isnan(new)
            if only_adds:
                given &= np.isnan(old)
            differs = counted & given & (np.abs(new - old) > ROUNDING * np.abs(old))
            if example is None and differs.any():
                row = int(differs.argmax())
                example = Correction(*self._place(slots[row]), name, old[row], new[row])
            gained |= given & np.isnan(old)
            corrected |= differs
            self.columns[name][slots[given]] = new[given]
        self.present[slots] = True
        self._widen_spans(slots)

        changed = slots[(gained & counted) | corrected]
        corrected_days = self._count_days(slots[corrected])
        return Change(
            self._count_days(changed) - corrected_days,
            corrected_days,
            self._count_days(removed),
            self.dates[changed].min().item() if len(changed) else None,
            example,
            self._place(removed[0]) if len(removed) else None,
        )

    def _count_days(self, slots: Array) -> int:
        return len(set(self.day[slots].tolist()))

    def _place(self, slot: int) -> tuple[str, date]:
        return str(self.books[self.book[slot]]), self.dates[slot].item()

    def _clear(self, slots: Array) -> None:
        self.present[slots] = False
        for values in self.columns.values():
            values[slots] = np.nan

    def _spans(self, slots: Array) -> tuple[Array, Array]:
        """The first and last day that these slots have of each desk."""
        first, last = np.full(len(self.books), len(self.day_start)), np.full(len(self.books), -1)
        np.minimum.at(first, self.book[slots], self.day[slots])
        np.maximum.at(last, self.book[slots], self.day[slots])
        return first, last

    def _restated(self, slots: Array) -> Array:
        """The slots that go, because the delivery spans their desk and lacks only a few days."""
        first, last = self._spans(slots)
        spanned = (first <= self.first_day) & (last >= self.last_day) & (self.last_day >= 0)
        if not spanned.any():
            return slots[:0]
        carried = np.isin(self.series, self.series[slots]) | self.is_shared
        stored = self.present & carried & spanned[self.book] & (self.day <= last[self.book])
        lacking = stored & ~np.isin(self.day, self.day[slots])

        def days_by_desk(where: Array) -> Array:
            books = self.book[self.day_start[np.unique(self.day[where])]]
            return np.bincount(books, minlength=len(self.books))

        is_restated = days_by_desk(lacking) <= MOST_RESTATED * days_by_desk(stored)
        return np.flatnonzero(lacking & is_restated[self.book])

    def forget(self, numbers: Sequence[int]) -> None:
        """Drop the earlier reading of these deliveries: on their days, their kinds of figure."""
        days: dict[str, Array] = defaultdict(lambda: np.zeros(len(self.day_start), bool))
        for number in numbers:
            for name, own in self._cells_of(number).items():
                days[kind_of(name)][own] = True
        touched, is_left = np.zeros((2, len(self.day)), bool)
        for name, values in self.columns.items():
            forgotten = days[kind_of(name)][self.day]
            values[forgotten] = np.nan
            touched |= forgotten
            is_left |= ~np.isnan(values)
        self.present &= is_left | ~touched
        self._measure_spans()

    def _inherit_shared(self, slots: Array) -> None:
        """A model's new row starts with the P&L that has been waiting for it."""
        new = slots[~self.present[slots] & ~self.is_shared[slots]]
        shared = self.day_start[self.day[new]]
        waiting = self.is_shared[shared]
        for values in self.columns.values():
            values[new[waiting]] = values[shared[waiting]]

    def _spread_shared(self, slots: Array) -> tuple[Array, Array, Array]:
        """Add the slots of the models that P&L with no model of its own also goes to.

        Returns all the slots, the delivery's row for each, and those that count as a change.
        """
        rows, counted = np.arange(len(slots)), np.ones(len(slots), bool)
        found_slots, found_rows = [slots], [rows]
        following, own = slots[self.is_shared[slots]], rows[self.is_shared[slots]]
        while len(following):
            following = following + 1
            is_same_day = self.day.take(following, mode="clip") == self.day[slots[own]]
            is_same_day &= following < len(self.day)
            following, own = following[is_same_day], own[is_same_day]
            present = self.present[following]
            found_slots.append(following[present])
            found_rows.append(own[present])
            counted[own[present]] = False
        every = np.concatenate(found_slots)
        further = np.ones(len(every) - len(slots), bool)
        return every, np.concatenate(found_rows), np.append(counted, further)

    def _cells_of(self, number: int) -> dict[str, Array]:
        """By column, the days on which the delivery has a figure."""
        days, columns = self.day[self._slots[number]], self.deliveries[number].columns
        return {name: days[~np.isnan(values)] for name, values in columns.items()}

    def is_made_good(self, held: int, later: Sequence[int]) -> bool:
        """Whether later deliveries have sent its cells again, so that the record lacks none."""
        cells = self._cells_of(held)
        for name, days in cells.items():
            if not np.isin(days, self.day[~np.isnan(self.columns[name])]).all():
                return False
        return any(
            np.isin(days, cells.get(name, days[:0])).any()
            for number in later
            for name, days in self._cells_of(number).items()
        )

    def covers(self, number: int, other: int) -> bool:
        """Whether the one delivery has a figure wherever the other has."""
        own = self._cells_of(number)
        return all(
            np.isin(days, own.get(name, days[:0])).all()
            for name, days in self._cells_of(other).items()
        )
