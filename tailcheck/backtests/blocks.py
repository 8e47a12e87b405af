"""The stretches of a record that are tested."""

from dataclasses import dataclass, field, replace
from itertools import pairwise

import numpy as np

from tailcheck.backtests.basis import NullBasis, uniform_pit
from tailcheck.records import Array, Record, years_of

ALL = "all"
LAST_250 = "last_250"
RECENT = {LAST_250: 250, "last_750": 750, "last_1000": 1000}
HEADLINE = (ALL, *RECENT)


@dataclass(frozen=True)
class Block:
    name: str
    record: Record
    basis: NullBasis = field(default_factory=NullBasis)
    idle_days: int = 0

    def trials(self) -> "Block":
        """Without its days with no position, and with no ES that is not positive."""
        record = self.record.trials()
        unusable = {
            name: np.where(values > 0, values, np.nan)
            for name, values in record.columns.items()
            if name.startswith("es_") and np.count_nonzero(values <= 0)
        }
        if unusable:
            record = replace(record, columns=record.columns | unusable)
        return Block(self.name, record, self.basis, len(self.record) - len(record))

    def column(self, name: str, as_given: bool) -> Array:
        return self.record.columns[name] if as_given or name != "pit" else uniform_pit(self.record)


def headline_blocks(record: Record) -> list[Block]:
    """The whole record and its latest days; a short record gives all it has."""
    return [Block(ALL, record), *(Block(name, record[-days:]) for name, days in RECENT.items())]


def calendar_blocks(record: Record, years: int, first_year: int | None = None) -> list[Block]:
    """Blocks of whole years from `first_year`. An unfinished one already has its final name."""
    if not record.is_dated:
        return []
    earliest, latest = years_of(record.dates[[0, -1]]).tolist()
    origin = earliest if first_year is None else first_year
    opening = np.arange(earliest - (earliest - origin) % years, latest + 1 + years, years)
    edges = np.searchsorted(
        record.dates, (opening - 1970).astype("datetime64[Y]").astype("datetime64[D]")
    )
    return [
        Block(f"{first}" if years == 1 else f"{first}-{first + years - 1}", record[start:stop])
        for first, (start, stop) in zip(opening, pairwise(edges), strict=False)
        if start < stop
    ]


def every_block(record: Record, years: int | None, first_year: int | None = None) -> list[Block]:
    """With no `years`, the whole record is the only block."""
    if years is None:
        return [Block(ALL, record)]
    return headline_blocks(record) + calendar_blocks(record, years, first_year)
