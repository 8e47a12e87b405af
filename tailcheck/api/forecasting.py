"""`forecast` and `tail`: our forecasters and tail estimators on one series."""

import warnings
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from tailcheck.api.arrays import complete_series, days_of, one_series
from tailcheck.api.assessing import RESOLUTION
from tailcheck.books.book import ForecastOptions
from tailcheck.errors import InputError
from tailcheck.records import Array, Series
from tailcheck.settings.validation import validate
from tailcheck.sources.series.concerns import Concern, concerns_of_losses, reasons


def forecast(
    losses: ArrayLike,
    model: str | Callable[..., Any] = "garch-t",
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
    """Roll a model along daily losses, and return each day's forecast from the days before it.

    Parameters
    ----------
    losses
        An array, a Series or a frame of one column: oldest first, positive for a loss, and with no
        missing value. Its index is kept.
    model
        A model's id, such as `auto` or `hs`; your own as `"package.module:function"`; or that
        function itself, which takes a window of losses and returns an object with SciPy's `cdf`
        and `ppf`.
    window, refit_every
        The days that a fit sees, and the days between fits.
    horizon, seed
        The days in a forecast's period, and the seed of the paths that a longer one needs.
    levels, expectiles
        Further levels of VaR and ES, as in `var_95`, and expectiles, as in `expectile_99855`.
    ahead
        Add a last row, with no loss or PIT, for the period after the last. With dates, its label
        is a weekday.
    **options
        The model's own, such as `decay` for `ewma`.

    Returns
    -------
    DataFrame
        A row for each period after the first `window`, with `loss`, `pit`, `var_975`, `var_99`,
        `es_975` and the fit's `status`. `backtest`, `check` and `compare` take it as it is.
        Losses that look like closes, a running total or overlapping sums, are not daily, or change
        their unit give a `UserWarning`. Each row whose window has such days is `suspect`, and a
        further column, `note`, then gives the reason.
    """
    from tailcheck.forecasters.incremental import roll
    from tailcheck.forecasters.plan import ModelPlan
    from tailcheck.forecasters.plugin import name_of
    from tailcheck.forecasters.registry import forecaster

    given = {"window": window, "refit_every": refit_every, "horizon": horizon, "levels": levels}
    rhythm = validate(ForecastOptions, given | {"expectiles": expectiles}, "forecast")
    losses = one_series(losses, "losses")
    values = complete_series(losses, "losses")
    if len(values) < (window if ahead else window + horizon):
        raise InputError(
            f"forecast: {len(values)} losses leave none after a window of {window}; shorten it"
        )
    index = losses.index if isinstance(losses, pd.Series) else pd.RangeIndex(len(values))
    days = (
        days_of(index)
        if isinstance(index, pd.DatetimeIndex)
        else np.arange(len(values)).astype("datetime64[D]")
    )
    if np.any(np.diff(days).astype(int) <= 0):
        raise InputError("forecast: the dates do not rise; sort them, with one loss a day")
    concerns = _warned_concerns(values, index, "forecast")
    plan = ModelPlan(
        name_of(model),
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
    starts = range(0, len(table) * plan.horizon, plan.horizon)
    notes = [reasons(concerns, start, start + plan.window) for start in starts] if concerns else []
    if any(notes):
        table["note"] = notes
        table.loc[table["note"].notna() & (table["status"] == "ok"), "status"] = "suspect"
    table.attrs[RESOLUTION] = plan.resolution
    return table


def _later(index: pd.Index, steps: int) -> pd.Index:
    if isinstance(index, pd.DatetimeIndex):
        return index[-1:] + steps * (index.freq or pd.offsets.BDay())
    return index[-1:] + steps if index.dtype.kind in "iu" else pd.Index(["next"], name=index.name)


def tail(values: ArrayLike, *, k: int | None = None, block: int = 21) -> pd.DataFrame:
    """Estimate the right tail of a sample by six methods, as `tailcheck tail` does.

    Parameters
    ----------
    values
        An array, a Series or a frame of one column, with no missing value. Losses are positive.
    k
        The number of largest values that make the tail; by default the hybrid fit chooses it.
    block
        The days in a block, whose maxima the GEV distribution is fitted to.

    Returns
    -------
    DataFrame
        A row for each method, with its tail index, and the VaR and ES that follow from it.
    """
    from tailcheck.tails.estimates import estimate_tail

    if block < 2:
        raise InputError(f"tail: block is {block}; give 2 or more")
    series = complete_series(values, "values")
    is_labelled = isinstance(values, pd.Series | pd.DataFrame)
    _warned_concerns(series, pd.DataFrame(values).index if is_labelled else pd.Index([]), "tail")
    return estimate_tail(series, k, block)


def _warned_concerns(values: Array, index: pd.Index, function: str) -> list[Concern]:
    dates = np.full(len(values), "NaT", "datetime64[D]")
    if isinstance(index, pd.DatetimeIndex) and index.is_monotonic_increasing:
        dates = days_of(index)

    def place(i: int) -> str:
        return f"position {i}" if np.isnat(dates[i]) else str(dates[i])

    concerns = concerns_of_losses(Series(dates, values), place)
    for concern in concerns:
        warnings.warn(f"{function}: {concern.text}", stacklevel=3)
    return concerns
