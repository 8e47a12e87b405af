"""The track record of one model on one book."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from functools import cached_property

import numpy as np

from tailcheck.records.levels import level_tag, levels_of
from tailcheck.records.series import Array, Series, positions_in, values_on

REPORTED, CHALLENGER = "reported", "auto"
# Positive amounts that only the supervisors' rules read, and that may have gaps.
RULE_FIGURES = ("stressed_var", "ten_day_var", "imcc", "ses", "gain_var", "nav", "benchmark_var")
FEWEST_FOR_STEP, NOT_DAILY_FROM = 5, 3
# A PIT from 250 scenarios moves in steps of 0.004, and interpolation rules differ by a step.
PIT_TOLERANCE = 0.0081


@dataclass(frozen=True)
class Record:
    """Equally long columns in date order, with NaN for a missing value.

    Columns are `loss`, `pit`, `var_<level>` and `es_<level>`; a desk may add `actual_loss` and
    `theoretical_loss` beside its hypothetical `loss`. Any of them may be absent. `dates` are
    datetime64[D], all NaT for data without dates.
    """

    book: str
    model: str
    dates: Array
    columns: dict[str, Array]

    @classmethod
    def empty(cls, book: str, model: str) -> "Record":
        return cls(book, model, np.empty(0, "datetime64[D]"), {})

    def __len__(self) -> int:
        return len(self.dates)

    def __getitem__(self, days: slice | Array) -> "Record":
        columns = {name: values[days] for name, values in self.columns.items()}
        return Record(self.book, self.model, self.dates[days], columns)

    @cached_property
    def is_dated(self) -> bool:
        return len(self) > 0 and not np.isnat(self.dates[0])

    @cached_property
    def step(self) -> float:
        """The usual number of weekdays from one row to the next; 1 if too few dates can say."""
        if not self.is_dated or len(self) < FEWEST_FOR_STEP:
            return 1.0
        latest = self.dates[-250:]
        if 2 * np.count_nonzero(np.diff(latest.view(np.int64)) == 1) > len(latest):
            return 1.0  # most rows are a day apart, which is quicker to see
        return max(float(np.median(np.busday_count(latest[:-1], latest[1:]))), 1.0)

    @property
    def var_levels(self) -> list[float]:
        """Those with a VaR and a loss to hold against it, highest first."""
        return levels_of(self.columns, "var") if "loss" in self.columns else []

    @cached_property
    def is_idle(self) -> Array:
        """The days with no position: the P&L is zero, and so is every VaR and ES that is given."""
        measures = [v for name, v in self.columns.items() if name.startswith(("var_", "es_"))]
        if not measures or "loss" not in self.columns:
            return np.zeros(len(self), bool)
        idle: Array = self.columns["loss"] == 0
        if not np.count_nonzero(idle):
            return idle
        sizes = np.abs(measures)
        return idle & np.any(sizes == 0, axis=0) & ~np.any(sizes > 0, axis=0)

    @cached_property
    def is_complete(self) -> bool:
        """Whether every value is there, and finite."""
        return bool(np.isfinite(list(self.columns.values())).all())

    def trials(self) -> "Record":
        """Without the days with no position, which are no trials in a statistical test."""
        return self[~self.is_idle] if np.count_nonzero(self.is_idle) else self

    def exceptions(self, level: float) -> Array:
        """1 or 0 for each day, from the VaR if it is given and else the PIT; NaN if unknown."""
        var = self.columns.get(f"var_{level_tag(level)}")
        if var is not None and "loss" in self.columns:
            return np.heaviside(self.columns["loss"] - var, 0.0)
        pit = self.columns.get("pit", np.full(len(self), np.nan))
        if "pit" in self.columns:
            pit = np.where(self.is_idle, 0.5, pit)  # whatever it says, nothing was lost
        return np.heaviside(pit - level, 1.0)

    def without_empty_columns(self) -> "Record":
        """A desk may lack what its neighbours have. One with nothing to test keeps its gaps."""
        if self.is_complete and len(self):
            return self
        columns = {name: v for name, v in self.columns.items() if not np.isnan(v).all()}
        testable = "pit" in columns or ("loss" in columns and levels_of(columns, "var"))
        return Record(self.book, self.model, self.dates, columns) if testable else self

    def on(self, dates: Array, name: str) -> Array:
        """A column on these dates, NaN where it has none."""
        values = self.columns.get(name, np.full(len(self), np.nan))
        return values_on(dates, self.dates, values)

    def between(self, first: date | None, last: date | None) -> "Record":
        start = np.searchsorted(self.dates, np.datetime64(first or date.min))
        return self[start : np.searchsorted(self.dates, np.datetime64(last or date.max), "right")]

    def changes_since(self, old: "Record") -> tuple[Array, Array]:
        """Which days are new or different, and the dates whose old rows no longer hold."""
        positions = positions_in(old.dates, self.dates)
        changed = positions < 0
        for name in {*self.columns, *old.columns}:
            before = np.append(old.columns.get(name, np.full(len(old), np.nan)), np.nan)[positions]
            now = self.columns.get(name, np.nan)
            changed |= (before != now) & ~(np.isnan(before) & np.isnan(now))
        return changed, np.delete(old.dates, positions[~changed])


def pit_against_var(columns: Mapping[str, Array]) -> tuple[Array, Array]:
    """The days on which the PIT contradicts a VaR, and those that either calls an exception."""
    pit, loss = columns["pit"], columns["loss"]
    contradicted, extreme = np.full(len(pit), False), np.full(len(pit), False)
    for level in levels_of(columns, "var"):
        var = columns[f"var_{level_tag(level)}"]
        contradicted |= (loss > var) & (pit < level - PIT_TOLERANCE)
        contradicted |= (loss < var) & (pit > level + PIT_TOLERANCE)
        extreme |= ((loss > var) | (pit >= level)) & ~np.isnan(pit + loss + var)
    return contradicted, extreme


def mostly_contradicted(contradicted: Array, extreme: Array) -> Array:
    """From the counts of those two kinds of day: whether the PIT cannot belong to the VaR."""
    return (contradicted >= 2) & (contradicted > extreme / 2)


def losses_of(records: Sequence[Record]) -> Series:
    """A book's loss on each day, from the first of its dated records that has one."""
    dates = np.concatenate([record.dates for record in records])
    values = np.concatenate([record.on(record.dates, "loss") for record in records])
    known = Series(dates, values)[~np.isnan(values)]
    return known[np.unique(known.dates, return_index=True)[1]]
