"""What each position adds to a model's ES, and to the loss on each of its exceptions."""

from collections.abc import Iterator

import numpy as np

from tailcheck.forecasters.incremental import UpdatedForecasts
from tailcheck.forecasters.plan import ModelPlan
from tailcheck.holdings.history import History
from tailcheck.records import Array
from tailcheck.records.makeup import Split
from tailcheck.scenarios.contributions import ES, exception_days
from tailcheck.scenarios.figures import ES_LEVEL, tail_weights


def splits_of(history: History, plan: ModelPlan, forecasts: UpdatedForecasts) -> Iterator[Split]:
    """A position's share is that of its losses in the worst scenarios after the model's filter."""
    record, ahead = forecasts.forecasts.record, forecasts.ahead
    assert ahead is not None
    evenings = history.days.dates
    days = np.append(evenings[1:], evenings[-1])
    is_wanted = np.append(np.isin(days[:-1], exception_days(record)), True)
    shortfalls = np.append(record.on(days[:-1], ES), ahead.figures.get(ES, np.nan))
    instruments = history.book.positions.instruments
    # Positions with one name, such as a share in two currencies, are one part.
    numbers: dict[tuple[str, str], int] = {}
    part_of = np.array([numbers.setdefault((o.name, o.group), len(numbers)) for o in instruments])
    for batch in history.scenarios.batches(plan, is_wanted):
        size, deviations = batch.windows.size, batch.windows.deviations(plan.model, batch.fits)
        weights = tail_weights(ES_LEVEL, size)
        worst = np.argsort(-batch.windows.losses[:, :-1] / deviations, kind="stable")
        for place, row in enumerate(batch.rows.tolist()):
            evening, tail = history.evenings[row], worst[place, : len(weights)]
            moves = history.book.market.moves(np.append(evening - size + tail, evening))
            held, gains = history.book.pnl_by_position(evening, moves)
            if not len(held):
                continue
            _, first, part = np.unique(part_of[held], return_index=True, return_inverse=True)
            risk = np.bincount(part, -gains[:, :-1] @ (weights / deviations[place, tail]))
            shares = _shares(risk)
            parts = [instruments[i] for i in held[first]]
            yield Split(
                plan.name,
                days[row].item(),
                [own.name for own in parts],
                shares,
                shares * shortfalls[row],
                None if row == len(days) - 1 else np.bincount(part, -gains[:, -1]),
                [own.group or None for own in parts],
            )


def _shares(risk: Array) -> Array:
    return risk / risk.sum() if risk.sum() else np.full(len(risk), np.nan)
