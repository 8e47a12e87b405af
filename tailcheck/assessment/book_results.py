"""An assessment's rows, book by book, as the report and the summary read them."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from tailcheck.assessment.assess import Assessment
from tailcheck.records import Array, Record, Row
from tailcheck.records.arrow_rows import arrow_rows
from tailcheck.rules.regimes import DEFAULT_REGIMES


class Result(NamedTuple):
    """A result is a row of the `backtests` view, with None for a missing value."""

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
    faults: str | None


@dataclass(frozen=True)
class About:
    """This is what is known of a book apart from its results.

    `source` is where its figures come from, `horizon` the days that a row spans, `challenger` the
    name of our own model on a desk's P&L, and `regimes` those that were chosen for the book.
    `closed` is the last day of a desk that has been closed. `parent` is its node in the desk
    tree, and `is_node` says that it is itself the sum of other books.
    """

    kind: str
    source: str
    horizon: int = 1
    challenger: str | None = None
    regimes: tuple[str, ...] = field(default=DEFAULT_REGIMES, kw_only=True)
    closed: date | None = field(default=None, kw_only=True)
    parent: str | None = field(default=None, kw_only=True)
    is_node: bool = field(default=False, kw_only=True)


@dataclass(frozen=True)
class BookResults:
    """This is one book's part of an assessment, in which a view is looked up by its name."""

    name: str
    about: About
    records: list[Record]
    tables: Mapping[str, pa.Table]
    daily: Mapping[tuple[str, str], list[Record]]
    fits: Sequence[Row] = ()

    def rows(self, view: str) -> list[Row]:
        table = self.tables.get(view)
        return table.to_pylist() if table is not None and len(table) else []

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
