"""What a public view is to the code: its columns, and the producer of its rows."""

import hashlib
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from tailcheck.assessment.book import AssessedBook, AssessmentSettings
from tailcheck.backtests.basis import TestedRecord
from tailcheck.records import Array, Record
from tailcheck.rules.ledger import Ledger

TYPES = {
    "text": pa.string(),
    "date": pa.date32(),
    "short": pa.int16(),
    "int": pa.int32(),
    "real": pa.float64(),
    "flag": pa.bool_(),
    "levels": pa.map_(pa.string(), pa.float64()),
}


class Scope(NamedTuple):
    """Stored rows that new ones replace. None stands for any value."""

    book: str
    model: str | None = None
    block: str | None = None
    since: date | None = None


class WantedDays(NamedTuple):
    """The days of one model whose rows are wanted: all, those from `since`, or the last alone."""

    assessed: AssessedBook
    tested: TestedRecord
    since: np.datetime64 | None = None
    last_only: bool = False

    @property
    def ledger(self) -> Ledger:
        return self.assessed.ledgers[self.tested.record.model]

    def first_in(self, dates: Array) -> int:
        if self.last_only:
            return max(len(dates) - 1, 0)
        return 0 if self.since is None else int(np.searchsorted(dates, self.since))


class Produced(NamedTuple):
    frames: list[pd.DataFrame]
    replaces: list[Scope]


@dataclass(frozen=True, eq=False)
class View:
    """`columns` is as in "book, n:int, p_value:real"; a column with no type is text."""

    name: str
    columns: str

    def __eq__(self, other: object) -> bool:
        """By name, so that a view which comes back from a cluster is still the same one."""
        return isinstance(other, View) and other.name == self.name

    def __hash__(self) -> int:
        return hash(self.name)

    @cached_property
    def schema(self) -> pa.Schema:
        parts = (column.strip().partition(":") for column in self.columns.split(","))
        return pa.schema((name, TYPES[kind or "text"]) for name, _, kind in parts)

    def table(self, frames: Sequence[pd.DataFrame]) -> pa.Table:
        """With NULL for NaN, and in a column that a frame lacks."""
        parts = [self._typed(frame, len(frame)) for frame in frames if len(frame)]
        return pa.concat_tables(parts) if parts else self.schema.empty_table()

    def table_of_days(self, records: Sequence[Record]) -> pa.Table:
        """A row for each day of each record."""
        if not records:
            return self.schema.empty_table()
        owner = np.repeat(np.arange(len(records)), [len(record) for record in records])
        columns: dict[str, Any] = {
            "book": pa.array([record.book for record in records]).take(owner),
            "model": pa.array([record.model for record in records]).take(owner),
            "date": np.concatenate([record.dates for record in records]),
        }
        dtypes = {name: values.dtype for r in records for name, values in r.columns.items()}
        for name, dtype in dtypes.items():
            absent = np.datetime64("NaT", "D") if np.issubdtype(dtype, np.datetime64) else np.nan
            columns[name] = np.concatenate(
                [r.columns[name] if name in r.columns else np.full(len(r), absent) for r in records]
            )
        return self._typed(columns, len(owner))

    def _typed(self, columns: Any, rows: int) -> pa.Table:
        def typed(field: pa.Field) -> pa.Array:
            if field.name not in columns:
                return pa.nulls(rows, field.type)
            values = columns[field.name]
            if pa.types.is_map(field.type):
                return pa.array(list(values), field.type)
            array = values if isinstance(values, pa.Array) else pa.array(values, from_pandas=True)
            return (
                pa.nulls(rows, field.type) if array.null_count == rows else array.cast(field.type)
            )

        return pa.table([typed(field) for field in self.schema], schema=self.schema)


@dataclass(frozen=True, eq=False, kw_only=True)
class DerivedView(View):
    """A view that follows from records, and is stored until they or its signature change.

    Raise `revision` with every change that alters its rows. `depends` gives the settings it reads.
    """

    revision: int
    depends: Callable[[AssessmentSettings], object]

    def signature(self, settings: AssessmentSettings) -> str:
        return hashlib.sha256(repr((self.revision, self.depends(settings))).encode()).hexdigest()[
            :16
        ]

    def is_current(self, assessed: AssessedBook) -> bool:
        stored = assessed.signatures.get(self.name)
        return stored is not None and stored == self.signature(assessed.settings)

    def changes(self, assessed: AssessedBook) -> Iterator[tuple[TestedRecord, Array | None]]:
        """Each record whose rows are out of date, with the dates concerned or None for all."""
        is_current = self.is_current(assessed)
        for tested in assessed.tested:
            dates = assessed.changed_dates[tested.record.model] if is_current else None
            if dates is None or len(dates):
                yield tested, dates


@dataclass(frozen=True, eq=False, kw_only=True)
class TableView(DerivedView):
    """`produce` takes many books at once. `shown` picks the rows that a report needs."""

    produce: Callable[["TableView", Sequence[AssessedBook]], Produced]
    shown: pc.Expression | None = None


@dataclass(frozen=True, eq=False, kw_only=True)
class DailyView(DerivedView):
    """Dated rows for each model, which depend on no later day.

    `produce` gives groups of columns, `date` among them; none if the view does not apply. `shown`
    are the columns that a report needs on every day. With none, it needs the whole of the last day.
    """

    produce: Callable[[WantedDays], Iterable[Mapping[str, Array]]]
    shown: tuple[str, ...] = ()
