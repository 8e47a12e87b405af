"""Several files of desks as one, merged in memory as a project would merge them."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from datetime import date
from functools import partial

from tailcheck.errors import InputError, suggest
from tailcheck.records import Record
from tailcheck.sources.deliveries.desk_cells import desk_cells
from tailcheck.sources.deliveries.desk_record import desk_records
from tailcheck.sources.deliveries.feed import Feed, taken
from tailcheck.sources.deliveries.reading import Delivery, in_batches, read_deliveries
from tailcheck.sources.desks.layout import is_testable
from tailcheck.sources.desks.options import DeskOptions
from tailcheck.sources.desks.read import DeskFile
from tailcheck.sources.desks.roles import has_column, named_columns
from tailcheck.sources.parts.files import Part
from tailcheck.sources.tables.raw import TableSource


def read_parts(
    parts: Iterable[Part], source: TableSource, options: DeskOptions, name: str, as_of: date | None
) -> DeskFile:
    """A later part wins. The first that cannot be read is an error."""
    source, feed = replace(source, conventions={}), Feed()
    reader = partial(desk_cells, options=options, name=name, as_of=as_of)
    count, corrected, removed = 0, 0, 0
    for batch in in_batches(parts):
        deliveries = []
        for found in read_deliveries(batch, source, options, reader):
            if isinstance(found, InputError):
                raise found
            deliveries.append(found)
        if error := obstacle(feed, deliveries, source, options):
            raise error
        feed, fates = taken(feed, deliveries, name)
        count += len(batch)
        corrected += sum(fate.change.corrected for fate in fates)
        removed += sum(fate.change.removed for fate in fates)
    file = feed_desks(feed, feed.cells.records(), source, options)
    if not file.records:
        until = f" up to {as_of}" if as_of else ""
        raise source.error(
            f"no desk has both a P&L and a forecast{until}; check that the files name the desks "
            f"alike, or name their column with {source.setting('desk', 'NAME')}"
        )
    if count > 1:
        merged = f"{count:,} tables, of which later ones correct {corrected:,} rows"
        file.notes.insert(0, f"{merged} and remove {removed:,}" if removed else merged)
    return file


def feed_desks(
    feed: Feed, records: Sequence[Record], source: TableSource, options: DeskOptions
) -> DeskFile:
    """The desks in these `records` of a feed's cells, with the account of how they were read."""
    file = desk_records(records, source, options, feed.headings, feed.names_models, feed.is_joined)
    return replace(
        file, notes=[*feed.notes, *file.notes], warnings=[*feed.warnings, *file.warnings]
    )


def obstacle(
    feed: Feed, deliveries: Sequence[Delivery], source: TableSource, options: DeskOptions
) -> InputError | None:
    """Each delivery may lack a column, but all of them together may not."""
    accounts = [delivery.account for delivery in deliveries if len(delivery.cells)]
    accounts = list(dict.fromkeys(accounts))
    if not accounts:
        return None
    seen = list(dict.fromkeys([*feed.seen, *(name for own in accounts for name in own.seen)]))
    for named in named_columns(options):
        if not has_column(seen, named):
            return source.error(f"no column is named {named!r}; {suggest(named, seen)}")
    if is_testable({*feed.cells.columns, *(name for own in accounts for name in own.headings)}):
        return None
    return accounts[0].lacks
