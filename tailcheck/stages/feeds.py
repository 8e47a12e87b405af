"""The closes and desk files that a run starts from."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from itertools import groupby

import numpy as np

from tailcheck.config import Reported
from tailcheck.records import Finding, Record, Series
from tailcheck.records.next_forecast import NextForecast
from tailcheck.sources.desks.as_of import BeginsLater, NoDateColumn
from tailcheck.sources.desks.read import DeskFile, read_desks
from tailcheck.sources.factors import Source
from tailcheck.sources.quality import check_ahead, check_removed
from tailcheck.sources.series.history import History
from tailcheck.sources.tables.raw import TableSource
from tailcheck.stages.period import Failure, Period


@dataclass(frozen=True)
class Closes:
    """`readings` say how each factor's file was read."""

    series: Mapping[str, Series]
    findings: list[Finding]
    failures: list[Failure]
    readings: Mapping[str, list[str]]


@dataclass(frozen=True)
class Desk:
    """`origin` is the config's book that names its file. `exports` has a record for each model."""

    name: str
    origin: str
    exports: Sequence[Record] = ()
    only_actual: bool = False
    ahead: Sequence[NextForecast] = ()


@dataclass(frozen=True)
class DeskFiles:
    """`readings` say how the file of each of the config's books was read."""

    desks: Mapping[str, Desk]
    readings: Mapping[str, list[str]]
    findings: list[Finding]
    failures: list[Failure]


def fetch_factors(
    factors: Mapping[str, Source],
    stored: Mapping[str, Series],
    stored_sources: Mapping[str, str],
    period: Period,
) -> Closes:
    def fetch(name: str) -> History:
        source, before = factors[name], stored_sources.get(name, "")
        if before == source.describe():
            return source.fetch(name, stored[name], not period.is_daily)
        history = source.fetch(name, Series.empty(), True)
        source.require_worthy(history, stored[name], before)
        return history

    found, failures = period.each(factors, fetch)
    # A factor that fails today keeps its say, so that no other factor's start moves.
    calendars = [h.closes.dates for h in found.values() if not h.start_is_assumed]
    calendars += [stored[name].dates for name, _ in failures]
    series = {n: h.closes_beside(calendars).until(period.until) for n, h in found.items()}
    findings = [Finding(n, "reading", None, w) for n, h in found.items() for w in h.warnings]
    findings += [f for n, s in series.items() for f in check_removed(n, s.dates, stored[n].dates)]
    readings = {f"factors.{name}": h.notes for name, h in found.items() if h.notes}
    return Closes(series, findings, failures, readings)


def read_files(books: Mapping[str, Reported], names: Collection[str], period: Period) -> DeskFiles:
    """`names` are those of all the config's books, which a desk must not take."""
    desks: dict[str, Desk] = {}
    early_rows: list[Finding] = []

    def read(name: str) -> DeskFile:
        taken, until = {*desks, *(set(names) - {name})}, period.until
        # Today's file may end with tomorrow's VaR, so it is cut only if it has later outcomes.
        is_current = until is not None and until >= date.today() - timedelta(days=1)
        found = _dated_desks(name, books[name], taken, None if is_current else until)
        if until and (ahead := [f for r in found.records for f in check_ahead(r, until)]):
            early_rows.extend(dict.fromkeys(ahead))
            found = _dated_desks(name, books[name], taken, until)
        for desk, records in groupby(found.exports, lambda record: record.book):
            desks[desk] = Desk(
                desk, name, list(records), desk in found.only_actual, found.ahead.get(desk, ())
            )
        return found

    files, failures = period.each(books, read)
    findings = [finding for name, file in files.items() for finding in file.findings(name)]
    findings += early_rows
    return DeskFiles(desks, {name: file.notes for name, file in files.items()}, findings, failures)


def _dated_desks(name: str, book: Reported, taken: Collection[str], as_of: date | None) -> DeskFile:
    origin = TableSource(book.path, f"books.{name}")
    remedy = f"name it with {origin.setting('date', 'NAME')}, or use `tailcheck check`"
    undated = origin.error(f"daily runs need a date column; add one, {remedy}")
    try:
        found = read_desks(origin, book, name, as_of)
    except BeginsLater:
        return DeskFile([], [f"it has no row up to {as_of}"], [])
    except NoDateColumn:
        raise undated from None
    if not found.records[0].is_dated:
        raise undated
    for record in found.records:
        if record.book in taken:
            raise origin.error(f"the desk {record.book!r} has the name of another book; rename one")
    return found


def feed_date(period: Period, closes: Closes, files: DeskFiles) -> date:
    """The day that feeds should have reached: in a backfill, that of the newest among them."""
    if period.is_daily and period.until:
        return period.until
    feeds = [s.dates for s in closes.series.values()]
    feeds += [record.dates for desk in files.desks.values() for record in desk.exports]
    ends = [dates[-1] for dates in feeds if len(dates)]
    newest: date = np.max(ends).item() if ends else date.today()
    return min(newest, period.until or newest)
