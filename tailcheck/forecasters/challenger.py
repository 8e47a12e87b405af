"""Our recommended model on a desk's P&L or vectors, as a rival to the one that it reports."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from tailcheck.forecasters.incremental import roll
from tailcheck.forecasters.plan import ModelPlan
from tailcheck.forecasters.registry import forecaster
from tailcheck.forecasters.windows import Windows
from tailcheck.records import Array, Finding, Record
from tailcheck.records.next_forecast import NextForecast
from tailcheck.records.record import CHALLENGER, NOT_DAILY_FROM, losses_of

# Desks seldom keep more than a few years, and the window grows with the record.
WINDOW, FEWEST_DAYS = 250, 30


def challenger_plan(records: Sequence[Record], horizon: int) -> ModelPlan | Finding:
    """At the levels of the desk's own models; or why there can be none."""
    days = max(np.sum(~np.isnan(record.columns.get("loss", np.nan))) for record in records)
    obstacles = {
        f"the file has a model named {CHALLENGER!r}": any(r.model == CHALLENGER for r in records),
        "it needs the P&L of single days": horizon > 1 or records[0].step >= NOT_DAILY_FROM,
        f"it needs {WINDOW + FEWEST_DAYS} days of P&L, and there are {days}": days
        < WINDOW + FEWEST_DAYS,
    }
    for cause in (cause for cause, applies in obstacles.items() if applies):
        return Finding(records[0].book, "challenger", None, f"there is no challenger: {cause}")
    levels = sorted({level for record in records for level in record.var_levels})
    return ModelPlan(CHALLENGER, forecaster(CHALLENGER, {}), WINDOW, 10, levels=tuple(levels))


def challenge(records: Sequence[Record], plan: ModelPlan) -> tuple[Record, NextForecast]:
    """With nothing stored. A record without dates keeps its gaps, so that its rows line up."""
    own = max(records, key=len)
    places = np.arange(len(own)).astype("datetime64[D]")
    losses = losses_of(records if own.is_dated else [replace(own, dates=places)])
    [result] = roll(losses, [plan], plan.window, own.book)
    record, ahead = result.forecasts.record, result.ahead
    assert ahead is not None
    if own.is_dated:
        return record, ahead
    rows = places[places >= record.dates[0]]
    columns = {name: record.on(rows, name) for name in record.columns}
    return Record(own.book, plan.name, own.dates[: len(rows)], columns), ahead._replace(as_of=None)


def challenge_windows(windows: Array, losses: Array, names: Sequence[str]) -> dict[str, Array]:
    """The named figures from each row of past losses, oldest first, for the loss that follows."""
    model, given = (
        forecaster(CHALLENGER, {}),
        Windows(np.column_stack([windows, np.nan_to_num(losses)])),
    )
    found = given.forecast(model, given.fit(model), names)
    found["pit"][np.isnan(losses)] = np.nan
    return {name: found[name] for name in names}
