"""The closes and desks that a run starts from."""

from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date, timedelta
from itertools import groupby

import numpy as np

from tailcheck.config import Reported
from tailcheck.records import Finding, Record, Series
from tailcheck.records.makeup import Makeup
from tailcheck.records.next_forecast import NextForecast
from tailcheck.sources.deliveries.cells import DatedCells
from tailcheck.sources.deliveries.feed import Feed
from tailcheck.sources.desks.read import DeskFile
from tailcheck.sources.factors import FileSource, Source, YahooSource
from tailcheck.sources.quality import check_ahead, check_removed
from tailcheck.sources.series.history import History, check_history, history_of
from tailcheck.sources.tables.raw import TableSource
from tailcheck.sources.vectors.roll_up import rolled_up
from tailcheck.sources.yahoo import YahooBreaker
from tailcheck.stages.desk_changes import check_changes, renamed, until_closed
from tailcheck.stages.period import Failure, Period
from tailcheck.stages.roll_ups import roll_up_of
from tailcheck.storage.inbox import Inbox


@dataclass(frozen=True)
class Closes:
    """`readings` say how each factor's file was read."""

    series: Mapping[str, Series]
    findings: list[Finding]
    failures: list[Failure]
    readings: Mapping[str, list[str]]


@dataclass(frozen=True)
class Desk:
    """`origin` is the config's book that names its feed. There is a record for each model.

    `problems` are those that its vectors or its parts have shown.
    """

    name: str
    origin: str
    records: Sequence[Record] = ()
    only_actual: bool = False
    ahead: Sequence[NextForecast] = ()
    makeup: Makeup | None = None
    problems: Sequence[Finding] = ()


@dataclass(frozen=True)
class DeskFiles:
    """`readings` say how the feed of each of the config's books was read."""

    desks: Mapping[str, Desk]
    readings: Mapping[str, list[str]]
    findings: list[Finding] = field(default_factory=list)
    failures: list[Failure] = field(default_factory=list)


def fetch_factors(
    factors: Mapping[str, Source],
    feeds: Mapping[str, Feed],
    stored: Mapping[str, Series],
    stored_sources: Mapping[str, str],
    period: Period,
) -> Closes:
    """`feeds` are the records of the file factors that have one."""

    doubts: list[Finding] = []
    breaker = YahooBreaker()

    def fetch(name: str) -> History:
        source = factors[name]
        if isinstance(source, FileSource):
            [record] = feeds[name].cells.records()
            if {"close", "move"} <= set(record.columns):
                raise TableSource(source.source_path, f"factors.{name}").error(
                    "its record has both closes and returns; put `values` back, or keep only the "
                    f"present files with `tailcheck backfill --replace --only {name}`"
                )
            doubts.extend(check_history(name, record, source.values))
            return source.shifted(history_of(record, feeds[name].notes, feeds[name].warnings))
        if isinstance(source, YahooSource):
            with breaker.asking(source.symbol):
                return from_source(name)
        return from_source(name)

    def from_source(name: str) -> History:
        source, before = factors[name], stored_sources.get(name, "")
        if before == source.describe():
            return source.fetch(name, stored[name], not period.is_daily)
        history = source.fetch(name, Series.empty(), True)
        source.require_worthy(history, stored[name], before)
        return history

    wanted = [n for n, own in factors.items() if n in feeds or not isinstance(own, FileSource)]
    found, failures = period.each(wanted, fetch)
    # A factor that fails today keeps its say, so that no other factor's start moves.
    calendars = [h.closes.dates for h in found.values() if not h.start_is_assumed]
    calendars += [stored[name].dates for name in factors if name not in found]
    series = {n: h.closes_beside(calendars).until(period.until) for n, h in found.items()}
    findings = [Finding(n, "reading", None, w) for n, h in found.items() for w in h.warnings]
    findings += [f for n, s in series.items() for f in check_removed(n, s.dates, stored[n].dates)]
    readings = {f"factors.{name}": h.notes for name, h in found.items() if h.notes}
    return Closes(series, findings + doubts, failures, readings)


def desks_of_feeds(
    books: Mapping[str, Reported],
    feeds: Mapping[str, Feed],
    names: Collection[str],
    period: Period,
    inbox: Inbox,
) -> DeskFiles:
    """`names` are those of all the config's books, which a desk must not take."""
    desks: dict[str, Desk] = {}
    early_rows: list[Finding] = []
    of_changes: list[Finding] = []

    def read(name: str) -> DeskFile:
        book, until = books[name], period.until
        source = TableSource(book.source_path, f"books.{name}")
        delivered = feeds[name].cells.records()
        of_changes.extend(check_changes(name, delivered, book))
        records = until_closed(renamed(delivered, book.rename), book.closed)
        if until and until >= date.today() - timedelta(days=1):
            later = (record.between(until + timedelta(days=1), None) for record in records)
            early = (f for own in filter(len, later) for f in check_ahead(_observed(own), until))
            early_rows.extend(dict.fromkeys(early))
        if until:
            records = [own for record in records if len(own := _known_on(record, until))]
        roll_up = roll_up_of(name, book, feeds[name], inbox, until)
        found = rolled_up(feeds[name], records, source, book, roll_up)
        problems = defaultdict(list)
        for problem in found.problems:
            problems[problem.subject].append(problem)
        taken = {*desks, *(set(names) - {name})}
        for desk in (record.book for record in found.records if record.book in taken):
            raise source.error(f"the desk {desk!r} has the name of another book; rename one")
        for desk, models in groupby(found.records, lambda record: record.book):
            only_actual = desk in found.only_actual
            ahead, makeup = found.ahead.get(desk, ()), found.makeups.get(desk)
            desks[desk] = Desk(desk, name, list(models), only_actual, ahead, makeup, problems[desk])
        return found

    files, failures = period.each([name for name in books if name in feeds], read)
    findings = [finding for name, file in files.items() for finding in file.findings(name)]
    readings = {name: file.notes for name, file in files.items()}
    return DeskFiles(desks, readings, findings + early_rows + of_changes, failures)


def _observed(record: Record) -> Record:
    """The rows that have an outcome."""
    return record[DatedCells.of([record]).has_outcome]


def _known_on(record: Record, day: date) -> Record:
    """The rows up to that day, and the next if it is only a forecast."""
    count = len(record.between(None, day))
    if count == len(record) or DatedCells.of([record[count:]]).has_outcome.any():
        return record[:count]
    return record[: count + 1] if count else record[:0]


def feed_date(
    period: Period, closes: Closes, files: DeskFiles, of_prices: Sequence[np.datetime64] = ()
) -> date:
    """The day that feeds should have reached: in a backfill, that of the newest among them."""
    if period.is_daily and period.until:
        return period.until
    feeds = [s.dates for s in closes.series.values()]
    feeds += [record.dates for desk in files.desks.values() for record in desk.records]
    ends = [*(dates[-1] for dates in feeds if len(dates)), *of_prices]
    newest: date = np.max(ends).item() if ends else date.today()
    return min(newest, period.until or newest)
