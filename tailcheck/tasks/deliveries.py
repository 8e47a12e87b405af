"""Keep what has arrived, and take it into each feed's record."""

from collections.abc import Mapping
from contextlib import nullcontext
from dataclasses import dataclass, field, replace
from functools import partial

from tailcheck.config import Config, Holdings, Reported
from tailcheck.errors import InputError, TailcheckError
from tailcheck.records import REPORTED
from tailcheck.sources.deliveries.close_cells import close_cells
from tailcheck.sources.deliveries.desk_files import obstacle
from tailcheck.sources.deliveries.feed import Feed, Status
from tailcheck.sources.deliveries.reading import read_deliveries
from tailcheck.sources.factors import FileSource
from tailcheck.sources.holdings.merge import positions_taken
from tailcheck.sources.holdings.options import PriceFeed
from tailcheck.sources.holdings.position_cells import read_position_parts
from tailcheck.sources.holdings.prices import read_price_parts
from tailcheck.sources.provenance import Input
from tailcheck.sources.vectors.deliveries import DeskReader, VectorReader, known_desks
from tailcheck.sources.vectors.options import VectorFeed
from tailcheck.sources.vectors.read import VectorReading
from tailcheck.stages.period import Failure, Period
from tailcheck.stages.receiving import FeedSetup, Received, feeds_of, receive
from tailcheck.stages.stored_feeds import stored_closes, stored_desks
from tailcheck.stages.taking import FeedReader, take
from tailcheck.storage import prices
from tailcheck.storage.books import book_states
from tailcheck.storage.database import Connection
from tailcheck.storage.deliveries import latest_taken, save_deliveries
from tailcheck.storage.inbox import Inbox, opened_inbox
from tailcheck.tasks.stage import stage


@dataclass(frozen=True)
class Delivered:
    """The records of the feeds that have one, each by the name of its book or factor.

    `changes` say what was corrected or removed.
    """

    books: dict[str, Feed] = field(default_factory=dict)
    factors: dict[str, Feed] = field(default_factory=dict)
    positions: dict[str, Feed] = field(default_factory=dict)
    prices: dict[str, Feed] = field(default_factory=dict)
    failures: list[Failure] = field(default_factory=list)
    inputs: list[Input] = field(default_factory=list)
    changes: list[str] = field(default_factory=list)


@stage("keep deliveries")
def keep_deliveries(config: Config, period: Period) -> dict[str, Received]:
    return receive(config, period)


@stage("take deliveries")
def take_deliveries(
    connection: Connection,
    run_id: int,
    config: Config,
    received: Mapping[str, Received],
    period: Period,
) -> Delivered:
    """A backfill is watched, so bad input stops it. A daily run goes on with what it has."""
    delivered = Delivered()
    if not received:
        return delivered
    with (
        opened_inbox(config.project.database) as inbox,
        # Either every record is replaced, or none.
        inbox.committed() if period.replace else nullcontext(),
    ):
        for setup in feeds_of(config):
            if isinstance(setup.options, VectorFeed):
                reader = _vector_reader(inbox, config, setup, delivered.books.get(setup.name))
            else:
                reader = _reader(connection, config, setup)
            taken = take(inbox, setup, reader, received[setup.key], period)
            for error in taken.errors:
                _record_failure(delivered, setup.name, error, period)
            if len(taken.feed.cells):
                _add(delivered, setup, taken.feed)
            delivered.inputs.extend(taken.inputs)
        for row in save_deliveries(connection, run_id, inbox.arrivals()):
            if row["note"] and row["status"] in Status.used():
                delivered.changes.append(f"{row['source']}: {row['note']}")
    return delivered


def _add(delivered: Delivered, setup: FeedSetup, feed: Feed) -> None:
    if isinstance(setup.options, FileSource):
        delivered.factors[setup.name] = feed
    elif isinstance(setup.options, Reported):
        delivered.books[setup.name] = feed
    elif isinstance(setup.options, Holdings):
        delivered.positions[setup.name] = feed
    elif isinstance(setup.options, PriceFeed):
        delivered.prices[setup.name] = feed
    elif desks := delivered.books.get(setup.name):
        # The vectors themselves stay in the inbox.
        delivered.books[setup.name] = replace(desks, notes=[*desks.notes, *feed.notes])


def _vector_reader(
    inbox: Inbox, config: Config, setup: FeedSetup, desks: Feed | None
) -> FeedReader:
    known = known_desks((desks or Feed()).cells, setup.name)
    reading = VectorReading(config.reported_books[setup.name], known)
    return FeedReader(VectorReader(reading, inbox.vectors(setup.key).on), Feed, "")


def _record_failure(delivered: Delivered, name: str, error: TailcheckError, period: Period) -> None:
    if isinstance(error, InputError) and not period.is_daily:
        raise error
    delivered.failures.append(Failure(name, error))


def _reader(connection: Connection, config: Config, setup: FeedSetup) -> FeedReader:
    options, name = setup.options, setup.name
    # The inbox alone keeps positions and their prices.
    if isinstance(options, Holdings):
        return FeedReader(read_position_parts, Feed, "", merge=positions_taken)
    if isinstance(options, PriceFeed):
        return FeedReader(read_price_parts, Feed, "")
    stored_until = latest_taken(connection, setup.key)
    if isinstance(options, Reported):
        return FeedReader(
            DeskReader(options, name),
            partial(_stored_desks, connection, config, name),
            stored_until,
            partial(
                obstacle, source=setup.source, options=options, has_vectors=bool(options.vectors)
            ),
        )
    assert isinstance(options, FileSource)
    cells = partial(close_cells, options=options, kind=options.values, name=name)
    return FeedReader(
        partial(read_deliveries, read=cells),
        partial(_stored_closes, connection, name, options),
        stored_until,
    )


def _stored_desks(connection: Connection, config: Config, name: str) -> Feed:
    """The book's desks, also if it has been renamed in the config and kept its source."""
    book = config.reported_books[name]
    desks = [
        state.book
        for state in book_states(connection).values()
        if state.kind == REPORTED
        if state.origin == name
        or _was_renamed(state.origin, state.source, state.book, config, book)
    ]
    return stored_desks(connection, desks, book.var_lag)


def _was_renamed(origin: str, source: str, desk: str, config: Config, book: Reported) -> bool:
    # A lone desk is called after its book, and so gets the new name from its file.
    return origin not in config.books and source == book.source_name and desk != origin


def _stored_closes(connection: Connection, name: str, factor: FileSource) -> Feed:
    """Closes that came from another kind of source, or were read otherwise, are not continued."""
    if not factor.continues(prices.sources(connection).get(name, "")):
        return Feed()
    return stored_closes(name, factor, prices.load_closes(connection, [name])[name])
