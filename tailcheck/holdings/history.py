"""A fund's evenings: their scenario losses, and the figures that need no forecaster."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from tailcheck.errors import InputError
from tailcheck.forecasters.plan import ModelPlan
from tailcheck.holdings.factors import Prices
from tailcheck.holdings.market import Market
from tailcheck.holdings.options import FundOptions
from tailcheck.holdings.positions import Positions
from tailcheck.holdings.problems import problems_of
from tailcheck.holdings.revaluation import HeldBook
from tailcheck.holdings.rolling import Scenarios
from tailcheck.holdings.stress import liquidity_of, stress_figures
from tailcheck.numerics.waiting import doing
from tailcheck.records import Array, Finding, Record, Series
from tailcheck.rules.calendars import Calendar


@dataclass(frozen=True)
class FundSettings:
    """A held close that is `stale_days` old is a problem."""

    plans: Sequence[ModelPlan]
    options: FundOptions
    calendar: Calendar
    start: date | None = None
    stale_days: int = 5


@dataclass(frozen=True)
class History:
    """`evenings` are those of the book that are forecast from, and the rest has a row for each.

    `benchmark` has the scenarios of one unit of money in it. `days` has the view `holdings`.
    """

    book: HeldBook
    evenings: Array
    scenarios: Scenarios
    benchmark: Scenarios | None
    days: Record
    problems: Sequence[Finding]

    @property
    def losses(self) -> Series:
        """On the day after each evening but the last."""
        return Series(self.days.dates[1:], self.scenarios.losses[:-1, -1].copy())


@doing("Revaluing the positions")
def history_of(positions: Positions, prices: Prices, settings: FundSettings) -> History | None:
    """None if the book starts after its last close."""
    book = HeldBook.of(positions, prices, settings.calendar, settings.options)
    plans, days = settings.plans, book.market.days
    available = np.arange(len(days)) - book.first_move
    first = _first_evening(book, available, max(plan.window for plan in plans))
    if settings.start:
        first = max(first, int(np.searchsorted(days, np.datetime64(settings.start))) - 1)
        if np.datetime64(settings.start) > days[-1]:
            return None
    evenings = np.arange(first, len(days))
    longest = max(plan.model.windows(plan.window)[-1] for plan in plans)
    scenarios = Scenarios(book.losses(evenings, longest), available[evenings])
    if not np.all(scenarios.sizes < 1e100):
        raise InputError(f"{positions.source}: a loss is not a finite number; check the positions")
    liquidity = liquidity_of(book, settings.options.risk_factors)
    problems = [liquidity] if isinstance(liquidity, Finding) else []
    columns = _sizes(book, evenings, np.minimum(scenarios.available, longest))
    columns |= stress_figures(book, evenings, None if isinstance(liquidity, Finding) else liquidity)
    problems += problems_of(book, evenings, scenarios, plans, settings.stale_days)
    benchmark = None
    if factor := settings.options.benchmark:
        benchmark = _benchmark(book, prices, factor, evenings, longest)
    record = Record(positions.fund, "", days[evenings], columns)
    return History(book, evenings, scenarios, benchmark, record, problems)


def _first_evening(book: HeldBook, available: Array, window: int) -> int:
    """The first on which the book is held, and the prices have a window before it."""
    held = book.sizes.first
    if np.any(enough := available[held:] >= window):
        return held + int(enough.argmax())
    most = max(available[held:].max(), 0)
    shorter = f", or shorten the window to {most}" if most >= 50 else ""
    raise InputError(
        f"{book.positions.source}: too little history: the prices give its positions {most} daily "
        f"moves, and a forecast needs a window of {window}; supply earlier closes{shorter}"
    )


def _sizes(book: HeldBook, evenings: Array, windows: Array) -> dict[str, Array]:
    """A holding has borrowed moves if its first close falls within the evening's window."""
    sizes, starts = np.abs(book.sizes.amounts[evenings[0] :]), book.market.first[book.factors.spot]
    has_value = book.is_funded | book.has_price
    gross, young = sizes @ has_value, np.flatnonzero((starts > 0) & has_value)
    borrowed = np.sum(sizes[:, young] * (starts[young] > (evenings - windows)[:, None]), axis=1)
    return {
        "positions": book.is_held[evenings[0] :].sum(axis=1),
        "net_assets": book.net_assets[evenings],
        "gross_value": gross,
        "borrowed_share": borrowed / np.where(gross > 0, gross, 1.0),
    }


def _benchmark(
    book: HeldBook, prices: Prices, factor: str, evenings: Array, window: int
) -> Scenarios:
    """On the fund's own days."""
    closes = {**prices.others, **prices.table}
    if not len(series := closes.get(factor, Series.empty())) or np.any(series.values <= 0):
        raise InputError(
            f"{book.positions.source}: the benchmark {factor!r} has no positive closes; add them "
            "to the prices, in the book's currency"
        )
    market = Market.of(book.market.days, {factor: series})
    losses = np.nan_to_num(-market.moves(slice(None)).relative(1))
    windows = sliding_window_view(np.append(np.zeros(window), losses), window + 1)
    return Scenarios(windows[evenings], evenings - market.first[1])
