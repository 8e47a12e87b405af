"""Bring closes and desk files into the run."""

from collections.abc import Collection, Mapping
from datetime import date

from tailcheck.config import Reported
from tailcheck.records import Finding
from tailcheck.rules.calendars import Calendar
from tailcheck.sources.deliveries.feed import Feed
from tailcheck.sources.factors import Source
from tailcheck.sources.quality import Limits, check_closes
from tailcheck.stages.feeds import Closes, DeskFiles, desks_of_feeds, fetch_factors
from tailcheck.stages.period import Period
from tailcheck.storage import prices
from tailcheck.storage.database import Connection
from tailcheck.tasks.stage import stage


@stage("fetch closes")
def fetch_closes(
    connection: Connection,
    run_id: int,
    factors: Mapping[str, Source],
    feeds: Mapping[str, Feed],
    period: Period,
) -> tuple[Closes, int]:
    """The closes, and how many of them were written."""
    sources, stored = prices.sources(connection), prices.load_closes(connection, list(factors))
    closes = fetch_factors(factors, feeds, stored, sources, period)
    written = prices.save_closes(connection, run_id, closes.series, stored)
    prices.save_sources(connection, {name: factors[name].describe() for name in closes.series})
    prices.remove_factors(connection, run_id, [name for name in sources if name not in factors])
    return closes, written


@stage("build desks")
def build_desks(
    books: Mapping[str, Reported], feeds: Mapping[str, Feed], names: Collection[str], period: Period
) -> DeskFiles:
    return desks_of_feeds(books, feeds, names, period)


@stage("check closes")
def check_factors(closes: Closes, today: date, limits: Limits, calendar: Calendar) -> list[Finding]:
    return [
        f
        for name, s in closes.series.items()
        for f in check_closes(name, s, today, limits, calendar)
    ]
