"""An amount that is gained for each unit by which a factor rises, such as a bond's DV01."""

from tailcheck.holdings.instruments.kind import Evenings, Kind
from tailcheck.holdings.positions import Instrument


class Sensitivity(Kind):
    is_funded = False
    has_price = False

    def size(self, instrument: Instrument, evenings: Evenings) -> float:
        return instrument.multiplier
