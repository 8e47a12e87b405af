"""The records that the vectors give: each evening's figures beside the P&L that they forecast."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from tailcheck.records import Array, Finding, Record, positions_in, values_on
from tailcheck.records.grids import PLAIN, Grid, spread
from tailcheck.records.next_forecast import NextForecast
from tailcheck.scenarios.evening import IN_PARENT, OFF_PARTS
from tailcheck.scenarios.history import Pairing
from tailcheck.scenarios.totals import TOLERANCE, missing_part
from tailcheck.scenarios.tree import Tree


@dataclass(frozen=True)
class VectorHistory:
    """`figures` are arrays of evenings by books, as those of the `pairing` are."""

    pairing: Pairing
    figures: Mapping[str, Array]
    lag: int

    def has_vectors(self, book: str) -> bool:
        return book in self.pairing.places and bool(len(self._evenings(book)))

    def _evenings(self, book: str) -> Array:
        """The rows in which the book has a whole vector."""
        return np.flatnonzero(~np.isnan(self.figures["length"][:, self.pairing.places[book]]))

    def length(self, book: str) -> int:
        """The number of the book's scenarios, or 0 if that varies."""
        lengths = self.figures["length"][self._evenings(book), self.pairing.places[book]]
        return 0 if np.ptp(lengths) else int(lengths[0])

    def evenings_before(self, book: str, days: Array) -> Array:
        """The row of the vector that forecasts each day, or -1."""
        tested_on = self.pairing.tested_on[:, self.pairing.places[book]]
        rows = np.flatnonzero(~np.isnat(tested_on))
        return np.append(rows, -1)[positions_in(tested_on[rows], days)]

    def next_evening(self, book: str, pnl: Record, last: np.datetime64) -> int | None:
        """The row of the vector that forecasts the day after `last`."""
        place = self.pairing.places[book]
        own = np.flatnonzero(self.pairing.is_given[:, place])
        days = np.union1d(pnl.dates, self.pairing.dates[own])
        forecast = np.searchsorted(days, self.pairing.dates[own]) + self.lag
        return next(iter(own[forecast == np.searchsorted(days, last) + 1].tolist()), None)

    def record(self, pnl: Record, model: str, names: Sequence[str], prefix: str = "") -> Record:
        """From the first day that is forecast to the last that has a P&L."""
        book, place = pnl.book, self.pairing.places[pnl.book]
        rows = self._evenings(book)
        rows = rows[~np.isnat(self.pairing.tested_on[rows, place])]
        forecast = self.pairing.tested_on[rows, place]
        observed = pnl.dates[~np.isnan(pnl.on(pnl.dates, "loss"))]
        if not (len(forecast) and len(observed) and forecast[0] <= observed[-1]):
            return Record.empty(book, model)
        days = np.union1d(pnl.dates, forecast)
        days = days[(days >= max(forecast[0], observed[0])) & (days <= observed[-1])]
        columns = {name: pnl.on(days, name) for name in pnl.columns}
        for name in names:
            columns[name] = values_on(days, forecast, self.figures[prefix + name][rows, place])
        if not prefix and not self.length(book):
            lengths = values_on(days, forecast, self.figures["length"][rows, place])
            columns["pit"] = _continuous(columns["pit"], lengths)
        return Record(book, model, days, columns)

    def ahead(
        self, record: Record, pnl: Record, names: Sequence[str], prefix: str = ""
    ) -> NextForecast | None:
        row = self.next_evening(record.book, pnl, record.dates[-1])
        if row is None:
            return None
        place = self.pairing.places[record.book]
        columns = {name: self.figures[prefix + name][row : row + 1, place] for name in names}
        forecast = NextForecast.of(record.model, record.dates[-1], columns)
        return forecast if forecast.figures else None

    def in_parent(self, row: int | None, parts: Sequence[str]) -> Array:
        """What each part adds to its parent's ES on that evening."""
        if row is None or row < 0:
            return np.full(len(parts), np.nan)
        return self.figures[IN_PARENT][row, [self.pairing.places[part] for part in parts]]

    def problems(self, tree: Tree) -> Iterator[Finding]:
        """Each is dated by the day that its vector forecasts, where that has come."""
        pairing, lengths = self.pairing, self.figures["length"]
        days = np.where(np.isnat(pairing.tested_on), pairing.dates[:, None], pairing.tested_on)
        for node, parts in tree.parts.items():
            place, of_parts = pairing.places[node], [pairing.places[part] for part in parts]
            has_vector = ~np.isnan(lengths[:, of_parts])
            lacking = pairing.is_due[:, of_parts] & ~has_vector
            for row in np.flatnonzero(lacking.any(axis=1) & has_vector.any(axis=1)):
                names = [part for part, absent in zip(parts, lacking[row], strict=True) if absent]
                yield missing_part(
                    node, days[row, place].item(), names, f"vector of {pairing.dates[row]}"
                )
            for row in np.flatnonzero(self.figures[OFF_PARTS][:, place] > TOLERANCE):
                detail = f"its own vector of {pairing.dates[row]} is not the sum of its parts'"
                yield Finding(node, "total", days[row, place].item(), f"{detail}, which is used")
        for book, place in pairing.places.items():
            rows = self._evenings(book)
            changes = np.flatnonzero(np.diff(lengths[rows, place]))
            # A window that grows by a scenario a day is no fault.
            for i in changes if book not in tree.parts else ():
                before, now = lengths[rows[i : i + 2], place].astype(int)
                if now != before + 1:
                    evening = pairing.dates[rows[i + 1]]
                    detail = f"its vector of {evening} has {now:,} scenarios, after {before:,}"
                    yield Finding(book, "vector", days[rows[i + 1], place].item(), detail)


def _continuous(pit: Array, lengths: Array) -> Array:
    """Ranks among unequal numbers of scenarios share no grid, so each is spread over its cell."""
    result = np.full(len(pit), np.nan)
    for length in np.unique(lengths[~np.isnan(lengths)]):
        own = lengths == length
        result[own] = spread(pit[own], Grid(int(length), PLAIN), int(length))
    return result
