"""Bring closes and desk files into the run."""

from collections.abc import Mapping, Sequence
from datetime import date

from tailcheck.config import Config
from tailcheck.records import Finding
from tailcheck.rules.calendars import Calendar
from tailcheck.sources.deliveries.feed import Feed
from tailcheck.sources.factors import Source
from tailcheck.sources.quality import check_closes
from tailcheck.stages.feeds import Closes, DeskFiles, desks_of_feeds, fetch_factors
from tailcheck.stages.funds import Funds, funds_of_feeds
from tailcheck.stages.period import Period
from tailcheck.storage import prices
from tailcheck.storage.database import Connection
from tailcheck.storage.inbox import opened_inbox
from tailcheck.tasks.stage import stage


@stage("fetch closes")
def fetch_closes(
    connection: Connection,
    run_id: int,
    factors: Mapping[str, Source],
    feeds: Mapping[str, Feed],
    period: Period,
    prunes: bool = True,
) -> tuple[Closes, int]:
    """The closes, and how many of them were written. If it `prunes`, other factors are removed."""
    sources, stored = prices.sources(connection), prices.load_closes(connection, list(factors))
    closes = fetch_factors(factors, feeds, stored, sources, period)
    written = prices.save_closes(connection, run_id, closes.series, stored)
    prices.save_sources(connection, {name: factors[name].describe() for name in closes.series})
    if prunes:
        prices.remove_factors(connection, run_id, [name for name in sources if name not in factors])
    return closes, written


@stage("build desks")
def build_desks(
    config: Config,
    names: Sequence[str],
    feeds: Mapping[str, Feed],
    period: Period,
    funds: Sequence[str],
) -> DeskFiles:
    """The desks of the reported books with these `names`."""
    if not (books := {name: config.reported_books[name] for name in names if name in feeds}):
        return DeskFiles({}, {})
    # The figures of new vectors are remembered there.
    with opened_inbox(config.project.database) as inbox, inbox.committed():
        return desks_of_feeds(books, feeds, [*config.books, *funds], period, inbox)


@stage("check closes")
def check_factors(closes: Closes, config: Config, today: date, calendar: Calendar) -> list[Finding]:
    """A fund checks the closes that were fetched for it, and only while it holds them."""
    return [
        f
        for name, s in closes.series.items()
        if name in config.factors
        for f in check_closes(name, s, today, config.checks, calendar)
    ]


@stage("build funds")
def build_funds(
    config: Config, positions: Mapping[str, Feed], prices: Mapping[str, Feed], period: Period
) -> Funds:
    return funds_of_feeds(config, positions, prices, period)
