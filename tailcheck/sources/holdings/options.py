"""What a user can say about a file of positions."""

from typing import Literal

from tailcheck.sources.deliveries.options import FeedOptions
from tailcheck.sources.tables.raw import TableOptions


class PositionOptions(TableOptions):
    """The columns that the user names, and the unit of weights that have no percent sign."""

    fund: str | None = None
    instrument: str | None = None
    quantity: str | None = None
    value: str | None = None
    weight: str | None = None
    group: str | None = None
    weight_unit: Literal["fraction", "percent"] | None = None


class PriceFeed(FeedOptions):
    """The files of a book's prices, which are a feed of their own."""
