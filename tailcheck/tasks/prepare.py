"""Build each book's losses or desk record, and load what is stored for it."""

from collections.abc import Mapping
from datetime import date

from tailcheck.assessment.book import AssessmentSettings
from tailcheck.config import Config
from tailcheck.sources.timing import check_timing
from tailcheck.stages.desks import DeskSetup, desk_work
from tailcheck.stages.feeds import Closes, Desk
from tailcheck.stages.funds import Fund, fund_work
from tailcheck.stages.market import MarketSetup, absent_days, lost_days, market_work
from tailcheck.stages.period import Period
from tailcheck.stages.work import Prepared
from tailcheck.storage.books import load_books
from tailcheck.storage.database import Connection
from tailcheck.tasks.stage import stage


@stage("build losses")
def prepare_market(
    connection: Connection, books: Mapping[str, MarketSetup], closes: Closes, period: Period
) -> Prepared:
    stored = load_books(connection, list(books))
    works, failures = period.each(
        books, lambda name: market_work(books[name], closes.series, stored[name], period)
    )
    findings = [found for setup in books.values() for found in setup.window_findings]
    findings += [found for work in works.values() if work for found in absent_days(work)]
    for name in works:
        findings += lost_days(name, books[name].book, closes.series)
        findings += check_timing(name, books[name].book.moves(closes.series)[1])
    return Prepared(works, failures, findings)


@stage("merge desks")
def prepare_desks(
    connection: Connection,
    desks: Mapping[str, Desk],
    setups: Mapping[str, DeskSetup],
    period: Period,
    today: date,
) -> Prepared:
    stored = load_books(connection, list(desks))
    done, failures = period.each(
        desks, lambda n: desk_work(desks[n], setups[desks[n].origin], stored[n], period, today)
    )
    findings = [finding for _, found in done.values() for finding in found]
    return Prepared({name: work for name, (work, _) in done.items()}, failures, findings)


@stage("revalue holdings")
def prepare_fund(
    connection: Connection,
    fund: Fund,
    config: Config,
    settings: AssessmentSettings,
    closes: Closes,
    period: Period,
    today: date,
) -> Prepared:
    name = fund.positions.fund
    stored = load_books(connection, [name])[name]
    done, failures = period.each(
        [name], lambda _: fund_work(fund, config, settings, closes.series, stored, period, today)
    )
    findings = [finding for _, found in done.values() for finding in found]
    return Prepared({own: work for own, (work, _) in done.items()}, failures, findings)
