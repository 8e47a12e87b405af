"""What a report is made from, whether that comes from a database or from one file."""

from dataclasses import dataclass, field
from datetime import date
from functools import cached_property
from typing import Any, NamedTuple

from tailcheck.backtests.monitoring import Restart
from tailcheck.records import Record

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


@dataclass(frozen=True)
class BookResults:
    """`cells` holds the observed counts by model and block."""

    name: str
    description: str
    horizon: int
    records: list[Record]
    results: list[Result]
    cells: dict[tuple[str, str], list[int]]
    ranking: list[Row] = field(default_factory=list)
    fits: list[Row] = field(default_factory=list)

    @cached_property
    def _by_key(self) -> dict[tuple[str, str, str], Result]:
        return {(row.model, row.block, row.test): row for row in self.results}

    def result(self, model: str, block: str, test: str) -> Result | None:
        return self._by_key.get((model, block, test))


@dataclass(frozen=True)
class Context:
    """`block` is the one whose verdict leads. `changes` is None if nothing came before."""

    title: str
    block: str
    provenance: list[tuple[str, str]]
    problems: list[Row]
    readings: list[str]
    changes: list[Row] | None = None
    threshold: float = 20.0
    restart: Restart = "yearly"
