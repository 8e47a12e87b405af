"""Take the books through their stages, a few batches at a time."""

from collections import deque
from collections.abc import Iterator, Mapping
from datetime import date
from typing import Any

from prefect.futures import PrefectFuture

from tailcheck.assessment.subject import Terms
from tailcheck.config import Config
from tailcheck.flows.runners import task_runner
from tailcheck.pipeline.desks import DeskSetup
from tailcheck.pipeline.feeds import Closes, Desk
from tailcheck.pipeline.market import MarketSetup
from tailcheck.pipeline.period import Period
from tailcheck.pipeline.receipt import Tally
from tailcheck.pipeline.work import Prepared, desk_batches, market_batches
from tailcheck.reports.terminal import progress
from tailcheck.storage.database import Connection
from tailcheck.tasks.compute import assess_books, forecast_books
from tailcheck.tasks.prepare import prepare_desks, prepare_market
from tailcheck.tasks.stage import Sealed
from tailcheck.tasks.store import store_books


def prepared_batches(
    connection: Connection,
    config: Config,
    terms: Mapping[str, Terms],
    closes: Closes,
    desks: Mapping[str, Desk],
    period: Period,
    today: date,
) -> Iterator[Prepared]:
    market = config.market_books
    days = max(map(len, closes.series.values()), default=0)
    for names in market_batches([name for name in market if name in terms], days, period.is_daily):
        books = {
            n: MarketSetup(
                n,
                f"{config.path}: books.{n}",
                market[n],
                config.models_of(market[n]),
                terms[n],
            )
            for n in names
        }
        yield prepare_market(connection, books, closes, period)
    setups = {
        n: DeskSetup(book, terms[n], config.checks)
        for n, book in config.reported_books.items()
        if n in terms
    }
    for names in desk_batches([name for name in desks if name not in market]):
        yield prepare_desks(connection, {n: desks[n] for n in names}, setups, period, today)


def compute_books(
    connection: Connection,
    run_id: int,
    batches: Iterator[Prepared],
    count: int,
    cluster: str | None,
) -> Tally:
    """Only a few batches are under way at once, which bounds memory. This process alone writes."""
    tally = Tally()
    under_way: deque[tuple[int, PrefectFuture[Any]]] = deque()
    with task_runner(cluster) as (submit, capacity), progress("Books", count) as advance:
        while True:
            if len(under_way) < capacity and (batch := next(batches, None)):
                tally += Tally(batch.findings, batch.failures, batch.waiting)
                forecasts = submit(forecast_books, Sealed(batch.ready))
                under_way.append((len(batch.works), submit(assess_books, forecasts)))
            elif under_way:
                size, future = under_way.popleft()
                tally += store_books(connection, run_id, future.result().value)
                advance(size)
            else:
                return tally
