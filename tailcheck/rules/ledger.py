"""A record as a supervisor reads it: on business days, with its missing and waived exceptions."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from tailcheck.records import Array, Record, level_tag, positions_in
from tailcheck.rules.calendars import Calendar
from tailcheck.rules.register import ACTUAL, GAIN, HYPOTHETICAL, MISSING, Entry, waived_days
from tailcheck.rules.terms import Terms


@dataclass(frozen=True)
class Breaches:
    """Of one kind of P&L at one level, by day. `beyond` and `missing` include the `waived` days."""

    beyond: Array
    missing: Array
    waived: Array

    def counted(self, with_missing: bool) -> Array:
        return (self.beyond | self.missing if with_missing else self.beyond) & ~self.waived


@dataclass(frozen=True)
class Ledger:
    """`only_actual` says that the tested P&L is the actual one."""

    record: Record
    calendar: Calendar = field(default_factory=Calendar)
    entries: Sequence[Entry] = ()
    only_actual: bool = False
    terms: Terms = field(default_factory=Terms)

    def __len__(self) -> int:
        return len(self.record)

    def __getitem__(self, days: slice) -> "Ledger":
        """Rules that read the same days share their breaches."""
        span = days.indices(len(self))
        if span == (0, len(self), 1):
            return self
        if span not in self._parts:
            self._parts[span] = replace(self, record=self.record[days])
        return self._parts[span]

    @cached_property
    def _parts(self) -> dict[tuple[int, int, int], "Ledger"]:
        return {}

    def knows(self, level: float) -> bool:
        return level in self.record.var_levels or "pit" in self.record.columns

    def losses(self, level: float) -> dict[str, Array]:
        """By kind of P&L, the tested one first. With no VaR at this level, only that one."""
        columns = self.record.columns
        tested = columns.get("loss", np.full(len(self), np.nan))
        found = {ACTUAL if self.only_actual else HYPOTHETICAL: tested}
        if level in self.record.var_levels and "actual_loss" in columns:
            found[ACTUAL] = columns["actual_loss"]
        return found

    def breaches(self, level: float) -> dict[str, Breaches]:
        if level not in self._breaches:
            (tested, _), *others = self.losses(level).items()
            series = {tested: self.record.exceptions(level)}
            for kind, loss in others:
                series[kind] = np.heaviside(
                    loss - self.record.columns[f"var_{level_tag(level)}"], 0
                )
            self._breaches[level] = {k: self._marked(v, level, k) for k, v in series.items()}
        return self._breaches[level]

    @cached_property
    def _breaches(self) -> dict[float, dict[str, Breaches]]:
        return {}

    def gain_limit(self, level: float) -> Array | None:
        """The VaR itself, unless the file has one for gains."""
        columns = self.record.columns
        return (
            columns.get("gain_var", columns.get(f"var_{level_tag(level)}"))
            if "loss" in columns
            else None
        )

    def gains(self, level: float) -> Breaches:
        limit, columns = self.gain_limit(level), self.record.columns
        if limit is None:
            return self._marked(np.heaviside(round(1 - level, 12) - columns["pit"], 1), level, GAIN)
        return self._marked(np.heaviside(-columns["loss"] - limit, 0), level, GAIN)

    def _marked(self, series: Array, level: float, kind: str) -> Breaches:
        beyond, missing = series == 1, np.isnan(series)
        if not self.entries:
            return Breaches(beyond, missing, np.zeros(len(series), bool))
        dates, model = self.record.dates, self.record.model
        waived = beyond & waived_days(self.entries, dates, model, level, kind)
        # A missing day is entered once, at 99%.
        waived |= missing & waived_days(self.entries, dates, model, 0.99, MISSING)
        return Breaches(beyond, missing, waived)


def without_idle_holidays(record: Record, calendar: Calendar) -> Record:
    """A holiday counts only if the desk has a P&L on it."""
    idle = calendar.is_closed(record.dates)
    if not idle.any():
        return record
    outcomes = [name for name in record.columns if name.endswith("loss")] or ["pit"]
    for name in outcomes:
        idle &= ~(np.abs(record.columns[name]) > 0)
    return record if idle.all() else record[~idle]


def on_business_days(record: Record, calendar: Calendar) -> Record:
    """With an empty row for each business day that is absent between its first and last."""
    if not (calendar.name and record.is_dated):
        return record
    record = without_idle_holidays(record, calendar)
    dates = np.union1d(record.dates, calendar.days(record.dates[0], record.dates[-1]))
    if len(dates) == len(record):
        return record
    places = positions_in(record.dates, dates)
    columns = {name: np.append(values, np.nan)[places] for name, values in record.columns.items()}
    return Record(record.book, record.model, dates, columns)
