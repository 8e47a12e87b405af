"""What is assessed: a book's records, the terms that apply to it, and what is already known."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from tailcheck.backtests.monitoring import Monitor
from tailcheck.backtests.settings import Settings
from tailcheck.records import Array, Record


@dataclass(frozen=True)
class Terms:
    """`horizon` is the number of days in a row's period. Blocks are counted from `first_year`."""

    tests: Settings
    monitor: Monitor = field(default_factory=Monitor)
    block_years: int = 1
    first_year: int | None = None
    horizon: int = 1


@dataclass(frozen=True)
class Subject:
    """One book. Its stored rows came from the `previous` records, by model, and each view's from
    the method and terms that its entry in `signatures` stands for."""

    book: str
    records: tuple[Record, ...]
    terms: Terms
    previous: Mapping[str, Record] = field(default_factory=dict)
    signatures: Mapping[str, str] = field(default_factory=dict)

    @cached_property
    def changed_dates(self) -> dict[str, Array | None]:
        """By model: the days that are new, different or gone; None for all of them."""
        return {r.model: _changed_dates(r, self.previous.get(r.model)) for r in self.records}

    @property
    def is_unchanged(self) -> bool:
        return len(self.previous) == len(self.records) and all(
            dates is not None and not len(dates) for dates in self.changed_dates.values()
        )


def _changed_dates(record: Record, previous: Record | None) -> Array | None:
    if previous is None or set(previous.columns) != set(record.columns):
        return None
    changed, outdated = record.changes_since(previous)
    return np.union1d(record.dates[changed], outdated)
