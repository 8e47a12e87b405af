"""A table of closes, wide or long."""

from datetime import date

from tailcheck.records import Series
from tailcheck.sources.deliveries.feed import Feed


def closes_of(feed: Feed, until: date | None) -> dict[str, Series]:
    raise NotImplementedError
