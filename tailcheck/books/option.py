"""A European option, struck afresh each day and revalued with the moves of spot and volatility."""

from collections.abc import Mapping
from typing import Literal

import numpy as np
from pydantic import Field, PositiveFloat
from scipy.special import ndtr

from tailcheck.books.book import MarketBook
from tailcheck.records import Array

DAY = 1 / 250


class Option(MarketBook):
    kind: Literal["option"]
    underlying: str
    volatility_factor: str
    right: Literal["call", "put"]
    quantity: float = 1.0
    spot: PositiveFloat
    strike: PositiveFloat
    maturity: float = Field(gt=DAY)
    rate: float = Field(0.0, ge=-1, le=1)
    volatility: float = Field(gt=0, le=5)

    @property
    def factors(self) -> list[str]:
        return [self.underlying, self.volatility_factor]

    def revalue(self, moves: Mapping[str, Array]) -> Array:
        spot = self.spot * np.exp(moves[self.underlying])
        volatility = self.volatility * np.exp(moves[self.volatility_factor])
        before = self.price(self.spot, self.volatility, self.maturity)
        return self.quantity * (before - self.price(spot, volatility, self.maturity - DAY))

    def price(self, spot: Array | float, volatility: Array | float, years: float) -> Array:
        return black_scholes(self.right, spot, self.strike, volatility, years, self.rate)


def black_scholes(
    right: Literal["call", "put"],
    spot: Array | float,
    strike: float,
    volatility: Array | float,
    years: Array | float,
    rate: float,
) -> Array:
    """The price of a European option, without dividends."""
    side = 1 if right == "call" else -1
    discounted, spread = strike * np.exp(-rate * years), volatility * np.sqrt(years)
    d1 = np.log(spot / discounted) / spread + spread / 2
    return side * (spot * ndtr(side * d1) - discounted * ndtr(side * (d1 - spread)))
