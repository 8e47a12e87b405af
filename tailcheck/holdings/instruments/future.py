"""A future. Its notional is not paid for, so only its P&L bears the risk of its currency."""

from tailcheck.holdings.instruments.kind import Evenings, Kind
from tailcheck.holdings.positions import Instrument
from tailcheck.records import Array


class Future(Kind):
    is_funded = False

    def size(self, instrument: Instrument, evenings: Evenings) -> Array:
        return instrument.multiplier * evenings.spot
