"""What the books that are built from closes have in common."""

from collections.abc import Mapping
from functools import reduce
from typing import Any

import numpy as np
from pydantic import Field

from tailcheck.records import Array, Series
from tailcheck.rules.rulebook import KEYS, Rules
from tailcheck.settings.validation import AnyLevel, Day, Strict


class Book(Strict):
    kind: str
    start: Day | None = None
    block_years: int = Field(1, ge=1, le=100)
    rules: Rules = Rules()

    @classmethod
    def spelled_out(cls, given: Mapping[str, Any]) -> Mapping[str, Any]:
        """A key of `[rules]` may stand in the book itself, as those of `[forecast]` do."""
        own = {key: given[key] for key in KEYS if key in given}
        if not own or not isinstance(nested := given.get("rules", {}), Mapping):
            return given
        return {k: v for k, v in given.items() if k not in own} | {"rules": {**nested, **own}}


class ModelOptions(Strict):
    """Which models forecast a book, and how."""

    models: tuple[str, ...] = Field(("hs", "garch-norm", "garch-t", "garch-hs"), min_length=1)
    window: int = Field(500, ge=50, le=100_000)
    refit_every: int = Field(10, ge=1, le=10_000)
    horizon: int = Field(1, ge=1, le=250)
    levels: tuple[AnyLevel, ...] = ()
    expectiles: tuple[AnyLevel, ...] = ()
    options: dict[str, dict[str, Any]] = Field({})


class ForecastOptions(ModelOptions):
    """The `[forecast]` table, whose keys a book may also set for itself."""

    paths: int = Field(10_000, ge=1_000, le=1_000_000)


class MarketBook(Book, ForecastOptions):
    @property
    def factors(self) -> list[str]:
        raise NotImplementedError

    def revalue(self, moves: Mapping[str, Array]) -> Array:
        """Each day's loss from the log moves of the factors."""
        raise NotImplementedError

    def moves(self, closes: Mapping[str, Series]) -> tuple[Array, dict[str, Array]]:
        """Closes are joined on their common dates first, so all moves span the same days."""
        own = {name: closes[name] for name in self.factors}
        dates = reduce(np.intersect1d, (series.dates for series in own.values()))
        joined = {name: s.values[np.searchsorted(s.dates, dates)] for name, s in own.items()}
        return dates[1:], {name: np.log(v[1:] / v[:-1]) for name, v in joined.items()}

    def losses(self, closes: Mapping[str, Series]) -> Series:
        dates, moves = self.moves(closes)
        # Adding zero turns the -0.0 of an unchanged close into 0.0.
        return Series(dates, self.revalue(moves) + 0.0)
