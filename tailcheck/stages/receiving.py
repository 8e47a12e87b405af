"""Put whatever is new in each feed's files or database into the inbox. Nothing is parsed here."""

import hashlib
import time
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import timedelta
from pathlib import Path

import pyarrow as pa

from tailcheck.config import Config, Holdings, Reported
from tailcheck.errors import TailcheckError
from tailcheck.sources.databases import fetch_table, shown_url
from tailcheck.sources.deliveries.feed import Status
from tailcheck.sources.deliveries.options import FeedOptions
from tailcheck.sources.desks.options import DeskOptions
from tailcheck.sources.factors import FileSource
from tailcheck.sources.holdings.options import PositionOptions, PriceFeed
from tailcheck.sources.parts.files import Part, files_apart, files_of, parts_of_file, path_identity
from tailcheck.sources.parts.truncation import ends_in_newline
from tailcheck.sources.series.column import SeriesOptions
from tailcheck.sources.tables.raw import TableSource
from tailcheck.sources.vectors.options import VectorFeed
from tailcheck.stages.period import Period
from tailcheck.stages.roll_ups import vectors_key
from tailcheck.storage.inbox import Arrival, Inbox, opened_inbox
from tailcheck.storage.runs import now

# A file that was written this recently may be written again within one tick of its clock.
SETTLED_NANOSECONDS = 2_000_000_000
QUERY_RESULT = "query"


@dataclass(frozen=True)
class FeedSetup:
    """A book, its vectors or prices, or a file factor. `key` is its place in the config."""

    key: str
    name: str
    options: FeedOptions
    settings: str
    folder: Path
    # The files of its book's other feed, which may lie in the same folder.
    apart: Sequence[Path] = ()

    @property
    def source(self) -> TableSource:
        return TableSource(self.options.source_path, self.key)


@dataclass
class Received:
    """`files` are those that the feed has now, and `errors` say what could not be got from it.

    `numbers` are those of the deliveries that have just been added.
    """

    files: set[str] = field(default_factory=set)
    errors: list[TailcheckError] = field(default_factory=list)
    numbers: set[int | None] = field(default_factory=set)


def feeds_of(config: Config) -> list[FeedSetup]:
    feeds, folder = [], config.path.parent
    for name, factor in config.factors.items():
        if isinstance(factor, FileSource):
            settings = factor.reading_settings(SeriesOptions, values=factor.values)
            feeds.append(FeedSetup(f"factors.{name}", name, factor, settings, folder))
    for name, book in config.books.items():
        if isinstance(book, Reported):
            regimes = {"regimes": book.regimes} if book.regimes else {}
            settings = book.reading_settings(DeskOptions, **regimes)
            feeds.append(
                FeedSetup(f"books.{name}", name, book, settings, folder, book.vector_paths)
            )
            if book.vectors:
                feeds.append(_vector_feed(name, book, folder))
        elif isinstance(book, Holdings):
            feeds += _holdings_feeds(name, book, folder)
    return feeds


def _holdings_feeds(name: str, book: Holdings, folder: Path) -> Iterator[FeedSetup]:
    settings, prices = book.reading_settings(PositionOptions), book.price_paths
    yield FeedSetup(f"books.{name}", name, book, settings, folder, _narrower(prices, book.paths))
    if prices:
        shared = book.model_dump(include={"date_order", "decimal", "encoding"})
        options = PriceFeed.model_construct(path=book.prices, **shared)
        settings, apart = options.reading_settings(PriceFeed), _narrower(book.paths, prices)
        yield FeedSetup(f"books.{name}.prices", name, options, settings, folder, apart)


def _narrower(others: Sequence[Path], own: Sequence[Path]) -> list[Path]:
    """A file in the folders or globs of two feeds belongs to the one that names it closest."""
    return [
        other
        for other in others
        if not any(path.is_relative_to(other) or path.match(str(other)) for path in own)
    ]


def _vector_feed(name: str, book: Reported, folder: Path) -> FeedSetup:
    shared = book.model_dump(include={"date", "date_order", "decimal", "encoding"})
    options = VectorFeed.model_construct(path=book.vectors, **shared)
    settings = options.reading_settings(VectorFeed, desk=book.desk)
    pnl_files = [path for path in book.paths if path.is_file()]
    return FeedSetup(vectors_key(name), name, options, settings, folder, pnl_files)


def receive(config: Config, period: Period | None = None) -> dict[str, Received]:
    """By feed. With no `period`, no run has begun: the files are kept, and no database is asked."""
    feeds = [feed for feed in feeds_of(config) if period or not feed.options.url]
    if not feeds:
        return {}
    with opened_inbox(config.project.database) as inbox:
        return {feed.key: _received(inbox, feed, config, period) for feed in feeds}


def _received(inbox: Inbox, feed: FeedSetup, config: Config, period: Period | None) -> Received:
    received, anew = Received(), period is not None and period.replaces(feed.name)
    try:
        if feed.options.url:
            is_daily = period is not None and period.is_daily
            received.files.add(shown := shown_url(feed.options.url))
            results = list(_query_result(inbox, feed, is_daily))
            with inbox.committed():
                log = _Log(inbox, feed, received, anew)
                for part in results:
                    log.add(shown, shown, part)
        else:
            with inbox.committed():
                _keep_files(inbox, feed, config, received, anew)
    except TailcheckError as error:
        received.errors.append(error)
    return received


def _keep_files(
    inbox: Inbox, feed: FeedSetup, config: Config, received: Received, anew: bool
) -> None:
    known, stamps, log = inbox.stamps(feed.key), {}, _Log(inbox, feed, received, anew)
    without = [*config.own_files, *files_apart(feed.apart, feed.options.paths, feed.source)]
    # One absent file of a list does not keep the others out.
    for path in feed.options.paths:
        try:
            files = files_of([path], feed.source, without, feed.options.date_order)
        except TailcheckError as error:
            received.errors.append(error)
            continue
        for file in files:
            name, stamp = _name_in_project(file, config), _stamp(file, feed.settings)
            received.files.add(name)
            if stamp and stamp == known.get(name) and not anew:
                continue
            try:
                parts = parts_of_file(file, feed.source)
                sources = [_name_in_project(part.path, config) for part in parts]
                for source, part in zip(sources, parts, strict=True):
                    log.add(name, source, part)
                log.note_members(name, sources)
                stamps[name] = stamp
            except TailcheckError as error:
                received.errors.append(error)
    inbox.note_stamps(feed.key, stamps)


def _name_in_project(path: Path, config: Config) -> str:
    """The same from whichever folder the run starts, and wherever the project is moved."""
    text, folder = path.absolute().as_posix(), config.path.absolute().parent.as_posix()
    return text.removeprefix(f"{folder}/").encode(errors="replace").decode()


def _stamp(file: Path, settings: str) -> str:
    """It changes whenever the file or its reading does. It is empty if it cannot be trusted yet."""
    with suppress(OSError):
        found = file.stat()
        if time.time_ns() - found.st_ctime_ns > SETTLED_NANOSECONDS:
            return f"{found.st_size} {found.st_mtime_ns} {found.st_ctime_ns} {_short(settings)}"
    return ""


def _short(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()[:12]


def _query_result(inbox: Inbox, feed: FeedSetup, is_daily: bool) -> Iterator[Part]:
    """As a Parquet file, if it has any row."""
    from pyarrow import parquet

    options, since = feed.options, None
    assert options.url and options.query
    is_known = any(arrival.settings == feed.settings for arrival in inbox.arrivals(feed.key))
    if is_daily and is_known and (last := inbox.last_day(feed.key)):
        since = last - timedelta(days=options.recent_days)
    table = fetch_table(options.url, options.query, feed.source, since, options.password_variable)
    if len(table):
        sink = pa.BufferOutputStream()
        parquet.write_table(table, sink)
        yield Part(Path(QUERY_RESULT), sink.getvalue().to_pybytes())


class _Log:
    """Adds a feed's parts to the inbox, but none that it has had before, unless `anew`."""

    def __init__(self, inbox: Inbox, feed: FeedSetup, received: Received, anew: bool) -> None:
        self.inbox, self.feed, self.received, self.anew = inbox, feed, received, anew
        earlier = inbox.arrivals(feed.key)
        self.latest = {arrival.source: arrival for arrival in earlier}
        self.contents = {(a.identity, a.sha256) for a in earlier if a.settings == feed.settings}
        self.refused = [arrival for arrival in earlier if arrival.status == Status.REFUSED]

    def note_members(self, file: str, sources: list[str]) -> None:
        """A refused table that its archive no longer has is gone, as a deleted file is."""
        gone = [a for a in self.refused if a.file == file and a.source not in sources]
        self.inbox.update([arrival._replace(file="") for arrival in gone])

    def add(self, file: str, source: str, part: Part) -> None:
        digest, identity = hashlib.sha256(part.content).hexdigest(), path_identity(part.path)
        before = self.latest.get(source)
        if before is None:
            is_known = (identity, digest) in self.contents  # it has been moved, or packed
        else:
            is_known = (before.sha256, before.settings) == (digest, self.feed.settings)
        if is_known and not self.anew:
            return
        if before and before.sha256 == digest and before.status in Status.open():
            self.inbox.update([before._replace(status=Status.SUPERSEDED)])
        arrival = Arrival(
            None,
            self.feed.key,
            file,
            source,
            identity,
            digest,
            now().isoformat(),
            self.feed.settings,
            ends_in_newline(part),
        )
        self.latest[source] = self.inbox.add(arrival, part.content)
        self.received.numbers.add(self.latest[source].number)
