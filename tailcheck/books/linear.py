"""Books of one index, or of weighted positions in several currencies."""

from collections.abc import Mapping
from typing import Literal

import numpy as np
from pydantic import Field

from tailcheck.books.book import MarketBook
from tailcheck.records import Array
from tailcheck.settings.validation import Strict


class Index(MarketBook):
    kind: Literal["index"]
    factor: str

    @property
    def factors(self) -> list[str]:
        return [self.factor]

    def revalue(self, moves: Mapping[str, Array]) -> Array:
        return -moves[self.factor]


class Position(Strict):
    """`fx` is the price of the factor's currency in the book's. A negative weight is short."""

    factor: str
    weight: float
    fx: str | None = None


class Portfolio(MarketBook):
    kind: Literal["portfolio"]
    positions: tuple[Position, ...] = Field(min_length=1)

    @property
    def factors(self) -> list[str]:
        return [name for p in self.positions for name in (p.factor, p.fx) if name is not None]

    def revalue(self, moves: Mapping[str, Array]) -> Array:
        gains = [
            p.weight * np.expm1(moves[p.factor] + (0.0 if p.fx is None else moves[p.fx]))
            for p in self.positions
        ]
        return -sum(gains[1:], start=gains[0])
