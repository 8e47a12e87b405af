"""What every kind of instrument says of itself. Amounts are for one unit, in its own currency."""

from typing import ClassVar, NamedTuple

from tailcheck.holdings.positions import Instrument
from tailcheck.records import Array


class Evenings(NamedTuple):
    """Some evenings' dates and the days that follow them, with the levels of an instrument's
    factor and of its volatility factor."""

    dates: Array
    next_days: Array
    spot: Array
    volatility: Array


class Kind:
    """The P&L of a linear kind is its `size` times the move of its factor."""

    # Whether its size is money that the book owns, and so bears the risk of its currency.
    is_funded: ClassVar[bool] = True
    # Whether its factor is a price, which moves by a ratio. Any other moves by a difference.
    has_price: ClassVar[bool] = True
    is_linear: ClassVar[bool] = True

    def size(self, instrument: Instrument, evenings: Evenings) -> Array | float:
        raise NotImplementedError

    def is_alive(self, instrument: Instrument, dates: Array) -> Array | bool:
        return True

    def gain(
        self, instrument: Instrument, evenings: Evenings, spot: Array, volatility: Array, ages: bool
    ) -> Array:
        """Evenings by scenarios, for a kind that is not linear, from relative moves.

        The levels in `evenings` are columns. If it `ages`, the instrument is also a day older.
        """
        raise NotImplementedError
