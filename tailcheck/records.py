"""Dated series, and the track record of one model on one book."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from datetime import date
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]

REPORTED = "reported"
# A PIT from 250 scenarios moves in steps of 0.004, and interpolation rules differ by a step.
PIT_TOLERANCE = 0.0081


def level_tag(level: float) -> str:
    """0.975 as '975', 0.9 as '90': the suffix of column names and test ids."""
    return f"{level:.8f}"[2:].rstrip("0").ljust(2, "0")


def tag_level(tag: str) -> float:
    return float(f"0.{tag}")


def levels_of(columns: Iterable[str], measure: str) -> list[float]:
    """The levels at which `measure` ('var' or 'es') is among the columns, highest first."""
    tags = [name.partition("_")[2] for name in columns if name.startswith(f"{measure}_")]
    return sorted((tag_level(tag) for tag in tags if tag.isdigit()), reverse=True)


@dataclass(frozen=True)
class Series:
    """Closes or losses on rising datetime64[D] dates, with no missing value."""

    dates: Array
    values: Array

    @classmethod
    def empty(cls) -> "Series":
        return cls(np.empty(0, "datetime64[D]"), np.empty(0))

    def __len__(self) -> int:
        return len(self.dates)

    def __getitem__(self, days: slice | Array) -> "Series":
        return Series(self.dates[days], self.values[days])

    def until(self, end: date | None) -> "Series":
        return self if end is None else self[self.dates <= np.datetime64(end)]

    def differs_from(self, other: "Series") -> Array:
        """Whether each day is absent from `other`, or has another value there."""
        return values_on(self.dates, other.dates, other.values) != self.values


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

    @property
    def is_dated(self) -> bool:
        return len(self) > 0 and not np.isnat(self.dates[0])

    @property
    def var_levels(self) -> list[float]:
        """Those with a VaR and a loss to hold against it, highest first."""
        return levels_of(self.columns, "var") if "loss" in self.columns else []

    def exceptions(self, level: float) -> Array:
        """1 or 0 for each day, from the VaR if it is given and else the PIT; NaN if unknown."""
        var = self.columns.get(f"var_{level_tag(level)}")
        if var is not None and "loss" in self.columns:
            return np.heaviside(self.columns["loss"] - var, 0.0)
        return np.heaviside(self.columns.get("pit", np.full(len(self), np.nan)) - level, 1.0)

    def without_empty_columns(self) -> "Record":
        """A desk may lack what its neighbours have. One with nothing to test keeps its gaps."""
        columns = {name: v for name, v in self.columns.items() if not np.isnan(v).all()}
        testable = "pit" in columns or ("loss" in columns and levels_of(columns, "var"))
        return Record(self.book, self.model, self.dates, columns) if testable else self

    @property
    def has_only_actual(self) -> bool:
        loss, actual = (
            np.isnan(self.columns.get(n, np.nan)).all() for n in ("loss", "actual_loss")
        )
        return bool(loss and not actual)

    def testing_actual_if_alone(self) -> "Record":
        if not self.has_only_actual:
            return self
        columns = {name: values for name, values in self.columns.items() if name != "loss"}
        columns["loss"] = columns.pop("actual_loss")
        return Record(self.book, self.model, self.dates, columns)

    def on(self, dates: Array, name: str) -> Array:
        """A column on these dates, NaN where it has none."""
        values = self.columns.get(name, np.full(len(self), np.nan))
        return values_on(dates, self.dates, values)

    def between(self, first: date | None, last: date | None) -> "Record":
        start = np.searchsorted(self.dates, np.datetime64(first or date.min))
        return self[start : np.searchsorted(self.dates, np.datetime64(last or date.max), "right")]

    def within(self, stored: "Record") -> "Record":
        """This record, between the days of `stored` on either side of it.

        One that reaches back as far as `stored` is no extract but a replacement.
        """
        if not (len(self) and len(stored)):
            return self if len(self) else stored
        lead, rest = stored[stored.dates < self.dates[0]], stored[stored.dates > self.dates[-1]]
        if not len(lead):
            return self
        parts = (lead, self, rest)
        columns = {
            name: np.concatenate([part.on(part.dates, name) for part in parts])
            for name in {**self.columns, **lead.columns}
        }
        return Record(self.book, self.model, np.concatenate([p.dates for p in parts]), columns)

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


def years_of(dates: Array) -> Array:
    return dates.astype("datetime64[Y]").astype(int) + 1970


def values_on(wanted: Array, known: Array, values: Array) -> Array:
    """The `values` of the rising `known` dates on each wanted one; NaN where there is none."""
    return np.append(values, np.nan)[positions_in(known, wanted)]


def positions_in(known: Array, wanted: Array) -> Array:
    """Where each wanted date is among the rising `known` ones; -1 if it is not."""
    positions = np.searchsorted(known, wanted)
    found = np.append(known, np.datetime64("NaT"))[positions] == wanted
    return np.where(found, positions, -1)
