"""What a correct model's rows would look like, where that is not independent uniform PITs."""

import math
from dataclasses import dataclass

import numpy as np

from tailcheck.records import Array, Record
from tailcheck.records.grids import Grid, find_grid, spread

SPREAD_PIT = "spread_pit"


@dataclass(frozen=True)
class Basis:
    """`overlap` is the number of consecutive rows that share a day's P&L.

    With `keeps_counts`, the counting tests ignore the grid, as the papers do for our forecasters.
    """

    grid: Grid | None = None
    overlap: int = 1
    keeps_counts: bool = False

    @property
    def note(self) -> str:
        return f"PITs are {self.grid}, and are spread over their cells" if self.grid else ""


@dataclass(frozen=True)
class Tested:
    """A record with its basis. On a grid it has the further column `spread_pit`."""

    record: Record
    basis: Basis

    @classmethod
    def of(
        cls, record: Record, seed: int, scenarios: int | None, horizon: int, is_own: bool
    ) -> "Tested":
        """`scenarios` is None if the grid is to be found from the PITs, and 0 if there is none."""
        pit, grid = record.columns.get("pit"), None
        if pit is not None:
            grid = Grid(scenarios) if is_own and scenarios else find_grid(pit, scenarios)
        if grid and pit is not None:
            columns = record.columns | {SPREAD_PIT: spread(pit, grid, seed)}
            record = Record(record.book, record.model, record.dates, columns)
        overlap = 1 if is_own else overlap_of(record, horizon)
        return cls(record, Basis(grid, overlap, is_own and grid is not None))


def uniform_pit(record: Record) -> Array:
    """The PIT that is uniform for a correct model."""
    return record.columns.get(SPREAD_PIT, record.columns["pit"])


def overlap_of(record: Record, horizon: int) -> int:
    """Rows without dates are taken as daily."""
    if horizon == 1 or not record.is_dated or len(record) < 2:
        return horizon
    step = np.median(np.busday_count(record.dates[:-1], record.dates[1:]))
    return math.ceil(horizon / max(step, 1))
