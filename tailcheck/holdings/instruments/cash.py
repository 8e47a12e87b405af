"""Cash, which moves with its currency alone."""

from tailcheck.holdings.instruments.kind import Evenings, Kind
from tailcheck.holdings.positions import Instrument


class Cash(Kind):
    has_price = False

    def size(self, instrument: Instrument, evenings: Evenings) -> float:
        return 1.0
