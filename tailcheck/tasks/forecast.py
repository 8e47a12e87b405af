"""Forecast a batch of books, and note which stored rows that changes."""

from dataclasses import asdict

import numpy as np
import pandas as pd
from prefect import task
from prefect.cache_policies import NO_CACHE

from tailcheck.errors import TailcheckError, one_line
from tailcheck.forecasters.fits import PARAMETERS
from tailcheck.forecasters.incremental import Forecasts, Refreshed, Refresher
from tailcheck.records import Record
from tailcheck.storage.books import ModelState
from tailcheck.tasks.state import Batch, BookWork

FIT_COLUMNS = ("loglik", "status", "engine", "note", *PARAMETERS)


@task(name="forecast", cache_policy=NO_CACHE)
def forecast_books(batch: Batch) -> Batch:
    finished = []
    for work in batch.books:
        try:
            results = _refreshed(work)
        except Exception as error:  # a user's own forecaster may fail in any way
            name = work.state.book
            message = f"book {name!r} could not be forecast ({one_line(error)}); check its models"
            batch.failures.append((name, TailcheckError(message)))
            continue
        work.records = [result.forecasts.record for result in results]
        _note_book(batch, work, [result.forecasts for result in results])
        for result in results:
            _note_model(batch, work, result)
        finished.append(work)
    batch.books = finished
    return batch


def _stored(work: BookWork, model: str) -> Forecasts:
    return work.stored.get(model) or Forecasts(Record.empty(work.state.book, model))


def _refreshed(work: BookWork) -> list[Refreshed]:
    if not work.plans:
        record = work.records[0]
        return [Refreshed(Forecasts(record), np.full(len(record), None), record.dates[:0])]
    old_first = work.old_state.first_position if work.old_state else 0
    refresher = Refresher(work.losses, work.state.first_position, work.old_losses, old_first)
    since = None if work.state.since is None else np.datetime64(work.state.since)
    return [refresher.refresh(plan, _stored(work, plan.name), since) for plan in work.plans]


def _note_book(batch: Batch, work: BookWork, forecasts: list[Forecasts]) -> None:
    book, old, new = work.state.book, work.old_losses, work.losses
    fresh = new[new.differs_from(old)]
    batch.add("losses", book=book, date=fresh.dates, loss=fresh.values)
    batch.add("outdated_losses", book=book, date=old.dates[old.differs_from(new)])
    batch.tables["books"].append(pd.DataFrame([asdict(work.state)]))
    models = [
        asdict(ModelState(book, f.record.model, position, f.signature, list(f.record.columns)))
        for position, f in enumerate(forecasts)
    ]
    batch.tables["models"].append(pd.DataFrame(models))
    dropped = set(work.stored) - {f.record.model for f in forecasts}
    batch.add("outdated_models", book=book, model=sorted(dropped))


def _note_model(batch: Batch, work: BookWork, result: Refreshed) -> None:
    new, record = result.forecasts, result.forecasts.record
    old, keys = _stored(work, record.model), {"book": record.book, "model": record.model}
    changed, outdated = record.changes_since(old.record)
    fresh = record[changed]
    batch.add("forecasts", **keys, date=fresh.dates, **fresh.columns, status=result.status[changed])
    batch.add("outdated_forecasts", **keys, date=outdated)
    fits = {name: values for name, values in new.fits.columns.items() if name in FIT_COLUMNS}
    batch.add("fits", **keys, date=new.fit_dates, **fits)
    batch.add("outdated_fits", **keys, date=result.outdated_fit_dates)
