"""The positions and prices of `forecast_holdings`: files, folders, globs or a frame."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from typing import Generic, TypeVar

from tailcheck.api.sources import Sources
from tailcheck.holdings.positions import Positions
from tailcheck.records import Series
from tailcheck.sources.holdings.options import PositionOptions
from tailcheck.sources.provenance import Input
from tailcheck.sources.tables.raw import TableOptions

T = TypeVar("T")


@dataclass(frozen=True)
class Read(Generic[T]):
    """What was `found`, how it was read, and a function that gives the hashes of its `files`."""

    found: T
    notes: Sequence[str]
    warnings: Sequence[str]
    inputs: Callable[[], list[Input]]
    files: Sequence[Path]


def read_positions(
    sources: Sources, options: PositionOptions, as_of: date | None
) -> Read[list[Positions]]:
    raise NotImplementedError


def read_prices(
    sources: Sources, options: TableOptions, as_of: date | None
) -> Read[dict[str, Series]]:
    raise NotImplementedError
