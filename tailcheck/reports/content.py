"""An assessment's rows, book by book, as the report and the summary read them."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from functools import cached_property
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from tailcheck.assessment.assess import Assessment
from tailcheck.backtests.monitoring import Monitor
from tailcheck.backtests.settings import BacktestSettings
from tailcheck.records import REPORTED, Array, Finding, Record
from tailcheck.reports.arrow_formats import arrow_rows
from tailcheck.reports.kernel_curves import kernel_curves

Row = dict[str, Any]


class Result(NamedTuple):
    """A row of the `backtests` view, with None for a missing value."""

    book: str
    model: str
    block: str
    start_date: date | None
    end_date: date | None
    n: int
    test: str
    statistic: float | None
    p_value: float | None
    p_finite: float | None
    light: str | None
    note: str | None
    p_adjusted: float | None


class About(NamedTuple):
    """A book's kind, where its figures come from, the days in a row's period, and our rival
    model."""

    kind: str
    source: str
    horizon: int = 1
    challenger: str | None = None

    def __str__(self) -> str:
        origin = "Reported in" if self.kind == REPORTED else f"{self.kind.capitalize()} on"
        return f"{origin} {self.source}"


@dataclass(frozen=True)
class BookResults:
    """One book's part of an assessment. A view is looked up by its name."""

    name: str
    about: About
    records: list[Record]
    tables: Mapping[str, pa.Table]
    daily: Mapping[tuple[str, str], list[Record]]
    fits: Sequence[Row] = ()

    def rows(self, view: str) -> list[Row]:
        return self.tables[view].to_pylist() if view in self.tables else []

    def days(self, view: str, model: str) -> Mapping[str, Array]:
        """The columns of a daily view; none if it does not apply."""
        found = self.daily.get((view, model))
        return found[0].columns if found else {}

    def latest(self, view: str, model: str) -> list[Row]:
        """A daily view's rows on its last date, such as one for each regime."""
        parts = self.daily.get((view, model), ())
        return [row for part in parts for row in _rows(part[_last_date_from(part) :])]

    def since(self, view: str, model: str, first: date | None) -> list[Row]:
        parts = self.daily.get((view, model), ())
        return [
            row for part in parts for row in _rows(part.between(first, None) if first else part)
        ]

    @cached_property
    def results(self) -> list[Result]:
        return list(map(Result._make, arrow_rows(self.tables["backtests"].select(Result._fields))))

    @cached_property
    def _by_key(self) -> dict[tuple[str, str, str], Result]:
        return {(row.model, row.block, row.test): row for row in self.results}

    def result(self, model: str, block: str, test: str) -> Result | None:
        return self._by_key.get((model, block, test))

    @cached_property
    def cells(self) -> dict[tuple[str, str], list[int]]:
        """The observed counts by model and block."""
        found = defaultdict(list)
        columns = self.tables["cell_counts"].select(["cell", "model", "block", "observed"])
        for _, model, block, count in sorted(arrow_rows(columns)):
            found[model, block].append(count)
        return dict(found)


def _last_date_from(days: Record) -> int:
    return int(np.searchsorted(days.dates, days.dates[-1])) if days.is_dated else len(days) - 1


def _rows(days: Record) -> list[Row]:
    """With None for a missing value."""
    columns = {"date": days.dates} | days.columns
    keys = {"book": days.book, "model": days.model}
    return [
        keys
        | {
            name: value if value == value else None
            for name, value in zip(columns, row, strict=True)
        }
        for row in zip(*(values.tolist() for values in columns.values()), strict=True)
    ]


def books_of(
    records: Sequence[Record],
    assessment: Assessment,
    about: Mapping[str, About],
    fits: Sequence[Row] = (),
    tests: Sequence[str] | None = None,
) -> list[BookResults]:
    """Each book that has a day. Naming the `tests` saves time where only a summary is wanted."""
    own: dict[str, list[Record]] = defaultdict(list)
    for record in filter(len, records):
        own[record.book].append(record)
    names, tables = list(own), {}
    for view, table in assessment.tables.items():
        if tests is not None and "test" in table.column_names:
            table = table.filter(pc.field("test").isin(tests))
        tables[view.name] = _by_book(
            table if view.shown is None else table.filter(view.shown), names
        )
    daily: dict[str, dict[tuple[str, str], list[Record]]] = defaultdict(dict)
    for daily_view, found in assessment.days.items():
        for days in found:
            daily[days.book].setdefault((daily_view.name, days.model), []).append(days)
    return [
        BookResults(
            name,
            about[name],
            own[name],
            {view: parts[number] for view, parts in tables.items()},
            daily[name],
            [row for row in fits if row["book"] == name],
        )
        for number, name in enumerate(names)
    ]


def _by_book(table: pa.Table, names: list[str]) -> list[pa.Table]:
    owner = pc.index_in(table["book"], pa.array(names, pa.string())).fill_null(-1).to_numpy()
    order = np.argsort(owner, kind="stable")
    table, edges = table.take(order), np.searchsorted(owner[order], np.arange(len(names) + 1))
    return [table[start:stop] for start, stop in pairwise(edges)]


@dataclass(frozen=True)
class Context:
    """`block` is the one whose verdict leads. `changes` is None if nothing came before."""

    title: str
    block: str
    provenance: list[tuple[str, str]]
    findings: Sequence[Finding]
    readings: list[str]
    bank_wide: Sequence[Row] = ()
    changes: list[Row] | None = None
    monitor: Monitor = field(default_factory=Monitor)
    settings: BacktestSettings = field(default_factory=BacktestSettings)

    @cached_property
    def kernels(self) -> dict[str, Any] | None:
        return kernel_curves(self.settings)

    @property
    def problems(self) -> list[Finding]:
        """The gravest kinds first, and within them the undated and then the latest."""

        def place(finding: Finding) -> tuple[bool, bool, int, str]:
            age = (date.max - (finding.date or date.max)).days
            minor = finding.kind not in ("stale", "jump", "removed")
            return finding.kind != "failed", minor, age, finding.subject

        return sorted(self.findings, key=place)
