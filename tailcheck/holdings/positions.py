"""A fund's positions, as they were listed."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from typing import Literal

import numpy as np

from tailcheck.records import Array

KindName = Literal["security", "future", "cash", "option", "sensitivity"]
# The date of a book that has none, and is held throughout.
ALWAYS = np.datetime64("0001-01-01", "D")


@dataclass(frozen=True)
class Instrument:
    """What is held, with its terms. An empty text is one that is not stated.

    `factor` names the closes that move it: its own, an option's underlying, or a sensitivity's
    rate. Cash has none. `currency` is that of those closes, or of the cash. An option has a
    `volatility` such as 0.2, a `volatility_factor` in points such as VIX, or both. The
    `liquidity_horizon` and `risk_class` are those of `factor`.
    """

    name: str
    kind: KindName = "security"
    factor: str = ""
    currency: str = ""
    group: str = ""
    proxy: str = ""
    multiplier: float = 1.0
    right: Literal["call", "put", ""] = ""
    strike: float | None = None
    expiry: date | None = None
    volatility: float | None = None
    volatility_factor: str = ""
    rate: float = 0.0
    liquidity_horizon: int | None = None
    risk_class: str = ""


@dataclass(frozen=True)
class Positions:
    """A row for each position on each listed date, in any order. `source` is named in an error.

    The rows of a date are the whole book at its close. `instrument` is a row's place among
    `instruments`, and comes once a date. Each row has one of `quantity`, `value` and `weight`, and
    NaN in the others. A value is in the book's `currency`, and a weight is a fraction of the net
    assets, which are in `nav` if they are known. The quantity of cash or of a sensitivity is an
    amount in its own currency.
    """

    fund: str
    source: str
    instruments: Sequence[Instrument]
    dates: Array
    instrument: Array
    quantity: Array
    value: Array
    weight: Array
    nav: Array
    currency: str = ""

    @property
    def is_dated(self) -> bool:
        return bool(self.dates.max() > ALWAYS)
