"""What a correct model's rows would look like, where that is not independent uniform PITs."""

import math
from dataclasses import dataclass

import numpy as np

from tailcheck.records import Array, Record
from tailcheck.records.grids import Grid, find_grid, spread
from tailcheck.records.record import NOT_DAILY_FROM

SPREAD_PIT = "spread_pit"


@dataclass(frozen=True)
class NullBasis:
    """`overlap` is the number of consecutive rows that share a day's P&L.

    With `keeps_counts`, the counting tests ignore the grid, as the papers do for our forecasters.
    """

    grid: Grid | None = None
    overlap: int = 1
    keeps_counts: bool = False
    has_daily_rows: bool = True
    spans_a_day: bool = True

    @property
    def is_daily(self) -> bool:
        return self.has_daily_rows and self.spans_a_day

    @property
    def note(self) -> str:
        return f"PITs are {self.grid}, and are spread over their cells" if self.grid else ""


@dataclass(frozen=True)
class TestedRecord:
    """A record with its basis. On a grid it has the further column `spread_pit`."""

    record: Record
    basis: NullBasis

    @classmethod
    def of(
        cls, record: Record, seed: int, scenarios: int | None, horizon: int, is_own: bool
    ) -> "TestedRecord":
        """`scenarios` is None if the grid is to be found from the PITs, and 0 if there is none."""
        pit, grid = record.trials().columns.get("pit"), None
        if pit is not None:
            grid = Grid(scenarios) if is_own and scenarios else find_grid(pit, scenarios)
        if grid and pit is not None:
            uniform = np.full(len(record), np.nan)
            uniform[~record.is_idle] = spread(pit, grid, seed)
            columns = record.columns | {SPREAD_PIT: uniform}
            record = Record(record.book, record.model, record.dates, columns)
        step = record.step
        overlap = 1 if is_own else math.ceil(horizon / step)
        has_daily_rows = step < NOT_DAILY_FROM and (horizon == 1 or overlap > 1)
        return cls(
            record,
            NullBasis(grid, overlap, is_own and grid is not None, has_daily_rows, horizon == 1),
        )


def uniform_pit(record: Record) -> Array:
    """The PIT that is uniform for a correct model."""
    return record.columns.get(SPREAD_PIT, record.columns["pit"])
