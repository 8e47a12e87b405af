"""The Python API: the pipeline's own tests, forecasters and estimators on arrays and frames."""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from tailcheck.assessment.book import AssessmentSettings
from tailcheck.assessment.views.backtests import require_known_tests
from tailcheck.assessment.whole_file import Desks, assess_file, require_known_views
from tailcheck.backtests import comparison
from tailcheck.backtests.registry import VERDICT
from tailcheck.backtests.settings import BacktestSettings
from tailcheck.books.book import ForecastOptions
from tailcheck.errors import InputError
from tailcheck.records import Array, Finding, Record, Series, frames
from tailcheck.rules.rulebook import Rules
from tailcheck.settings.validation import validate
from tailcheck.sources.desks.arrays import observed
from tailcheck.sources.desks.options import Periods
from tailcheck.sources.desks.symptoms import looks_like_closes
from tailcheck.sources.rule_files import load_rulebook

# `forecast` leaves this among a frame's `attrs`, so that `backtest` knows what the PIT resolves.
RESOLUTION = "tailcheck_resolution"

ByLevel = ArrayLike | Mapping[float, ArrayLike] | None


def backtest(
    data: pd.DataFrame | None = None,
    *,
    pit: ArrayLike | None = None,
    loss: ArrayLike | None = None,
    var: ByLevel = None,
    es: ByLevel = None,
    level: float | None = None,
    block_years: int | None = None,
    horizon: int = 1,
    var_horizon: int | None = None,
    var_lag: int = 0,
    scenarios: int | None = None,
    rules: Mapping[str, Any] | None = None,
    challenger: bool = False,
    view: str = "backtests",
    **settings: Any,
) -> pd.DataFrame:
    """Run every test that the data allow, and return rows like those of the `backtests` view.

    `data` has the columns of the `forecasts` view: `pit`, or `loss` with `var_99`, `es_975` and
    so on, and optionally `date`, `book` (or `desk`) and `model`. Or give arrays: days, oldest
    first, or replications by days, whose row numbers become `book`. `var` and `es` are one
    array at `level`, or arrays by level. Losses, VaR and ES are positive; NaN is a missing day.
    The one block is `all`, unless `block_years` asks for the pipeline's blocks. `settings` are
    the keys of the config's `[backtest]` table; `conditioning` may be a function of the PITs.
    `horizon`, `var_horizon`, `var_lag`, `scenarios`, `challenger` and `view` are as the flags of
    `tailcheck
    check`. Data
    `rules` has the keys of the config's `[rules]` table. Data that can be read but look wrong raise
    a `UserWarning`.
    """
    chosen = validate(BacktestSettings, settings, "backtest")
    require_known_tests(chosen)
    arrays = {name: values for name, values in (("pit", pit), ("loss", loss)) if values is not None}
    arrays |= frames.by_level("var", var, level) | frames.by_level("es", es, level)
    if (data is None) == (not arrays):
        raise InputError("backtest: give either a DataFrame, or arrays such as pit=...")
    if block_years is not None and block_years < 1:
        raise InputError(f"backtest: block_years is {block_years}; give 1 or more")
    stated = {
        "horizon": horizon,
        "var_horizon": var_horizon,
        "var_lag": var_lag,
        "scenarios": scenarios,
    }
    periods = validate(Periods, stated, "backtest")
    require_known_views([view], "backtest: view")
    records = (
        frames.records_of_arrays(arrays, periods.scaled)
        if data is None
        else frames.records_of_frame(data, periods.scaled)
    )
    assessment_settings = AssessmentSettings(
        chosen,
        block_years=block_years,
        horizon=horizon,
        scenarios=scenarios,
        rules=load_rulebook(validate(Rules, rules or {}, "backtest: rules")),
    )
    own = getattr(pit if data is None else data, "attrs", {}).get(RESOLUTION)
    if own is not None and scenarios is None and horizon == 1:
        assessment_settings = replace(
            assessment_settings, resolutions={record.model: own for record in records}
        )
    records, said = observed(records, periods)
    for window_warning in said:
        warnings.warn(window_warning, stacklevel=2)
    findings = [Finding("data", "reading", None, window_warning) for window_warning in said]
    rows = assess_file(
        Desks("data", records, findings), assessment_settings, [view], challenger=challenger
    ).view(view)
    if view == "backtests" and not len(rows):
        raise InputError(
            "backtest: the data allow none of the tests; give a PIT, or a loss with its VaR "
            "(and block_years, for the FRTB rules on more than 250 days)"
        )
    table = rows.to_pandas(date_as_object=False)
    if view == "backtests" and periods.var_scale != 1:
        scaled = table["test"] == VERDICT
        table.loc[scaled, "note"] += f"; {periods.scaling_note}"
    wider = {name: "int64" for name, kind in table.dtypes.items() if kind.kind == "i"}
    return table.astype(wider | dict.fromkeys(table.select_dtypes("datetime"), "datetime64[s]"))


def compare(
    forecasts: Mapping[str, pd.DataFrame], *, seed: int = 0
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Rank models of one book: rows like those of `comparisons`, and of `diebold_mariano`.

    Each frame, under its model's name, has `loss` with `var_99` or with `var_975` and `es_975`.
    """
    records = []
    for name, frame in forecasts.items():
        record, *others = frames.records_of_frame(frame)
        if others:
            raise InputError(f"compare: {name!r} holds several books or models; give one")
        records.append(Record(record.book, name, record.dates, record.columns))
    if len(records) < 2:
        raise InputError("compare: give the forecasts of at least two models")
    frames.require_same_losses(records)
    scores = comparison.Scores.of(records)
    pairs = pd.DataFrame(scores.pairs(), columns=comparison.PAIR_COLUMNS)
    return comparison.ranking_table(scores.ranking(seed)), pairs


def forecast(
    losses: ArrayLike,
    model: str = "garch-t",
    *,
    window: int = 500,
    refit_every: int = 10,
    horizon: int = 1,
    seed: int = 0,
    levels: Sequence[float] = (),
    expectiles: Sequence[float] = (),
    ahead: bool = False,
    **options: Any,
) -> pd.DataFrame:
    """Roll a model along daily losses, oldest first, with no missing value.

    There is a row for each day after the first `window`, with `loss`, `pit`, `var_975`, `var_99`,
    `es_975` and the fit's `status`. Each forecast uses earlier days only. A Series keeps its index.
    `levels` adds VaR and ES at each, as in `var_95` and `es_95`. `expectiles` adds columns such
    as `expectile_99855`, which `compare` then scores. `ahead` adds a last row, with no loss or PIT,
    for the period after the last; with dates, its label is a weekday.
    """
    from tailcheck.forecasters.incremental import roll
    from tailcheck.forecasters.plan import ModelPlan
    from tailcheck.forecasters.registry import forecaster

    given = {"window": window, "refit_every": refit_every, "horizon": horizon, "levels": levels}
    rhythm = validate(ForecastOptions, given | {"expectiles": expectiles}, "forecast")
    values = frames.complete_series(losses, "losses")
    if len(values) < window + horizon * (not ahead):
        raise InputError(
            f"forecast: {len(values)} losses leave none after a window of {window}; shorten it"
        )
    _warn_of_closes(values, "forecast")
    index = losses.index if isinstance(losses, pd.Series) else pd.RangeIndex(len(values))
    days = (
        frames.days_of(index)
        if isinstance(index, pd.DatetimeIndex)
        else np.arange(len(values)).astype("datetime64[D]")
    )
    if np.any(np.diff(days).astype(int) <= 0):
        raise InputError("forecast: the dates do not rise; sort them, with one loss a day")
    plan = ModelPlan(
        model,
        forecaster(model, options),
        rhythm.window,
        rhythm.refit_every,
        rhythm.horizon,
        seed=seed,
        levels=rhythm.levels,
        expectiles=rhythm.expectiles,
    )
    if window_warning := plan.window_warning():
        warnings.warn(f"forecast: {window_warning}", stacklevel=2)
    [result] = roll(Series(days, values), [plan], plan.window)
    record = result.forecasts.record
    labels = index[np.searchsorted(days, record.dates)]
    table = pd.DataFrame(record.columns | {"status": result.status}, labels)
    if ahead and result.ahead:
        unseen = plan.window + (len(record) + 1) * plan.horizon - len(values)
        row = pd.DataFrame(
            [result.ahead.figures | {"status": result.ahead.status}], _later(index, unseen)
        )
        table = pd.concat([table, row]).astype({"status": "str"})
    table.attrs[RESOLUTION] = plan.resolution
    return table


def _later(index: pd.Index, steps: int) -> pd.Index:
    if isinstance(index, pd.DatetimeIndex):
        return index[-1:] + steps * (index.freq or pd.offsets.BDay())
    return index[-1:] + steps if index.dtype.kind in "iu" else pd.Index(["next"], name=index.name)


def tail(values: ArrayLike, *, k: int | None = None, block: int = 21) -> pd.DataFrame:
    """Estimate the right tail of `values` by every method: the rows of `tailcheck tail`."""
    from tailcheck.tails.estimates import estimate_tail

    if block < 2:
        raise InputError(f"tail: block is {block}; give 2 or more")
    series = frames.complete_series(values, "values")
    _warn_of_closes(series, "tail")
    return estimate_tail(series, k, block)


def _warn_of_closes(values: Array, function: str) -> None:
    if looks_like_closes(values):
        warnings.warn(
            f"{function}: the values look like closes, and losses are expected; "
            "give -np.diff(np.log(closes))",
            stacklevel=3,
        )
