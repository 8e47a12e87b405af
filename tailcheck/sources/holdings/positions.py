"""A feed's positions, by fund."""

import json
from datetime import date

import numpy as np

from tailcheck.errors import InputError
from tailcheck.holdings.positions import Instrument, Positions
from tailcheck.records import Array
from tailcheck.sources.deliveries.cells import DatedCells
from tailcheck.sources.deliveries.feed import Feed
from tailcheck.sources.holdings.merge import column_of
from tailcheck.sources.holdings.terms import instrument_of


def funds_of(feed: Feed, name: str, source: str, until: date | None) -> list[Positions]:
    """`name` is the fund of a table that names none, and `source` is named in an error."""
    cells = feed.cells
    if until and np.any(is_later := cells.dates > np.datetime64(until)):
        cells = cells[~is_later]
    funds, fund_of = np.unique([fund for fund, _ in cells.keys], return_inverse=True)
    # The record is in order of fund and date.
    edges = np.searchsorted(fund_of[cells.series], np.arange(len(funds) + 1))
    rows = {str(fund): cells[edges[n] : edges[n + 1]] for n, fund in enumerate(funds)}
    rows = {fund: own for fund, own in rows.items() if len(own)}
    if "" in rows and len(rows) > 1:
        raise InputError(
            f"{source}: some of its tables name their fund and others do not; give each a column "
            "'fund', and in a project then run `tailcheck backfill --replace`"
        )
    return [_positions(own, fund or name, source) for fund, own in rows.items()]


def _positions(cells: DatedCells, fund: str, source: str) -> Positions:
    """Instruments are in the order of their terms, however the deliveries came."""
    used = np.flatnonzero(np.bincount(cells.series)).tolist()
    used.sort(key=lambda series: _by_name(cells.keys[series]))
    instruments: dict[Instrument, int] = {}
    places, currencies = np.zeros(len(cells.keys), int), set()
    for series in used:
        terms = cells.keys[series][1]
        places[series] = instruments.setdefault(instrument_of(terms), len(instruments))
        currencies.add(json.loads(terms).get("book_currency", ""))
    if len(currencies := currencies - {""}) > 1:
        raise InputError(
            f"{source}: the fund {fund!r} is valued in {' and '.join(sorted(currencies))}; give "
            "all its values in one currency"
        )
    if len(instruments) < len(used):
        _require_once_a_date(cells, places, list(instruments), source)
    quantity, value, weight, nav = (
        column_of(cells, name) for name in ("quantity", "value", "weight", "nav")
    )
    if "implied_nav" in cells.columns:
        nav = np.where(np.isnan(nav), cells.columns["implied_nav"], nav)
    return Positions(
        fund,
        source,
        list(instruments),
        cells.dates,
        places[cells.series],
        quantity,
        value,
        weight,
        nav,
        "".join(currencies),
    )


def _by_name(key: tuple[str, str]) -> tuple[str, str]:
    return json.loads(key[1])["name"], repr(instrument_of(key[1]))


def _require_once_a_date(
    cells: DatedCells, places: Array, instruments: list[Instrument], source: str
) -> None:
    """Lots were not added up if one states a term that the other leaves to its default."""
    codes = np.sort(cells.dates.astype(np.int64) * len(instruments) + places[cells.series])
    if np.any(is_twice := codes[1:] == codes[:-1]):
        name = instruments[codes[is_twice.argmax()] % len(instruments)].name
        raise InputError(
            f"{source}: the lots of {name!r} state different terms; fill them in alike"
        )
