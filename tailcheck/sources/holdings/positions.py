"""A feed's positions, by fund."""

from datetime import date

from tailcheck.holdings.positions import Positions
from tailcheck.sources.deliveries.feed import Feed


def funds_of(feed: Feed, name: str, source: str, until: date | None) -> list[Positions]:
    """`name` is the fund of a table that names none, and `source` is named in an error."""
    raise NotImplementedError
