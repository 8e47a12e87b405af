"""Forecast and assess a batch of books. These need no database, so they can run on a cluster."""

from collections.abc import Sequence
from dataclasses import dataclass

from prefect import task
from prefect.cache_policies import NO_CACHE

from tailcheck.assessment.assess import Assessment, assess
from tailcheck.stages.forecasting import Forecasted, forecast
from tailcheck.stages.period import Failure
from tailcheck.stages.work import BookWork
from tailcheck.storage.changes import BookChange
from tailcheck.tasks.stage import Opaque


@dataclass(frozen=True)
class Computed:
    changes: list[BookChange]
    assessment: Assessment
    failures: list[Failure]


@task(name="forecast", cache_policy=NO_CACHE)
def forecast_books(batch: Opaque[Sequence[BookWork]]) -> Opaque[Forecasted]:
    return Opaque(forecast(batch.value))


@task(name="backtest", cache_policy=NO_CACHE)
def assess_books(batch: Opaque[Forecasted]) -> Opaque[Computed]:
    found = batch.value
    return Opaque(Computed(found.changes, assess(found.books), found.failures))
