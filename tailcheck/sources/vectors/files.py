"""The vectors of some files or of a frame, for a check that keeps nothing."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import date
from pathlib import Path

from tailcheck.scenarios.day import Evening, Vector
from tailcheck.sources.parts.files import parts_of_file
from tailcheck.sources.tables.raw import TableSource
from tailcheck.sources.vectors.table import VectorTable, merged


def tables_in(files: Sequence[Path], source: TableSource) -> Iterator[TableSource]:
    """A Parquet file is left on disk, to be read a few rows at a time."""
    for file in files:
        if file.suffix.lower() in (".parquet", ".pq"):
            yield replace(source, path=file, content=None, frame=None)
        else:
            yield from (part.source(source) for part in parts_of_file(file, source))


class SpooledVectors:
    """A `VectorStore` over tables, of which a later one wins."""

    def __init__(self, tables: Sequence[VectorTable]) -> None:
        self._by_day: dict[date, list[VectorTable]] = defaultdict(list)
        for table in tables:
            for day in table.days:
                self._by_day[day].append(table)

    def evenings(self) -> list[Evening]:
        lists: dict[tuple[str, ...], tuple[str, ...]] = {}
        evenings = []
        for day, tables in sorted(self._by_day.items()):
            books = tuple(sorted({desk for table in tables for desk in table.desks_on(day)}))
            evenings.append(Evening(day, lists.setdefault(books, books)))
        return evenings

    def vectors(self, day: date) -> dict[str, Vector]:
        found: dict[str, Vector] = {}
        for table in self._by_day[day]:
            found = merged(found, table.vectors(day), day)
        return found

    def remembered(self) -> Iterator[tuple[date, str, bytes]]:
        return iter(())

    def remember(self, day: date, key: str, figures: bytes) -> None:
        """Nothing outlasts a check."""
