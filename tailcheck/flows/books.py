"""Take the books through their stages, a few batches at a time."""

import gc
from collections import deque
from collections.abc import Iterator, Mapping
from datetime import date
from typing import Any

from prefect.futures import PrefectFuture

from tailcheck.assessment.book import AssessmentSettings
from tailcheck.config import Config
from tailcheck.flows.runners import task_runner
from tailcheck.reports.terminal import progress
from tailcheck.stages.desks import DeskSetup
from tailcheck.stages.feeds import Closes, Desk
from tailcheck.stages.funds import Fund
from tailcheck.stages.market import MarketSetup
from tailcheck.stages.period import Period
from tailcheck.stages.run_summary import StageOutcome
from tailcheck.stages.work import Prepared, desk_batches, market_batches
from tailcheck.storage.database import Connection
from tailcheck.tasks.compute import assess_books, forecast_books
from tailcheck.tasks.prepare import prepare_desks, prepare_fund, prepare_market
from tailcheck.tasks.stage import Opaque
from tailcheck.tasks.store import store_books


def prepared_batches(
    connection: Connection,
    config: Config,
    settings: Mapping[str, AssessmentSettings],
    closes: Closes,
    desks: Mapping[str, Desk],
    funds: Mapping[str, Fund],
    period: Period,
    today: date,
) -> Iterator[Prepared]:
    market = config.market_books
    days = max(map(len, closes.series.values()), default=0)
    for names in market_batches(
        [name for name in market if name in settings], days, period.is_daily
    ):
        books = {
            n: MarketSetup(
                n,
                f"{config.path}: books.{n}",
                market[n],
                config.models_of(market[n]),
                settings[n],
            )
            for n in names
        }
        yield prepare_market(connection, books, closes, period)
    for fund in (fund for fund in funds.values() if fund.origin in settings):
        yield prepare_fund(connection, fund, config, settings[fund.origin], closes, period, today)
    setups = {
        n: DeskSetup(book, settings[n], config.checks)
        for n, book in config.reported_books.items()
        if n in settings
    }
    for names in desk_batches([name for name in desks if name not in market]):
        yield prepare_desks(connection, {n: desks[n] for n in names}, setups, period, today)


def compute_books(
    connection: Connection,
    run_id: int,
    batches: Iterator[Prepared],
    count: int,
    cluster: str | None,
) -> StageOutcome:
    """Only a few batches are under way at once, which bounds memory. This process alone writes."""
    outcome = StageOutcome()
    under_way: deque[tuple[int, PrefectFuture[Any]]] = deque()
    with task_runner(cluster) as (submit, capacity), progress("Books", count) as advance:
        while True:
            if len(under_way) < capacity and (batch := next(batches, None)):
                outcome += StageOutcome(batch.findings, batch.failures, batch.waiting)
                forecasts = submit(forecast_books, Opaque(batch.ready))
                under_way.append((len(batch.works), submit(assess_books, forecasts)))
            elif under_way:
                size, future = under_way.popleft()
                outcome += store_books(connection, run_id, future.result().value)
                advance(size)
                if under_way:
                    # Prefect holds a task's batch in a cycle, which Python is slow to collect.
                    del future
                    gc.collect()
            else:
                return outcome
