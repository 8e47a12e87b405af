"""Build each book's losses or desk record, and load what is stored for it."""

import hashlib
from collections import defaultdict
from datetime import date, timedelta

import numpy as np
from prefect import task
from prefect.cache_policies import NO_CACHE

from tailcheck.books.book import Book, MarketBook
from tailcheck.config import Reported
from tailcheck.errors import InputError, TailcheckError
from tailcheck.forecasters.incremental import Forecasts
from tailcheck.records import REPORTED, Record, Series, years_of
from tailcheck.sources.quality import Finding, check_ahead, check_record, check_removed
from tailcheck.storage import books as storage
from tailcheck.storage.books import BookState
from tailcheck.tasks.fetch import feed_date
from tailcheck.tasks.state import Batch, BookWork, Run
from tailcheck.version import __version__

# A task costs 30 ms to record, and a batch is held in memory whole.
MOST_BOOKS, MOST_DESKS, FEWEST_BATCHES = 10, 250, 8


def batches(run: Run) -> list[list[str]]:
    market = [name for name, book in run.config.books.items() if isinstance(book, MarketBook)]
    size = min(-(-len(market) // FEWEST_BATCHES), MOST_BOOKS) or 1
    # A desk that is no longer in its file keeps its record.
    absent = [
        s.book for s in run.states.values() if s.kind == REPORTED and s.origin in run.readings
    ]
    desks = [name for name in dict.fromkeys([*run.desks, *absent]) if name not in market]
    return [
        names[first : first + step]
        for names, step in ((market, size), (desks, MOST_DESKS))
        for first in range(0, len(names), step)
    ]


@task(name="build losses", cache_policy=NO_CACHE)
def prepare_books(run: Run, names: list[str]) -> Batch:
    stored, losses = _stored_forecasts(run, names), storage.load_losses(run.connection, names)
    today, works = feed_date(run), []
    for name in names:
        with run.isolating(name):
            book = run.config.books.get(name)
            if isinstance(book, MarketBook):
                work = _market_work(run, name, book, stored[name])
            else:
                work = _desk_work(run, name, stored[name], today)
            if work is None:
                run.waiting.append(name)
                continue
            work.old_losses = losses.get(name, Series.empty())
            works.append(work)
    return Batch(run.config, works)


def _stored_forecasts(run: Run, names: list[str]) -> dict[str, dict[str, Forecasts]]:
    models = storage.model_states(run.connection, names)
    fits = storage.load_fits(run.connection, models)
    stored: dict[str, dict[str, Forecasts]] = defaultdict(dict)
    for i, record in enumerate(storage.load_records(run.connection, models)):
        stored[record.book][record.model] = Forecasts(record, models[i].signature, *fits.get(i, ()))
    return stored


def _since(run: Run, name: str) -> date | None:
    """The computed period only grows, and has no holes."""
    old = run.states.get(name)
    if old is None:
        return run.since
    if run.command == "run":
        return old.since
    return run.since and old.since and min(run.since, old.since)


def _signature(run: Run, book: Book, first_year: int) -> str:
    config = run.config
    tests = config.test_settings.model_dump_json()
    parts = (
        __version__,
        tests,
        config.alerts.threshold,
        config.alerts.restart,
        book.block_years,
        first_year,
    )
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:16]


def _market_work(
    run: Run, name: str, book: MarketBook, stored: dict[str, Forecasts]
) -> BookWork | None:
    if lacking := [factor for factor in book.factors if factor not in run.closes]:
        raise TailcheckError(f"book {name!r} was not updated, as its factor {lacking[0]!r} failed")
    losses, plans, since = book.losses(run.closes), run.config.models_of(book), _since(run, name)
    window, horizon = max(plan.window for plan in plans), plans[0].horizon
    first = (
        window
        if book.start is None
        else int(np.searchsorted(losses.dates, np.datetime64(book.start)))
    )
    place = f"{run.config.path}: books.{name}"
    if book.start and run.until and run.until < book.start:
        return None
    if first < window or len(losses) <= window:
        enough = f"set start to {losses.dates[window]} or later, " if len(losses) > window else ""
        had = (
            f"{first} daily losses before its start {book.start}"
            if enough
            else f"{len(losses)} daily losses"
        )
        raise InputError(
            f"{place}: too little history: {had}, and a forecast needs a window of {window} "
            f"before it; {enough}shorten the window or supply earlier closes"
        )
    if not np.all(np.abs(losses.values) < 1e100):
        raise InputError(f"{place}: a loss is not a finite number; check its weights and closes")
    periods = plans[0].schedule(first).periods(len(losses))
    if not len(periods) or (
        since and losses.dates[periods[-1] + horizon - 1] < np.datetime64(since)
    ):
        return None
    first_year = book.start.year if book.start else int(years_of(losses.dates[first]))
    source = ", ".join(dict.fromkeys(book.factors))
    signature = _signature(run, book, first_year)
    state = BookState(name, name, book.kind, source, horizon, first, since, signature)
    return BookWork(
        state, run.states.get(name), book.block_years, first_year, stored, plans, losses
    )


def _desk_work(run: Run, name: str, stored: dict[str, Forecasts], today: date) -> BookWork | None:
    old, since = run.states.get(name), _since(run, name)
    origin, record = run.desks.get(name) or (run.states[name].origin, Record.empty(name, REPORTED))
    book = run.config.books[origin]
    assert isinstance(book, Reported)
    earlier = Record.empty(name, REPORTED)
    if old and old.source == book.path.name and REPORTED in stored:
        earlier = stored[REPORTED].record
    # For a desk that has had both kinds of P&L, a missing one is a gap.
    if "actual_loss" not in earlier.columns:
        record = record.testing_actual_if_alone()
    record = record.within(earlier)
    if run.until and run.until >= date.today() - timedelta(days=1):
        run.findings += check_ahead(record, run.until)
    record = record.between(book.start, run.until)
    if not len(record.between(since, None)):
        return None
    first_year = book.start.year if book.start else int(years_of(record.dates[0]))
    record = record.between(since, None).without_empty_columns()
    run.findings += check_record(record, today, run.config.checks)
    if REPORTED in stored:
        run.findings += check_removed(name, record.dates, stored[REPORTED].record.dates)
    if name not in run.desks:
        detail = f"the desk is not in {book.path.name}; its earlier record is kept"
        run.findings.append(Finding(name, "absent", record.dates[-1].item(), detail))
    loss = record.on(record.dates, "loss")
    losses = Series(record.dates, loss)[~np.isnan(loss)]
    state = BookState(
        name, origin, REPORTED, book.path.name, 1, 0, since, _signature(run, book, first_year)
    )
    return BookWork(
        state, old, book.block_years, first_year, stored, losses=losses, records=[record]
    )
