"""A book's place in the desk tree, and what its parts add to its risk and its losses."""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date

import numpy as np

from tailcheck.records.record import Record
from tailcheck.records.series import Array

# The model whose VaR, ES and PIT are read off each day's vector of scenario P&Ls.
SCENARIOS = "scenarios"


@dataclass(frozen=True, eq=False, repr=False)
class Split:
    """One model's day, by part, with NaN for what is not known.

    `shares` are the parts' fractions of the risk. The next forecast has no `losses`, and is dated
    by the last day that it knows. A fund's parts are its positions, which may have `groups`.
    """

    model: str
    date: date
    parts: Sequence[str]
    shares: Array
    es_975: Array
    losses: Array | None
    groups: Sequence[str | None] = ()

    def __repr__(self) -> str:
        """Short, and changed by any figure, since it goes into a view's signature."""
        figures = np.concatenate([self.shares, self.es_975, [] if self.is_ahead else self.losses])
        digest = hashlib.sha256(
            repr([*self.parts, *self.groups]).encode() + figures.tobytes()
        ).hexdigest()
        return f"Split({self.model!r}, {self.date}, {digest[:16]})"

    @property
    def is_ahead(self) -> bool:
        return self.losses is None


@dataclass(frozen=True)
class Makeup:
    """`splits` are those of the book's 99% exceptions and of its next forecasts.

    `scenarios` is the length of its vectors, 0 if that varies, and None if it has none.
    `reports_var` says that it has a model of its own beside them, and `is_challenged` that the
    challenger has been run on them. `holdings` are a fund's rows of that view.
    """

    parent: str | None = None
    is_node: bool = False
    scenarios: int | None = None
    reports_var: bool = False
    is_challenged: bool = False
    splits: tuple[Split, ...] = ()
    holdings: Record | None = None
