"""The positions and prices of `forecast_holdings`: files, folders, globs or a frame."""

import hashlib
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from pathlib import Path
from typing import Generic, TypeVar

from tailcheck.api.sources import Sources
from tailcheck.errors import InputError
from tailcheck.holdings.positions import Positions
from tailcheck.records import Series
from tailcheck.sources.deliveries.feed import Feed, Scrutiny, Status, taken
from tailcheck.sources.deliveries.reading import Delivery, in_batches
from tailcheck.sources.holdings.merge import positions_taken
from tailcheck.sources.holdings.options import PositionOptions
from tailcheck.sources.holdings.position_cells import position_deliveries, read_position_parts
from tailcheck.sources.holdings.positions import funds_of
from tailcheck.sources.holdings.prices import closes_of, price_cells, read_price_parts
from tailcheck.sources.parts.files import Part, files_of, parts_of_file
from tailcheck.sources.parts.stacks import as_part
from tailcheck.sources.parts.truncation import cut_off
from tailcheck.sources.provenance import Input, deliveries_inputs
from tailcheck.sources.tables.frames import frame_digest
from tailcheck.sources.tables.raw import RawTable, TableOptions, TableSource
from tailcheck.sources.tables.read import read_table

T = TypeVar("T")
PartsReader = Callable[[Sequence[Part], TableSource, TableOptions], list[Delivery | InputError]]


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
    tables, feed, notes = _Tables(sources, options), Feed(), []
    batches = tables.deliveries(
        read_position_parts, lambda raw: list(position_deliveries(raw, {0: []}, options).values())
    )
    for deliveries, files in batches:
        feed, fates = positions_taken(feed, deliveries, files, Scrutiny())
        for file, (status, change, reason) in zip(files, fates, strict=True):
            if status == Status.REFUSED:
                raise InputError(str(reason))
            if change.first_removed:
                tables.warnings.append(
                    f"{file} replaces an earlier book, and removes {change.removed:,} of its "
                    f"positions, such as {change.first_removed[0]!r}"
                )
            elif change.corrected:
                notes.append(f"{file} corrects {change.corrected:,} of the earlier positions")
    if not (funds := funds_of(feed, sources.stem, str(sources.table.path), as_of)):
        until = f" up to {as_of}" if as_of else ""
        raise sources.table.error(f"it holds no positions{until}; give a table that has some")
    return tables.read(funds, feed, notes)


def read_prices(
    sources: Sources, options: TableOptions, as_of: date | None
) -> Read[dict[str, Series]]:
    def of_frame(raw: RawTable) -> list[Delivery]:
        cells, _, account = price_cells(raw, options)
        return [Delivery(cells, account)]

    tables, feed = _Tables(sources, options), Feed()
    for deliveries, _ in tables.deliveries(read_price_parts, of_frame):
        if len(deliveries) == 1 and not len(feed.cells):
            # With nothing to merge, half the time and memory are saved.
            account = deliveries[0].account
            feed = Feed(deliveries[0].cells, notes=account.notes, warnings=account.warnings)
        else:
            feed = taken(feed, deliveries, "")[0]
    if not (closes := closes_of(feed, as_of)):
        until = f" up to {as_of}" if as_of else ""
        raise sources.table.error(f"it holds no closes{until}; give a table that has some")
    return tables.read(closes, feed, [])


@dataclass
class _Tables:
    """Files are hashed as they are read, since they may change before a report is written."""

    sources: Sources
    options: TableOptions
    files: list[Path] = field(default_factory=list)
    hashes: list[tuple[str, str]] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def deliveries(
        self, read: PartsReader, of_frame: Callable[[RawTable], list[Delivery]]
    ) -> Iterator[tuple[list[Delivery], list[str]]]:
        """In batches, with the name of each one's file. One that cannot be read is an error."""
        source = replace(self.sources.table, conventions={})
        if source.frame is not None:
            deliveries = of_frame(as_part(read_table(source, self.options)))
            yield deliveries, [str(source.path)] * len(deliveries)
            return
        self.files = files_of(self.sources.paths, source, (), self.options.date_order)
        for batch in in_batches(self._parts()):
            deliveries = []
            for found in read(batch, source, self.options):
                if isinstance(found, InputError):
                    raise found
                deliveries.append(found)
            yield deliveries, [str(part.path) for part in batch]

    def _parts(self) -> Iterator[Part]:
        for part in (p for file in self.files for p in parts_of_file(file, self.sources.table)):
            self.hashes.append((part.path.name, hashlib.sha256(part.content).hexdigest()))
            if reason := cut_off(part, self.options, None):
                self.warnings.append(f"{part.path.name}: {reason}")
            yield part

    def read(self, found: T, feed: Feed, notes: Sequence[str]) -> Read[T]:
        def inputs() -> list[Input]:
            table = self.sources.table
            if table.frame is not None:
                return [Input("Source", "a frame", frame_digest(table))]
            return deliveries_inputs(table.path.name, self.hashes)

        warnings = [*feed.warnings, *self.warnings]
        return Read(found, [*feed.notes, *notes], warnings, inputs, self.files)
