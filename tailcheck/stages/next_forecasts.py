"""From one series of losses to each model's next forecast, and its verdict on the history."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from tailcheck.assessment.assess import assess
from tailcheck.assessment.book import AssessedBook, AssessmentSettings
from tailcheck.assessment.views.backtests import BACKTESTS
from tailcheck.backtests.registry import VERDICT
from tailcheck.backtests.settings import BacktestSettings
from tailcheck.forecasters.incremental import roll
from tailcheck.forecasters.plan import ModelPlan
from tailcheck.records import Series
from tailcheck.sources.series.concerns import reasons
from tailcheck.sources.series.losses import LossFile

USUAL_WINDOW, SHORT_WINDOW, SHORTEST_WINDOW = 500, 250, 100


def window_for(days: int) -> int:
    """The usual one if that leaves a year to judge it on."""
    return (
        USUAL_WINDOW
        if days >= USUAL_WINDOW + 250
        else max(min(days, SHORT_WINDOW), SHORTEST_WINDOW)
    )


def next_forecasts(
    book: str, found: LossFile, plans: Sequence[ModelPlan], value: float
) -> list[dict[str, Any]]:
    """Periods are counted back from the last day, so that the next one starts after it.

    `value` is the worth of the position, negative if it is short.
    """
    losses = found.losses
    if value < 0:
        losses, value = Series(losses.dates, -losses.values), -value
    window, horizon, is_dated = plans[0].window, plans[0].horizon, not np.isnat(losses.dates[0])
    days = losses.dates if is_dated else np.arange(len(losses)).astype("datetime64[D]")
    results = roll(
        Series(days, losses.values), plans, window + (len(days) - window) % horizon, book
    )
    settings = AssessmentSettings(
        BacktestSettings(tests=(VERDICT,), seed=plans[0].seed),
        block_years=None,
        horizon=horizon,
        resolutions={plan.name: plan.resolution for plan in plans},
    )
    assessed = AssessedBook(book, tuple(result.forecasts.record for result in results), settings)
    verdicts = {
        row["model"]: row for row in assess([assessed], [BACKTESTS]).rows(BACKTESTS).to_pylist()
    }
    names = plans[0].figures[1:]
    doubt = reasons(found.concerns, len(days) - window, len(days))
    rows = []
    for ahead in (result.ahead for result in results if result.ahead):
        verdict = verdicts.get(ahead.model, {"n": 0, "note": "the window takes all the history"})
        figures = {n: value * ahead.figures[n] if n in ahead.figures else None for n in names}
        status, note = ahead.status, verdict["note"]
        if doubt:
            note += f"; the forecast is suspect, as {doubt}"
            status = "suspect" if status == "ok" else status
        rows.append(
            {"book": book, "model": ahead.model, "as_of": ahead.as_of if is_dated else None}
            | {name: figures[name] for name in names[:3]}
            | {"status": status, **figures}
            | {"verdict": verdict.get("light"), "p_value": verdict.get("p_finite")}
            | {"n": verdict["n"], "note": note}
        )
    return rows
