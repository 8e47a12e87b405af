"""The stretches of a record that are tested."""

from dataclasses import dataclass, field

import numpy as np

from tailcheck.backtests.basis import Basis, uniform_pit
from tailcheck.records import Array, Record, years_of

ALL = "all"
LAST_YEAR = "last_250"
RECENT = {LAST_YEAR: 250, "last_1000": 1000}
HEADLINE = (ALL, *RECENT)


@dataclass(frozen=True)
class Block:
    name: str
    record: Record
    basis: Basis = field(default_factory=Basis)

    def column(self, name: str, as_given: bool) -> Array:
        return self.record.columns[name] if as_given or name != "pit" else uniform_pit(self.record)


def headline_blocks(record: Record) -> list[Block]:
    """The whole record and its latest days; a short record gives all it has."""
    return [Block(ALL, record), *(Block(name, record[-days:]) for name, days in RECENT.items())]


def calendar_blocks(record: Record, years: int, first_year: int | None = None) -> list[Block]:
    """Blocks of whole years from `first_year`. An unfinished one already has its final name."""
    if not record.is_dated:
        return []
    year = years_of(record.dates)
    origin = year[0] if first_year is None else first_year
    opening, starts = np.unique(year - (year - origin) % years, return_index=True)
    stops = [*starts[1:], len(record)]
    return [
        Block(f"{first}" if years == 1 else f"{first}-{first + years - 1}", record[start:stop])
        for first, start, stop in zip(opening, starts, stops, strict=True)
    ]


def every_block(record: Record, years: int | None, first_year: int | None = None) -> list[Block]:
    """With no `years`, the whole record is the only block."""
    if years is None:
        return [Block(ALL, record)]
    return headline_blocks(record) + calendar_blocks(record, years, first_year)
