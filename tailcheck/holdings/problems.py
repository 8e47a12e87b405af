"""Problems in the closes of what a fund holds. They warn, and never change a value."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from tailcheck.forecasters.plan import ModelPlan
from tailcheck.holdings.market import Moves
from tailcheck.holdings.revaluation import HeldBook
from tailcheck.holdings.rolling import Scenarios, forecast_batch
from tailcheck.records import Array, Finding
from tailcheck.records.jumps import SMALLEST_JUMP, find_jumps
from tailcheck.records.record import CHALLENGER
from tailcheck.rules.drivers import amount


def problems_of(
    book: HeldBook, evenings: Array, scenarios: Scenarios, plans: Sequence[ModelPlan], stale: int
) -> Iterator[Finding]:
    """A held close is too old after `stale` days."""
    fund, days = book.positions.fund, book.market.days
    plan = next((plan for plan in plans if plan.name == CHALLENGER), plans[0])
    yield from _jumps(book, evenings, scenarios, plan)
    yield from _old_closes(book, evenings, stale)
    yield from _idle_weekends(book)
    yield from _options_by_value(book)
    if len(short := evenings[scenarios.available < max(plan.window for plan in plans)]):
        needs = np.where(book.is_held[short[-1]], book.needs_moves_from, 0)
        young = needs if needs.max() == book.first_move[short[-1]] else book.own_moves_from
        name = book.positions.instruments[int(np.argmax(young * book.is_held[short[-1]]))].name
        detail = (
            f"{len(short):,} of its evenings have no forecast, the latest {days[short[-1]]}, as "
            f"the factors of {name!r} have too little history; add earlier closes, or a proxy"
        )
        yield Finding(fund, "window", None, detail)
    if (listed := book.positions.dates.max()) > days[-1]:
        detail = f"its positions of {listed} wait for their closes, which end on {days[-1]}"
        yield Finding(fund, "ahead", listed.item(), detail)


def _users(book: HeldBook, factor: int) -> Array:
    """The instruments that the factor moves by its ratio."""
    factors = book.factors
    as_price = ((factors.spot == factor) | (factors.proxy == factor)) & book.has_price
    return as_price | (factors.volatility == factor) | (factors.fx == factor)


def _jumps(
    book: HeldBook, evenings: Array, scenarios: Scenarios, plan: ModelPlan
) -> Iterator[Finding]:
    market = book.market
    ratios, size = market.moves(slice(None)).relative(slice(None)), np.exp(SMALLEST_JUMP)
    for factor in np.flatnonzero(
        np.any((ratios > size - 1) | (ratios < 1 / size - 1), axis=0)
    ).tolist():
        if not (users := _users(book, factor)).any():
            continue
        is_held = book.is_held[evenings][:, users].any(axis=1)
        window_from = evenings - plan.window_at(scenarios.available)
        for move, cause in find_jumps(np.nan_to_num(np.log1p(ratios[:, factor])), "decimal"):
            # The evening of the move has it as its outcome, and the later ones in their windows.
            rows = np.flatnonzero(is_held & (evenings >= move) & (window_from <= move))
            if not len(rows):
                continue
            before, after = market.levels[move : move + 2, factor]
            detail = f"the close of {market.factors[factor]!r} jumps from {before:g} to {after:g}"
            rows = rows[(evenings[rows] > move) & (scenarios.available[rows] >= plan.window)]
            # Its effect is told for the first evening, and for today if it still has one.
            for row in np.union1d(rows[:1], rows[rows == len(evenings) - 1]):
                detail += _effect(book, evenings[row], scenarios, row, plan, factor, move)
            yield Finding(
                book.positions.fund, "jump", market.days[move + 1].item(), f"{detail}; {cause}"
            )


def _effect(
    book: HeldBook,
    evening: int,
    scenarios: Scenarios,
    row: int,
    plan: ModelPlan,
    factor: int,
    move: int,
) -> str:
    """The evening's VaR as it is, and as it would be if the factor had stood still that day."""
    moved = book.market.moves(np.array([move]))
    after = moved.after.copy()
    after[:, factor] = moved.before[:, factor]
    both = scenarios.losses[[row, row]]
    both[1, move - evening - 1] = -book.pnl(np.array([evening]), Moves(moved.before, after)).item()
    daily = replace(plan, refit_every=1)
    [batch] = Scenarios(both, scenarios.available[[row, row]]).batches(daily, np.ones(2, bool))
    as_it_is, without = forecast_batch(batch, daily)["var_99"]
    return (
        f"; on {book.market.days[evening]} the 99% VaR of {plan.name} is {amount(as_it_is)}, and "
        f"would be {amount(without)} without that"
    )


def _old_closes(book: HeldBook, evenings: Array, stale: int) -> Iterator[Finding]:
    """A close that is carried forward for long hides the holding's risk."""
    market, factors = book.market, book.factors
    is_old = market.closed_on[stale:] <= market.days[:-stale, None]
    for factor in np.flatnonzero(is_old.any(axis=0)).tolist():
        users = np.any([own == factor for own in (factors.spot, factors.volatility, factors.fx)], 0)
        old = stale + np.flatnonzero(is_old[:, factor] & book.is_held[stale:, users].any(axis=1))
        if len(old := old[old >= evenings[0]]):
            detail = (
                f"{market.factors[factor]!r} is held on {len(old):,} evenings with a close that is "
                f"{stale} days old or more; the latest is {market.days[old[-1]]}, with that of "
                f"{market.closed_on[old[-1], factor]}"
            )
            yield Finding(book.positions.fund, "carried", None, detail)


def _idle_weekends(book: HeldBook) -> Iterator[Finding]:
    """One column with weekends gives every other two days a week of no move, which lowers VaR."""
    market, held = book.market, np.unique(book.factors.spot[book.factors.spot > 0])
    weekends = np.flatnonzero(~np.is_busday(market.days))
    if len(weekends) > len(market.days) / 10 and len(held):
        has_close = market.closed_on[weekends][:, held] == market.days[weekends, None]
        if has_close.mean() < 0.5:
            detail = (
                f"{len(weekends):,} of its days are Saturdays and Sundays on which most holdings "
                "have no close, which lowers VaR; set a calendar, such as weekdays"
            )
            yield Finding(book.positions.fund, "calendar", None, detail)


def _options_by_value(book: HeldBook) -> Iterator[Finding]:
    positions = book.positions
    if not book.sizes.units:
        return
    places = positions.instrument[np.isnan(positions.quantity)]
    for place in book.sizes.units.keys() & set(np.unique(places).tolist()):
        detail = (
            f"the option {positions.instruments[place].name!r} has no quantity, so its value is "
            "divided by our price for it, which may be far from the market's; give its quantity"
        )
        yield Finding(positions.fund, "reading", None, detail)
