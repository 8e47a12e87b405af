"""Which closes move each of a fund's instruments, and on which days."""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from tailcheck.errors import InputError, suggest
from tailcheck.holdings.instruments import KINDS
from tailcheck.holdings.market import STILL, Market
from tailcheck.holdings.options import FundOptions
from tailcheck.holdings.positions import Instrument, Positions
from tailcheck.records import Array, Series
from tailcheck.rules.calendars import Calendar

MOST_NAMED = 5


@dataclass(frozen=True)
class Prices:
    """`table` are the closes of the table of prices, and `others` those of further factors."""

    table: Mapping[str, Series]
    others: Mapping[str, Series] = field(default_factory=dict)


class Factors(NamedTuple):
    """Each instrument's places among the market's factors. Zero is the one that never moves."""

    spot: Array
    proxy: Array
    volatility: Array
    fx: Array


def named_factors(instrument: Instrument) -> list[str]:
    names = (instrument.factor, instrument.proxy, instrument.volatility_factor)
    return [name for name in names if name]


def base_currency(positions: Positions, stated: str) -> str:
    """That of the book. If none is stated, its positions must share one."""
    currencies = sorted({own.currency for own in positions.instruments if own.currency})
    if not (stated or positions.currency) and len(currencies) > 1:
        raise InputError(
            f"{positions.source}: its positions are in {', '.join(currencies)}; give the book's "
            "own with the option currency"
        )
    return (stated or positions.currency or "".join(currencies)).upper()


def rate_names(currency: str, base: str) -> Iterator[tuple[str, bool]]:
    """The usual names of a currency's price in the book's, and whether each is its inverse."""
    for pair, is_inverse in (((currency, base), False), ((base, currency), True)):
        for form in ("{}{}", "{}{}=X", "{}_{}", "{}/{}"):
            yield form.format(*pair), is_inverse


def market_of(
    positions: Positions, prices: Prices, calendar: Calendar, options: FundOptions
) -> tuple[Market, Factors]:
    known = {name: own for name, own in {**prices.others, **prices.table}.items() if len(own)}
    _require_priced(positions, known)
    base = base_currency(positions, options.currency)
    closes = {name: known[name] for own in positions.instruments for name in named_factors(own)}
    rates = {base: STILL, "": STILL}
    for own in (own for own in positions.instruments if own.currency not in rates):
        name, series = _rate(own, base, options.fx.get(own.currency), known, positions.source)
        rates[own.currency], closes[name] = name, series
    _require_positive(positions, closes, rates.values())
    market = Market.of(_days(positions, prices, closes, calendar), closes, calendar)
    names = [
        (own.factor, own.proxy, own.volatility_factor, rates[own.currency])
        for own in positions.instruments
    ]
    places = np.array([[market.places[name] for name in row] for row in names])
    return market, Factors(*places.T)


def _require_priced(positions: Positions, known: Mapping[str, Series]) -> None:
    lacking = {
        name: own
        for own in positions.instruments
        for name in named_factors(own)
        if name not in known
    }
    if not lacking:
        return
    (name, own), *others = lacking.items()
    what = f"the holding {name!r}" if name == own.name else f"{name!r}, which {own.name!r} needs,"
    more = ""
    if others:
        more = ", ".join(repr(other) for other, _ in others[:MOST_NAMED])
        more = f" (nor {more}{' and others' if len(others) > MOST_NAMED else ''})"
    raise InputError(
        f"{positions.source}: {what} has no price{more}; add its closes to the prices, name "
        f"others for it in a column 'factor', or {suggest(name, sorted(known))}"
    )


def _rate(
    own: Instrument, base: str, stated: str | None, known: Mapping[str, Series], source: str
) -> tuple[str, Series]:
    for name, is_inverse in [(stated, False)] if stated else rate_names(own.currency, base):
        if name in known and is_inverse:
            with np.errstate(divide="ignore"):
                return f"1/{name}", Series(known[name].dates, 1 / known[name].values)
        if name in known:
            return name, known[name]
    raise InputError(
        f"{source}: {own.name!r} is in {own.currency}, which has no price in {base}; add it to "
        f"the prices as {stated or own.currency + base!r}"
    )


def _require_positive(
    positions: Positions, closes: Mapping[str, Series], rates: Collection[str]
) -> None:
    """Only the factor of a sensitivity may be zero or negative."""
    priced = [own for own in positions.instruments if KINDS[own.kind].has_price]
    for name in dict.fromkeys([*(n for own in priced for n in named_factors(own)), *rates]):
        if name and np.any(odd := ~((closes[name].values > 0) & np.isfinite(closes[name].values))):
            raise InputError(
                f"{positions.source}: the close of {name!r} on {closes[name].dates[odd][0]} is "
                "not positive; correct it in the prices, or hold it as a sensitivity"
            )


def _days(
    positions: Positions, prices: Prices, closes: Mapping[str, Series], calendar: Calendar
) -> Array:
    """Those of the table of prices, or of the calendar over the same stretch."""
    every = [series.dates for series in prices.table.values() if len(series)]
    every = every or list(_days_of_factors(positions, closes))
    if not every:
        raise InputError(f"{positions.source}: no holding has closes; give a table of prices")
    days = max(every, key=len)
    days = np.unique(np.concatenate([days, *(d for d in every if not np.array_equal(d, days))]))
    if not calendar.name:
        return days
    return np.union1d(calendar.days(days[0], days[-1]), days[~calendar.covers(days)])


def _days_of_factors(positions: Positions, closes: Mapping[str, Series]) -> Iterator[Array]:
    """A later purchase adds days only from then on, so that it changes no earlier forecast."""
    first = np.full(len(positions.instruments), positions.dates.max())
    np.minimum.at(first, positions.instrument, positions.dates)
    with_closes = [
        (own, day) for own, day in zip(positions.instruments, first, strict=True) if own.factor
    ]
    earliest = min((day for _, day in with_closes), default=None)
    for own, day in with_closes:
        dates = closes[own.factor].dates
        yield dates if day == earliest else dates[dates >= day]
    if not with_closes:  # a book of foreign cash
        yield from (own.dates[np.is_busday(own.dates)] for own in closes.values())


def lacking_symbols(positions: Positions, known: Collection[str], options: FundOptions) -> set[str]:
    """The Yahoo symbols of the closes that the book needs and that are not among the `known`."""
    names = {name for own in positions.instruments for name in named_factors(own)}
    base = base_currency(positions, options.currency)
    for currency in {own.currency for own in positions.instruments} - {base, ""}:
        usual = (name for name, _ in rate_names(currency, base) if name in known)
        names.add(options.fx.get(currency) or next(usual, f"{currency}{base}=X"))
    return {*names, *filter(None, [options.benchmark])} - set(known)
