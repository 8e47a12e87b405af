"""Bring closes and desk files into the run."""

from datetime import date

import numpy as np
from prefect import task
from prefect.cache_policies import NO_CACHE

from tailcheck.config import Reported
from tailcheck.records import Series
from tailcheck.sources.desks.read import read_desks
from tailcheck.sources.quality import Finding, check_closes, check_removed
from tailcheck.sources.tables.grid import Origin
from tailcheck.storage import prices
from tailcheck.tasks.state import Run


@task(name="fetch closes", cache_policy=NO_CACHE)
def fetch_closes(run: Run) -> None:
    factors, sources = run.config.factors, prices.sources(run.connection)
    stored = prices.load_closes(run.connection, list(factors))
    for name, source in factors.items():
        with run.isolating(name):
            known = stored[name] if sources.get(name) == source.describe() else Series.empty()
            whole = run.command == "backfill"
            run.closes[name] = source.fetch(name, known, whole).until(run.until)
            run.findings += check_removed(name, run.closes[name].dates, stored[name].dates)
    run.written["closes"] = prices.save_closes(run.connection, run.id, run.closes, stored)
    prices.save_sources(run.connection, {name: factors[name].describe() for name in run.closes})
    prices.remove_factors(run.connection, run.id, [name for name in sources if name not in factors])


@task(name="read desk files", cache_policy=NO_CACHE)
def read_desk_files(run: Run) -> None:
    for name, book in run.config.books.items():
        if isinstance(book, Reported):
            with run.isolating(name):
                _read_desk_file(run, name, book)


def _read_desk_file(run: Run, name: str, book: Reported) -> None:
    origin = Origin(book.path, f"books.{name}")
    found = read_desks(origin, book, name)
    if not found.records[0].is_dated:
        remedy = f"name it with {origin.setting('date', 'NAME')}, or use `tailcheck check`"
        raise origin.error(f"daily runs need a date column; add one, {remedy}")
    for record in found.records:
        if record.book in run.desks or (record.book != name and record.book in run.config.books):
            raise origin.error(f"the desk {record.book!r} has the name of another book; rename one")
    run.desks |= {record.book: (name, record) for record in found.records}
    run.readings[name] = found.notes
    run.findings += [Finding(name, "reading", None, warning) for warning in found.warnings]


@task(name="check closes", cache_policy=NO_CACHE)
def check_factors(run: Run) -> None:
    today = feed_date(run)
    for name, closes in run.closes.items():
        run.findings += check_closes(name, closes, today, run.config.checks)


def feed_date(run: Run) -> date:
    """The day that feeds should have reached: in a backfill, that of the newest among them."""
    if run.command == "run" and run.until:
        return run.until
    feeds = [s.dates for s in run.closes.values()] + [r.dates for _, r in run.desks.values()]
    ends = [dates[-1] for dates in feeds if len(dates)]
    newest: date = np.max(ends).item() if ends else date.today()
    return min(newest, run.until or newest)
