"""Take the deliveries that wait in the inbox into their feed's record."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import date
from itertools import dropwhile
from pathlib import Path

from tailcheck.errors import HeldDelivery, InputError, TailcheckError
from tailcheck.reports.wording import counted
from tailcheck.sources.deliveries.feed import Fate, Feed, Scrutiny, Status, taken
from tailcheck.sources.deliveries.merge import Change
from tailcheck.sources.deliveries.reading import (
    Account,
    Delivery,
    in_batches,
)
from tailcheck.sources.parts.files import Part
from tailcheck.sources.parts.truncation import cut_off
from tailcheck.sources.provenance import Input, deliveries_inputs
from tailcheck.sources.tables.raw import TableOptions, TableSource
from tailcheck.sources.vectors.table import VectorTable
from tailcheck.stages.period import Period
from tailcheck.stages.receiving import QUERY_RESULT, FeedSetup, Received
from tailcheck.storage.inbox import Arrival, Inbox, KeptFeed

MOST_NAMED = 3
Merge = Callable[[Feed, Sequence[Delivery], Sequence[str], Scrutiny], tuple[Feed, list[Fate]]]


@dataclass(frozen=True)
class FeedReader:
    """What differs between feeds of desks, vectors, closes and positions.

    `read` gives each part's delivery, or the reason why it cannot be read.
    `stored` gives the record that the database has, for a feed that the inbox does not know.
    `stored_until` is the time of the latest delivery in that record, as the inbox writes it.
    `obstacle` says why the feed could make nothing of these deliveries, if that is so.
    `merge` takes deliveries from the files of these names, if they are not merged cell by cell.
    """

    read: Callable[[Sequence[Part], TableSource, TableOptions], list[Delivery | InputError]]
    stored: Callable[[], Feed]
    stored_until: str
    obstacle: Callable[[Feed, Sequence[Delivery]], InputError | None] = lambda *_: None
    merge: Merge | None = None


@dataclass(frozen=True)
class Taken:
    """A feed's record, what is wrong with its deliveries today, and the inputs that it rests on."""

    feed: Feed
    errors: list[TailcheckError]
    inputs: list[Input]


def take(
    inbox: Inbox, setup: FeedSetup, reader: FeedReader, received: Received, period: Period
) -> Taken:
    log, replaces = inbox.arrivals(setup.key), period.replaces(setup.name)
    kept = None if replaces else inbox.load(setup.key)
    feed, conventions = kept or KeptFeed(Feed() if replaces else reader.stored(), {})
    if kept and reader.stored_until > max(_times_taken(log), default=""):
        # The inbox is an older copy than the database, whose record must not be cut back to it.
        stored = Delivery(reader.stored().cells, Account([], []))
        feed = replace(feed, cells=taken(feed, [stored], setup.name)[0].cells)
    current = _current(log, received)
    if replaces:
        due = [arrival for arrival in log if arrival.number in received.numbers]
    else:
        due = [a for a in log if _is_due(a, current, setup.settings, is_first=not len(feed.cells))]
        whole = inbox.with_content()
        due += [a for a in _after_a_hold(log) if a.number in whole and a.settings == setup.settings]
        due.sort(key=lambda arrival: arrival.number or 0)

    settled: list[Arrival] = []
    taker = _Taker(setup, reader, log, current, period, conventions)
    parts = (Part(_path_of(arrival, setup), inbox.content(arrival)) for arrival in due)
    for batch in in_batches(parts):
        arrivals = due[len(settled) :][: len(batch)]
        feed, fates = taker.take(feed, arrivals, batch)
        settled += map(_settled, arrivals, fates)
    settled = [arrival._replace(settings=setup.settings) for arrival in settled]
    errors = [*received.errors, *_errors(settled, current, period)]
    if replaces:
        _require_complete(errors, settled, setup)
        left = [a for a in log if a.status in Status.open() and a.number not in received.numbers]
        settled += [arrival._replace(status=Status.SUPERSEDED) for arrival in left]
    if not (len(feed.cells) or errors):
        errors.append(setup.source.error("it holds no table yet; check the path or the query"))
    with inbox.committed():
        inbox.update(settled)
        _keep_vectors(inbox, setup, taker.vectors, replaces)
        if len(feed.cells) and (kept is None or feed is not kept.feed):
            inbox.save(setup.key, KeptFeed(feed, conventions))
        log, whole = inbox.arrivals(setup.key), inbox.with_content()
        # Nothing else has the figures of one that is held or refused.
        whole -= {a.number for a in log if a.status in Status.open()}
        whole -= {a.number for a in _after_a_hold(log)}
        inbox.drop_contents([arrival for arrival in log if arrival.number in whole])
    used = [a for a in log if a.status in Status.used()]
    return Taken(feed, errors, deliveries_inputs(setup.key, [(a.source, a.sha256) for a in used]))


def _keep_vectors(
    inbox: Inbox, setup: FeedSetup, tables: Sequence[tuple[VectorTable, bool]], replaces: bool
) -> None:
    kept = inbox.vectors(setup.key)
    if replaces:
        kept.clear()
    for table, only_adds in tables:
        for day in table.days:
            kept.add(day, table.vectors(day), only_adds)


def _times_taken(log: Sequence[Arrival]) -> Iterator[str]:
    return (arrival.received_at for arrival in log if arrival.status in Status.used())


def _after_a_hold(log: Sequence[Arrival]) -> list[Arrival]:
    """Those taken since the first that is held. If that is taken too, they must still win."""
    later = dropwhile(lambda arrival: arrival.status != Status.HELD, log)
    return [arrival for arrival in later if arrival.status in Status.used()]


def _current(log: Sequence[Arrival], received: Received) -> set[int | None]:
    """The numbers of the deliveries that the feed's files still hold."""
    latest = {arrival.source: arrival for arrival in log}
    return {arrival.number for arrival in latest.values() if arrival.file in received.files}


def _is_due(arrival: Arrival, current: set[int | None], settings: str, is_first: bool) -> bool:
    """A refused delivery whose file is gone is tried again only if it may now fare better."""
    if arrival.status == Status.REFUSED:
        return arrival.number in current or arrival.settings != settings or is_first
    return arrival.status in Status.open()


def _path_of(arrival: Arrival, setup: FeedSetup) -> Path:
    return Path(QUERY_RESULT) if setup.options.url else setup.folder / arrival.source


class _Taker:
    """Reads and judges a feed's deliveries in the light of its `log` of earlier ones.

    `vectors` are those of the deliveries that it has taken, each with whether it only adds.
    """

    def __init__(
        self,
        setup: FeedSetup,
        reader: FeedReader,
        log: Sequence[Arrival],
        current: set[int | None],
        period: Period,
        conventions: dict[str, dict[str, str]],
    ) -> None:
        self.name, self.reader, self.current, self.accept = (
            setup.name,
            reader,
            current,
            period.accept,
        )
        self.vectors: list[tuple[VectorTable, bool]] = []
        self.source = replace(setup.source, conventions=conventions)
        # A database has run its query already.
        self.options = setup.options.model_copy(update={"query": None} if setup.options.url else {})
        used = [a for a in log if a.status in Status.used()]
        settings_of = {arrival.source: arrival.settings for arrival in used}
        self.read_otherwise = {s for s, own in settings_of.items() if own != setup.settings}
        endings = [a.ends_in_newline for a in used if a.ends_in_newline is not None]
        self.ended_in_newline = all(endings) if endings else None

    def take(
        self, feed: Feed, arrivals: Sequence[Arrival], parts: Sequence[Part]
    ) -> tuple[Feed, list[Fate]]:
        found = self.reader.read(parts, self.source, self.options)
        readable = {n: own for n, own in enumerate(found) if isinstance(own, Delivery)}
        if readable and (obstacle := self.reader.obstacle(feed, list(readable.values()))):
            found = [obstacle if n in readable else own for n, own in enumerate(found)]
            readable = {}
        cut, reread, outdated, repeated = {}, [], [], set()
        for place, number in enumerate(readable):
            arrival = arrivals[number]
            if arrival.status in Status.used():
                repeated.add(place)
            elif reason := cut_off(parts[number], self.options, self.ended_in_newline):
                cut[place] = reason
            elif arrival.source in self.read_otherwise:
                reread.append(place)
            if arrival.status == Status.REFUSED and arrival.number not in self.current:
                outdated.append(place)
        scrutiny = Scrutiny(cut, self.accept, reread, outdated, repeated)
        if self.reader.merge:
            files = [arrivals[number].source for number in readable]
            feed, fates = self.reader.merge(feed, list(readable.values()), files, scrutiny)
        else:
            feed, fates = taken(feed, list(readable.values()), self.name, scrutiny)
        self.read_otherwise -= {arrival.source for arrival in arrivals}
        for place, (delivery, fate) in enumerate(zip(readable.values(), fates, strict=True)):
            if delivery.vectors and fate.status in Status.used():
                self.vectors.append((delivery.vectors, place in outdated))
        by_number = dict(zip(readable, fates, strict=True))
        return feed, [
            by_number.get(number) or Fate(Status.REFUSED, reason=str(own))
            for number, own in enumerate(found)
        ]


def _settled(arrival: Arrival, fate: Fate) -> Arrival:
    if arrival.status in Status.used():
        return arrival
    if fate.status not in Status.used():
        return arrival._replace(status=fate.status, note=fate.reason)
    change = fate.change
    clauses = [*([f"accepted, though {fate.reason}"] if fate.reason else []), *_clauses(change)]
    return arrival._replace(
        status=fate.status,
        added=change.added,
        corrected=change.corrected,
        removed=change.removed,
        note="; ".join(clauses) or None,
    )


def _clauses(change: Change) -> Iterator[str]:
    if first := change.first_corrected:
        yield (
            f"corrected {counted(change.corrected, 'row')}, such as {first.book!r}"
            f"{_on(first.date)} ({first.column} from {first.old:.10g} to {first.new:.10g})"
        )
    if change.first_removed:
        book, day = change.first_removed
        yield f"restated without {counted(change.removed, 'row')}, such as {book!r}{_on(day)}"


def _on(day: date) -> str:
    """A book that is held throughout has no date to name."""
    return f" on {day}" if day > date.min else ""


def _errors(
    settled: Sequence[Arrival], current: set[int | None], period: Period
) -> Iterator[TailcheckError]:
    refused = [a.note for a in settled if a.status == Status.REFUSED and a.number in current]
    if refused:
        yield InputError(_first_of(list(dict.fromkeys(map(str, refused)))))
    if held := [f"{a.source} is held, as {a.note}" for a in settled if a.status == Status.HELD]:
        yield HeldDelivery(
            f"{_first_of(held)}; send it again corrected, or take it as it is with "
            f"`tailcheck {period.command} --accept`"
        )


def _first_of(texts: Sequence[str]) -> str:
    named = " | ".join(texts[:MOST_NAMED])
    if len(texts) > MOST_NAMED:
        named += f" | and {len(texts) - MOST_NAMED:,} more, in the view deliveries"
    return named


def _require_complete(
    errors: Sequence[TailcheckError], settled: Sequence[Arrival], setup: FeedSetup
) -> None:
    """A record is replaced only by files that could all be taken."""
    if errors:
        raise errors[0]
    if not settled:
        raise setup.source.error("it holds no table to replace the record with; check the path")
