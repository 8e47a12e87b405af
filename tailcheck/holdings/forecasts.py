"""Bring a fund's forecasts up to date, computing only those whose scenarios have changed."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from tailcheck.forecasters.fits import Fits, Forecasts
from tailcheck.forecasters.incremental import UpdatedForecasts
from tailcheck.forecasters.plan import ModelPlan
from tailcheck.holdings.contributions import splits_of
from tailcheck.holdings.history import History
from tailcheck.holdings.rolling import Scenarios, forecast_batch
from tailcheck.records import Array, Record, Series, positions_in, values_on
from tailcheck.records.makeup import Makeup
from tailcheck.records.next_forecast import NextForecast

# A product of matrices rounds differently as their shapes grow. Figures this close are the same.
ROUNDING = 1e-12
# The columns of the view `holdings` that the rules read, under their names in a record.
OF_RULES = {"stressed_var": "stressed_var", "imcc": "imcc", "net_assets": "nav"}


@dataclass(frozen=True)
class FundForecasts:
    """`fingerprints` say, by the day that is forecast, which scenarios the forecasts came from."""

    models: list[UpdatedForecasts]
    losses: Series
    makeup: Makeup
    fingerprints: Series


def forecast_fund(
    history: History,
    plans: Sequence[ModelPlan],
    stored: Mapping[str, Forecasts] | None = None,
    fingerprints: Series | None = None,
    since: np.datetime64 | None = None,
    advance: Callable[[int], object] = lambda days: None,
) -> FundForecasts:
    """The days from `since` on. `advance` is told of each further number of forecasts."""
    days, sizes = history.days.dates[1:], history.scenarios.sizes
    now = history.scenarios.fingerprints
    if history.benchmark:
        now = now + sizes * history.benchmark.fingerprints / history.scenarios.losses.shape[1]
    before = fingerprints or Series.empty()
    gap = np.abs(now[:-1] - values_on(days, before.dates, before.values))
    is_changed = np.append(~(gap <= ROUNDING * np.abs(now[:-1])), True)
    first = 0 if since is None else int(np.searchsorted(days, since))
    models = []
    for plan in plans:
        old = (stored or {}).get(plan.name) or Forecasts(Record.empty(history.days.book, plan.name))
        models.append(_updated(history, plan, old, is_changed, first, advance))
    splits = (
        split for pair in zip(plans, models, strict=True) for split in splits_of(history, *pair)
    )
    record = models[0].forecasts.record
    return FundForecasts(
        models,
        Series(record.dates, record.columns["loss"]),
        Makeup(splits=tuple(splits), holdings=history.days[first:]),
        Series(days, now[:-1])[first:],
    )


def _updated(
    history: History,
    plan: ModelPlan,
    old: Forecasts,
    is_changed: Array,
    first: int,
    advance: Callable[[int], object],
) -> UpdatedForecasts:
    """Rows are evenings. All but the last forecast a day that has ended."""
    scenarios, days = history.scenarios, history.days.dates[1:]
    signature = f"{plan.signature()} on scenarios"
    refits = scenarios.refit_of(plan)
    if plan.refit_every > 1:  # its refits are counted from the first evening
        signature += f" from {history.days.dates[0]}"
    is_stored = np.append(positions_in(old.record.dates, days) >= 0, False)
    is_stale = is_changed | is_changed[refits] | ~is_stored | (old.signature != signature)
    is_stale[:first] = False
    names = [*plan.figures, *(["benchmark_var"] if history.benchmark else [])]
    columns = {
        name: np.where(is_stale, np.nan, np.append(old.record.on(days, name), np.nan))
        for name in names
    }
    columns["status"], fits = np.full(len(is_stale), None), Fits.of(len(is_stale), "none")
    advance(int(np.sum(~is_stale)))
    for batch in scenarios.batches(plan, is_stale):
        for name, values in forecast_batch(batch, plan).items():
            columns[name][batch.rows] = values
        fits = fits.updated(batch.rows, batch.fits)
        advance(len(batch.rows))
    status = columns.pop("status")
    for name, values in _other_figures(history):
        kept = np.append(old.record.on(days, name), np.nan)
        is_same = np.abs(values - kept) <= ROUNDING * (scenarios.sizes + np.abs(values))
        columns[name] = np.where(is_same, kept, values)
    if history.benchmark:
        is_due = is_stale | np.append(columns["nav"][:-1] != old.record.on(days, "nav"), True)
        is_due[:first] = False
        unit_var = _benchmark_var(history.benchmark, plan, is_due)
        columns["benchmark_var"][is_due] = (columns["nav"] * unit_var)[is_due]

    columns = {"loss": columns.pop("loss"), **columns}
    ended = {name: values[first:-1] for name, values in columns.items()}
    # A fit that serves only the open day has no date yet to be stored under.
    is_fitted = (refits == np.arange(len(refits))) & scenarios.sizes.astype(bool)
    is_fitted &= plan.model.is_fitted & (scenarios.available >= plan.window)
    is_new = (is_fitted & is_stale)[:-1]
    still_holds = np.isin(old.fit_dates, days[first:][(is_fitted & ~is_stale)[first:-1]])
    record = Record(history.days.book, plan.name, days[first:], ended)
    return UpdatedForecasts(
        Forecasts(record, signature, days[is_new], fits[:-1][is_new]),
        status[first:-1],
        old.fit_dates[~still_holds],
        NextForecast.of(plan.name, history.days.dates[-1], columns | {"status": status}),
    )


def _other_figures(history: History) -> Iterator[tuple[str, Array]]:
    """Those of each evening that are the same for every model."""
    yield "loss", history.scenarios.losses[:, -1]
    for column, name in OF_RULES.items():
        if column in history.days.columns:
            yield name, history.days.columns[column]


def _benchmark_var(benchmark: Scenarios, plan: ModelPlan, wanted: Array) -> Array:
    found = np.full(len(wanted), np.nan)
    for batch in benchmark.batches(plan, wanted):
        found[batch.rows] = forecast_batch(batch, plan)["var_99"]
    return found
