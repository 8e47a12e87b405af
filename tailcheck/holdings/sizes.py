"""How much of each instrument a fund holds on each evening."""

from dataclasses import dataclass

import numpy as np

from tailcheck.errors import InputError
from tailcheck.holdings.factors import Factors
from tailcheck.holdings.instruments import KINDS
from tailcheck.holdings.instruments.kind import Evenings
from tailcheck.holdings.market import Market
from tailcheck.holdings.positions import Positions
from tailcheck.records import Array


@dataclass(frozen=True)
class Sizes:
    """Arrays of the market's days by instruments, in the book's currency. Before `first` all is 0.

    `amounts` are values, notionals or sensitivities. `units` are the quantities of the instruments
    that are not linear, by their places, each times the price of its currency. `listed_on` is the
    evening on which each day's book was listed, and `listed_nav` its net assets then.
    """

    first: int
    amounts: Array
    units: dict[int, Array]
    listed_on: Array
    listed_nav: Array


def evenings_of(market: Market, factors: Factors, place: int) -> Evenings:
    """Before its first close a factor stands at that close, so that a value stays as it is."""
    spot, volatility = (
        _backfilled(market, own[place]) for own in (factors.spot, factors.volatility)
    )
    return Evenings(market.days, market.next_days, spot, volatility)


def _backfilled(market: Market, factor: int) -> Array:
    levels, first = market.levels[:-1, factor].copy(), market.first[factor]
    levels[:first] = levels[first] if first < len(levels) else 1.0
    return levels


def sizes_of(positions: Positions, market: Market, factors: Factors, nav: float | None) -> Sizes:
    """A value or weight becomes a quantity at the close of its date, and then drifts.

    With no dates it is held anew each day. `nav` serves where the positions state none.
    """
    days, count = len(market.days), len(positions.instruments)
    listed, row_of = _listed(positions, market)
    shape = len(listed), count
    kept = row_of >= 0
    cell = row_of[kept] * count + positions.instrument[kept]
    stated_nav = np.full(len(listed), np.nan if nav is None else nav)
    has_nav = kept & ~np.isnan(positions.nav)
    stated_nav[row_of[has_nav]] = positions.nav[has_nav]
    stated_nav = _with_unit_nav(positions, row_of, stated_nav)
    worth = np.where(
        np.isnan(positions.value), positions.weight * stated_nav[row_of], positions.value
    )
    quantities, values = np.zeros(shape), np.zeros(shape)
    quantities.ravel()[cell] = np.nan_to_num(positions.quantity[kept])
    values.ravel()[cell] = np.nan_to_num(worth[kept])
    if not positions.is_dated:
        listed = np.arange(days)
        quantities, values = (np.broadcast_to(own, (days, count)) for own in (quantities, values))
        stated_nav = np.repeat(stated_nav, days)

    first = _first_evening(positions, market, factors, listed, quantities)
    latest = np.maximum(np.searchsorted(listed, np.arange(days), "right") - 1, 0)
    unit_sizes = _unit_sizes(positions, market, factors)
    at_listing = unit_sizes[listed]
    quantities = quantities + np.divide(
        values, at_listing, out=np.zeros(values.shape), where=at_listing != 0
    )
    amounts = quantities[latest]
    amounts[:first] = 0
    units = {}
    for place, own in enumerate(positions.instruments):
        if not (kind := KINDS[own.kind]).is_linear:
            amounts[:, place] *= kind.is_alive(own, market.days)
            units[place] = amounts[:, place] * _backfilled(market, factors.fx[place])
    amounts *= unit_sizes

    is_funded = np.array([KINDS[own.kind].is_funded for own in positions.instruments], float)
    navs = np.where(np.isnan(stated_nav), amounts[listed] @ is_funded, stated_nav)
    return Sizes(first, amounts, units, listed[latest], navs[latest])


def _listed(positions: Positions, market: Market) -> tuple[Array, Array]:
    """The evenings on which a book is listed, and each row's place among them or -1.

    A book of a holiday is that of the evening before. One that is ahead of the prices waits.
    """
    numbers = positions.dates.astype(np.int64) - positions.dates.min().astype(np.int64)
    is_listed = np.bincount(numbers) > 0
    dates = positions.dates.min() + np.flatnonzero(is_listed)
    evenings = np.maximum(np.searchsorted(market.days, dates, "right") - 1, 0)
    is_due = dates <= market.days[-1]
    is_used = is_due & ~np.append((np.diff(evenings) == 0) & is_due[1:], False)
    if not is_used.any():
        raise InputError(
            f"{positions.source}: the positions begin on {dates[0]}, after the last close on "
            f"{market.days[-1]}; add the later closes"
        )
    places = np.full(len(is_listed), -1)
    places[is_listed] = np.where(is_used, np.cumsum(is_used) - 1, -1)
    return evenings[is_used], places[numbers]


def _with_unit_nav(positions: Positions, row_of: Array, nav: Array) -> Array:
    """A book of weights alone is worth 1, unless its net assets are given."""
    by_weight, kept = ~np.isnan(positions.weight), row_of >= 0
    weights, others = (
        np.bincount(row_of[kept], own[kept], len(nav)) for own in (by_weight, ~by_weight)
    )
    if np.any(mixed := (weights > 0) & (others > 0) & np.isnan(nav)):
        day = positions.dates[row_of == mixed.argmax()][0]
        raise InputError(
            f"{positions.source}: {f'on {day}, ' if positions.is_dated else ''}weights stand "
            "beside quantities or values; give the net assets, in a column or an option 'nav'"
        )
    return np.where(np.isnan(nav) & (weights > 0), 1.0, nav)


def _first_evening(
    positions: Positions, market: Market, factors: Factors, listed: Array, quantities: Array
) -> int:
    """A quantity has no value before its first close, so a book with no dates begins with that."""
    priced_from = market.first[np.array([factors.spot, factors.volatility, factors.fx])].max(axis=0)
    unpriced = (quantities != 0) & (listed[:, None] < priced_from)
    if not unpriced.any():
        return int(listed[0])
    if not positions.is_dated and not unpriced[-1].any():
        return int(np.flatnonzero(unpriced.any(axis=1))[-1] + 1)
    row, place = np.argwhere(unpriced)[0]
    raise InputError(
        f"{positions.source}: {positions.instruments[place].name!r} is held on "
        f"{market.days[listed[row]]}, before it has a price; add its close, or give its value"
    )


def _unit_sizes(positions: Positions, market: Market, factors: Factors) -> Array:
    sizes = np.empty((len(positions.instruments), len(market.days)))
    for place, own in enumerate(positions.instruments):
        sizes[place] = KINDS[own.kind].size(own, evenings_of(market, factors, place))
        if factors.fx[place]:
            sizes[place] *= _backfilled(market, factors.fx[place])
    return np.ascontiguousarray(sizes.T)
