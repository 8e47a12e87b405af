"""Each evening's stressed VaR, liquidity-adjusted ES and IMCC."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from tailcheck.holdings.market import Moves
from tailcheck.holdings.options import RiskFactor
from tailcheck.holdings.revaluation import HeldBook
from tailcheck.records import Array, Finding
from tailcheck.rules.window import quarters_of
from tailcheck.scenarios.figures import ES_LEVEL, expected_shortfall, value_at_risk
from tailcheck.scenarios.stress import (
    LIQUIDITY_HORIZONS,
    STRESS_DAYS,
    liquidity_adjusted,
    stress_window,
)

BASE_HORIZON = LIQUIDITY_HORIZONS[0]
NO_WINDOW = -1


@dataclass(frozen=True)
class Liquidity:
    """The liquidity horizon and the risk class of each of the market's factors."""

    horizons: Array
    classes: Array


def liquidity_of(book: HeldBook, stated: Mapping[str, RiskFactor]) -> Liquidity | Finding | None:
    """None if no factor has them, and a finding if only some do."""
    known = {
        own.factor: (own.liquidity_horizon, own.risk_class)
        for own in book.positions.instruments
        if own.liquidity_horizon and own.risk_class
    }
    known |= {name: (own.liquidity_horizon, own.risk_class) for name, own in stated.items()}
    if not known:
        return None
    names = [name.removeprefix("1/") for name in book.market.factors]
    moved = np.unique([book.factors.spot, book.factors.volatility, book.factors.fx])
    if lacking := [names[place] for place in moved if place and names[place] not in known]:
        detail = (
            f"there is no IMCC, as {lacking[0]!r} lacks a liquidity horizon or a risk class; give "
            "both in the positions, or in risk_factors"
        )
        return Finding(book.positions.fund, "stress", None, detail)
    horizons, classes = zip(*(known.get(name, (0, "")) for name in names), strict=True)
    return Liquidity(np.array(horizons), np.array([name.casefold() for name in classes]))


def stress_figures(
    book: HeldBook, evenings: Array, liquidity: Liquidity | None
) -> dict[str, Array]:
    """By evening, with NaN where the history has no window for the positions."""
    starts, days = _windows(book, evenings), book.market.days
    starts[starts < book.first_move[evenings]] = NO_WINDOW
    names = ["stressed_var", *(["liquidity_es", "imcc"] if liquidity else [])]
    found = {name: np.full(len(evenings), np.nan) for name in names}
    for start in np.unique(starts[starts != NO_WINDOW]):
        rows = np.flatnonzero(starts == start)
        pnl = book.pnl(evenings[rows], book.market.moves(slice(start, start + STRESS_DAYS)))
        found["stressed_var"][rows] = value_at_risk(np.sort(pnl), 0.99, "weibull")
        if liquidity:
            stop = start + STRESS_DAYS - BASE_HORIZON + 1
            moves = book.market.moves(slice(start, stop), BASE_HORIZON)
            found["liquidity_es"][rows], found["imcc"][rows] = _imcc(
                book, evenings[rows], moves, liquidity
            )
    for name, offset in (("stress_start", 1), ("stress_end", STRESS_DAYS)):
        dates = days.take(starts + offset, mode="clip")
        found[name] = np.where(starts == NO_WINDOW, np.datetime64("NaT", "D"), dates)
    return found


def _windows(book: HeldBook, evenings: Array) -> Array:
    """The first move of each evening's window, as it was chosen at the last quarter's end.

    The book's first evening chooses that of its own quarter.
    """
    quarters = quarters_of(book.market.days)
    chosen_on = np.maximum(np.searchsorted(quarters, quarters[evenings]) - 1, evenings[0])
    choosers, chooser_of = np.unique(chosen_on, return_inverse=True)
    histories = book.pnl(choosers, book.market.moves(slice(0, choosers[-1])))
    starts = np.full(len(choosers), NO_WINDOW)
    for row, (evening, first) in enumerate(zip(choosers, book.first_move[choosers], strict=True)):
        if evening - first >= STRESS_DAYS:
            starts[row] = first + stress_window(histories[row, first:evening])[0]
    return starts[chooser_of]


def _imcc(
    book: HeldBook, evenings: Array, moves: Moves, liquidity: Liquidity
) -> tuple[Array, Array]:
    """The liquidity-adjusted ES, and its mean with the sum of those of the risk classes."""
    shortfalls: dict[bytes, Array] = {}

    def shortfall(moving: Array) -> Array | float:
        if not moving.any():
            return 0.0
        if (key := moving.tobytes()) not in shortfalls:
            pnl = book.pnl(evenings, moves, moving)
            shortfalls[key] = expected_shortfall(np.sort(pnl), ES_LEVEL)
        return shortfalls[key]

    def adjusted(among: Array | bool) -> Array:
        return liquidity_adjusted(
            [shortfall(among & (liquidity.horizons >= days)) for days in LIQUIDITY_HORIZONS]
        )

    whole = adjusted(True)
    by_class = sum(adjusted(liquidity.classes == name) for name in np.unique(liquidity.classes))
    return whole, (whole + by_class) / 2
