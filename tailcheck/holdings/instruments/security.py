"""A share, a fund or anything else that is worth its close."""

from tailcheck.holdings.instruments.kind import Evenings, Kind
from tailcheck.holdings.positions import Instrument
from tailcheck.records import Array


class Security(Kind):
    def size(self, instrument: Instrument, evenings: Evenings) -> Array:
        return instrument.multiplier * evenings.spot
