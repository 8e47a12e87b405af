"""The funds of the books of holdings, as a run has them."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from datetime import date

import numpy as np

from tailcheck.assessment.book import AssessmentSettings
from tailcheck.config import Config, Holdings
from tailcheck.errors import FactorMissing, InputError
from tailcheck.holdings.factors import Prices, lacking_symbols
from tailcheck.holdings.history import FundSettings, History, history_of
from tailcheck.holdings.positions import Positions
from tailcheck.records import Finding, Record, Series, years_of
from tailcheck.records.state import BookState
from tailcheck.rules.drivers import of_a_day
from tailcheck.settings.validation import validate
from tailcheck.sources.deliveries.feed import Feed
from tailcheck.sources.factors import YahooSource
from tailcheck.sources.holdings.positions import funds_of
from tailcheck.sources.holdings.prices import closes_of
from tailcheck.sources.quality import check_record
from tailcheck.stages.period import Failure, Period
from tailcheck.stages.work import BookWork
from tailcheck.storage.books import StoredBook

# A corrected file may lack a few days. More than this share is a history that has been lost.
MOST_GONE = 0.02


@dataclass(frozen=True)
class Fund:
    """`origin` is the config's book, and `table` the closes of its table of prices."""

    origin: str
    positions: Positions
    table: Mapping[str, Series]


@dataclass(frozen=True)
class Funds:
    """`symbols` are the further factors to fetch. `readings` are by the config's book."""

    by_name: dict[str, Fund] = field(default_factory=dict)
    symbols: dict[str, YahooSource] = field(default_factory=dict)
    readings: dict[str, list[str]] = field(default_factory=dict)
    findings: list[Finding] = field(default_factory=list)
    failures: list[Failure] = field(default_factory=list)

    @property
    def last_days(self) -> list[np.datetime64]:
        """Those of the closes in the tables of prices."""
        tables = {id(fund.table): fund.table for fund in self.by_name.values()}.values()
        return [series.dates[-1] for table in tables for series in table.values() if len(series)]

    def no_longer_held(self, states: Mapping[str, BookState]) -> list[str]:
        """The stored funds that their feed no longer has, as after `--replace`."""
        read = [state.book for state in states.values() if state.origin in self.readings]
        return [name for name in read if name not in self.by_name]


def funds_of_feeds(
    config: Config, positions: Mapping[str, Feed], prices: Mapping[str, Feed], period: Period
) -> Funds:
    funds = Funds()

    def read(name: str) -> None:
        book, feeds = config.holdings_books[name], [positions[name], prices.get(name, Feed())]
        table = closes_of(feeds[1], period.until)
        source = str(book.source_path)
        own = funds_of(feeds[0], name, source, period.until)
        for fund in (p.fund for p in own if p.fund in {*funds.by_name, *config.books} - {name}):
            raise InputError(
                f"{source}: the fund {fund!r} has the name of another book; rename one"
            )
        for found in own if book.yahoo else ():
            for symbol in sorted(lacking_symbols(found, {*table, *config.factors}, book)):
                given = {"source": "yahoo", "symbol": symbol}
                funds.symbols[symbol] = validate(YahooSource, given, f"{source}: {symbol!r}")
        funds.by_name.update({found.fund: Fund(name, found, table) for found in own})
        funds.readings[name] = [note for feed in feeds for note in feed.notes]
        funds.findings.extend(Finding(name, "reading", None, w) for f in feeds for w in f.warnings)

    names = [n for n, book in config.holdings_books.items() if n in prices or not book.prices]
    funds.failures.extend(period.each([name for name in names if name in positions], read)[1])
    return funds


def fund_work(
    fund: Fund,
    config: Config,
    settings: AssessmentSettings,
    closes: Mapping[str, Series],
    stored: StoredBook,
    period: Period,
    today: date,
) -> tuple[BookWork | None, list[Finding]]:
    name, book = fund.positions.fund, config.holdings_books[fund.origin]
    lacking = sorted(lacking_symbols(fund.positions, {*fund.table, *closes}, book))
    if failed := [factor for factor in lacking if book.yahoo or factor in config.factors]:
        raise FactorMissing(f"book {name!r} was not updated, as its factor {failed[0]!r} failed")
    plans, calendar, limits = config.models_of(book), settings.rules.calendar, config.checks
    how = FundSettings(plans, book, calendar, book.start, limits.gap_days)
    history = history_of(fund.positions, Prices(fund.table, closes), how)
    since = period.start_of(stored.state)
    losses = history.losses if history else Series.empty()
    _require_kept(losses, stored, book, fund.origin, period)
    if not (history and len(losses)) or (since and losses.dates[-1] < np.datetime64(since)):
        return None, []
    findings = [*history.problems, *_late(history, config, settings, today)]
    findings += [Finding(name, "window", None, d) for p in plans if (d := p.window_warning())]
    first_year = book.start.year if book.start else int(years_of(losses.dates[0]))
    settings = replace(settings.of_book(name, first_year), problems=of_a_day(findings))
    state = BookState(name, fund.origin, book.kind, book.source_name, 1, 0, since)
    return BookWork(state, settings, stored, losses, plans, fund=history), findings


def _late(
    history: History, config: Config, settings: AssessmentSettings, today: date
) -> Iterator[Finding]:
    """Positions stand until the next are listed, so only the prices can be late or have gaps."""
    days = Record(history.days.book, "", history.days.dates, {"loss": np.zeros(len(history.days))})
    return check_record(days, today, config.checks, settings.rules.calendar)


def _require_kept(
    losses: Series, stored: StoredBook, book: Holdings, origin: str, period: Period
) -> None:
    """The database has no positions, so nothing else would keep its days if the inbox were lost."""
    wanted = stored.losses.dates[stored.losses.dates >= np.datetime64(book.start or date.min)]
    gone = np.setdiff1d(wanted, losses.dates)
    if len(gone) > MOST_GONE * len(wanted) + 1 and not period.replaces(origin):
        raise InputError(
            f"{book.source_path}: the positions, prices and window no longer give {len(gone):,} of "
            f"the stored days, from {gone[0]}; supply the earlier files, set start, or drop those "
            f"days with `tailcheck backfill --replace --only {origin}`"
        )
