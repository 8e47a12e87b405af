"""Figures keyed by desk, model, date and column: one delivery's, or all that a feed has given."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from tailcheck.records import Array, Record

# The model of P&L that arrived with no forecast beside it, and so serves every model of its desk.
ANY_MODEL = ""


@dataclass(frozen=True)
class DatedCells:
    """Rows of figures, in which NaN is no cell.

    `keys` are pairs of a desk and a model, and `series` is each row's place among them.
    """

    keys: Sequence[tuple[str, str]]
    series: Array
    dates: Array
    columns: Mapping[str, Array]

    @classmethod
    def of(cls, records: Sequence[Record]) -> "DatedCells":
        names = dict.fromkeys(name for record in records for name in record.columns)
        columns = {
            name: np.concatenate([_column(record, name) for record in records]) for name in names
        }
        return cls(
            [(record.book, record.model) for record in records],
            np.repeat(np.arange(len(records)), [len(record) for record in records]).astype(int),
            np.concatenate([np.empty(0, "datetime64[D]"), *(r.dates for r in records)]),
            columns,
        )

    def __len__(self) -> int:
        return len(self.dates)

    def __getitem__(self, rows: slice | Array) -> "DatedCells":
        columns = {name: values[rows] for name, values in self.columns.items()}
        return DatedCells(self.keys, self.series[rows], self.dates[rows], columns)

    @property
    def has_outcome(self) -> Array:
        """Whether each row says what happened on its day."""
        known = np.zeros(len(self), bool)
        for name in filter(is_outcome, self.columns):
            known |= ~np.isnan(self.columns[name])
        return known

    def with_keys(self, keys: Sequence[tuple[str, str]]) -> "DatedCells":
        return replace(self, keys=keys)

    def records(self) -> list[Record]:
        """One for each desk and model that has a row, with the columns in which it has a figure."""
        place = (self.series.astype(np.int64) << 32) + self.dates.astype(np.int64)
        cells = self if np.all(place[1:] > place[:-1]) else self[np.argsort(place, kind="stable")]
        edges = np.searchsorted(cells.series, np.arange(len(self.keys) + 1))
        records = []
        for (book, model), (start, stop) in zip(self.keys, pairwise(edges), strict=True):
            if stop > start:
                columns = {name: values[start:stop] for name, values in cells.columns.items()}
                filled = {name: v for name, v in columns.items() if not np.isnan(v).all()}
                records.append(Record(book, model, cells.dates[start:stop], filled))
        return records


def _column(record: Record, name: str) -> Array:
    return record.columns[name] if name in record.columns else np.full(len(record), np.nan)


def is_outcome(column: str) -> bool:
    """Whether the column says what happened on its day, which a forecast does not."""
    return is_pnl(column) or column in ("pit", "close", "move", "quantity", "value", "weight")


def is_pnl(column: str) -> bool:
    """Whether the column is a desk's P&L, or the unit price that gives it."""
    return column.endswith("loss") or column == "unit_price"


def kind_of(column: str) -> str:
    """What a column still is if a setting changes, such as a VaR of whatever level."""
    if is_pnl(column) or column in ("close", "move"):
        return "outcome"
    return column.rstrip("0123456789_")


NO_CELLS = DatedCells.of([])
