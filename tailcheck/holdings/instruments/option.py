"""A European option, by Black and Scholes at its own strike and expiry, without dividends."""

import numpy as np

from tailcheck.books.option import black_scholes
from tailcheck.holdings.instruments.kind import Evenings, Kind
from tailcheck.holdings.positions import Instrument
from tailcheck.records import Array

DAYS_A_YEAR = 365
POINTS = 100


class EuropeanOption(Kind):
    """A stated volatility is its level, and its volatility factor then gives only the moves."""

    is_linear = False

    def size(self, instrument: Instrument, evenings: Evenings) -> Array:
        return _price(instrument, evenings.dates, evenings.spot, _volatility(instrument, evenings))

    def is_alive(self, instrument: Instrument, dates: Array) -> Array:
        return dates < np.datetime64(instrument.expiry)

    def gain(
        self, instrument: Instrument, evenings: Evenings, spot: Array, volatility: Array, ages: bool
    ) -> Array:
        dates = evenings.next_days if ages else evenings.dates
        moved = evenings.spot * (1 + spot), _volatility(instrument, evenings) * (1 + volatility)
        return _price(instrument, dates, *moved) - self.size(instrument, evenings)


def _volatility(instrument: Instrument, evenings: Evenings) -> Array | float:
    return instrument.volatility or evenings.volatility / POINTS


def _price(option: Instrument, dates: Array, spot: Array, volatility: Array | float) -> Array:
    """From its expiry on, it is its payoff."""
    assert option.strike and option.right
    years = (np.datetime64(option.expiry) - dates).astype(float) / DAYS_A_YEAR
    price = black_scholes(
        option.right, spot, option.strike, volatility, np.maximum(years, 1e-30), option.rate
    )
    return option.multiplier * price
