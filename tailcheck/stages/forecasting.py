"""Forecast a batch of books, and find which stored rows that changes."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from tailcheck.assessment.book import AssessedBook
from tailcheck.assessment.registry import DERIVED
from tailcheck.errors import TailcheckError, one_line
from tailcheck.forecasters.fits import Forecasts
from tailcheck.forecasters.incremental import ForecastUpdater, UpdatedForecasts
from tailcheck.holdings.forecasts import forecast_fund
from tailcheck.holdings.history import History
from tailcheck.numerics.waiting import doing
from tailcheck.records import Record, Series
from tailcheck.records.state import ModelState
from tailcheck.stages.period import Failure
from tailcheck.stages.work import BookWork
from tailcheck.storage.changes import BookChange, ModelChange


@dataclass(frozen=True)
class Forecasted:
    books: list[AssessedBook]
    changes: list[BookChange]
    failures: list[Failure]


@doing("Forecasting")
def forecast(works: Sequence[BookWork]) -> Forecasted:
    books, changes, failures = [], [], []
    for work in works:
        name, stored, fingerprints = work.state.book, work.stored, None
        try:
            results = _updated(work)
            if work.fund:
                work, results, fingerprints = _with_fund(work, work.fund)
        except Exception as error:  # a user's own forecaster may fail in any way
            message = f"book {name!r} could not be forecast ({one_line(error)}); check its models"
            failures.append(Failure(name, TailcheckError(message)))
            continue
        records = tuple(result.forecasts.record for result in results)
        previous = {model: forecasts.record for model, forecasts in stored.forecasts.items()}
        ahead = (*work.settings.ahead, *(result.ahead for result in results if result.ahead))
        work = replace(work, settings=replace(work.settings, ahead=ahead))
        books.append(AssessedBook(name, records, work.settings, previous, stored.signatures))
        changes.append(replace(_book_change(work, results), fingerprints=fingerprints))
    return Forecasted(books, changes, failures)


def _stored(work: BookWork, model: str) -> Forecasts:
    return work.stored.forecasts.get(model) or Forecasts(Record.empty(work.state.book, model))


def _updated(work: BookWork) -> list[UpdatedForecasts]:
    results = []
    for record in work.reported:
        # Only our own forecasts have a signature, and the challenger on vectors is one of them.
        signature = "vectors" if record.model == work.settings.challenger else ""
        status, no_days = np.full(len(record), None), record.dates[:0]
        results.append(UpdatedForecasts(Forecasts(record, signature), status, no_days))
    if work.fund or not work.plans:
        return results
    old_first = work.stored.state.first_position if work.stored.state else 0
    updater = ForecastUpdater(work.losses, work.state.first_position, work.stored.losses, old_first)
    return results + [updater.update(p, _stored(work, p.name), _since(work)) for p in work.plans]


def _since(work: BookWork) -> np.datetime64 | None:
    return None if work.state.since is None else np.datetime64(work.state.since)


def _with_fund(work: BookWork, history: History) -> tuple[BookWork, list[UpdatedForecasts], Series]:
    """The work with the fund's makeup, its models' forecasts, and their fingerprints."""
    stored = work.stored
    found = forecast_fund(history, work.plans, stored.forecasts, stored.fingerprints, _since(work))
    work = replace(work, losses=found.losses, settings=work.settings.with_makeup(found.makeup))
    return work, found.models, found.fingerprints


def _book_change(work: BookWork, results: Sequence[UpdatedForecasts]) -> BookChange:
    old, new = work.stored.losses, work.losses
    models = [_model_change(work, position, result) for position, result in enumerate(results)]
    return BookChange(
        work.state,
        losses=new[new.differs_from(old)],
        outdated_losses=old.dates[old.differs_from(new)],
        models=models,
        dropped_models=sorted(set(work.stored.forecasts) - {m.state.model for m in models}),
        signatures={view.name: view.signature(work.settings) for view in DERIVED},
    )


def _model_change(work: BookWork, position: int, result: UpdatedForecasts) -> ModelChange:
    new, record = result.forecasts, result.forecasts.record
    changed, outdated = record.changes_since(_stored(work, record.model).record)
    days = Record(
        record.book, record.model, record.dates, record.columns | {"status": result.status}
    )
    state = ModelState(record.book, record.model, position, new.signature, list(record.columns))
    return ModelChange(
        state, days[changed], outdated, new.fit_dates, new.fits, result.outdated_fit_dates
    )
