"""Vectors as deliveries: in files of their own, or in those of the desks."""

from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date

import numpy as np

from tailcheck.errors import InputError
from tailcheck.records import REPORTED, Record
from tailcheck.scenarios import figures
from tailcheck.scenarios.day import Vector
from tailcheck.sources.deliveries.cells import DatedCells
from tailcheck.sources.deliveries.desk_cells import desk_cells
from tailcheck.sources.deliveries.reading import Account, Delivery, read_deliveries
from tailcheck.sources.desks.options import DeskOptions
from tailcheck.sources.parts.files import Part
from tailcheck.sources.tables.raw import TableOptions, TableSource
from tailcheck.sources.vectors.layout import KnownDesks
from tailcheck.sources.vectors.read import VectorReading, read_vectors
from tailcheck.sources.vectors.spool import Spool
from tailcheck.sources.vectors.table import VectorTable, merged


def known_desks(cells: DatedCells, name: str) -> KnownDesks:
    """`name` is the desk of a table that names none."""
    names = {desk for desk, _ in cells.keys}
    return KnownDesks(names, name if names == {name} else None)


@dataclass(frozen=True)
class DeskReader:
    """Reads desk files as deliveries. `name` is the desk of a table that names none."""

    options: DeskOptions
    name: str
    as_of: date | None = None

    def __call__(
        self, parts: Sequence[Part], source: TableSource, table: TableOptions
    ) -> list[Delivery | InputError]:
        options = self.options.model_copy(update={"query": table.query})
        found = read_deliveries(
            parts, source, table, lambda raw: desk_cells(raw, options, self.name, self.as_of)
        )
        spool = None
        for number, own in enumerate(found):
            if isinstance(own, Delivery) and own.account.has_vectors:
                spool = spool or Spool()
                reading = VectorReading(
                    options, known_desks(own.cells, self.name), True, self.as_of
                )
                try:
                    vectors = read_vectors(parts[number].source(source), reading, spool)
                    found[number] = replace(own, vectors=vectors)
                except InputError as error:
                    found[number] = error
        return found


@dataclass
class VectorReader:
    """Reads files of vectors as deliveries. `stored` gives those that an evening has already.

    Their cells are each vector's VaR and ES, by which corrections are counted and a change of unit
    is noticed.
    """

    reading: VectorReading
    stored: Callable[[date], Mapping[str, Vector]]
    _pieces: dict[date, Mapping[str, Vector]] = field(default_factory=dict)

    def __call__(
        self, parts: Sequence[Part], source: TableSource, _: TableOptions
    ) -> list[Delivery | InputError]:
        spool = Spool()
        found: list[Delivery | InputError] = []
        for part in parts:
            try:
                table = read_vectors(part.source(source), self.reading, spool)
                # It lacks a P&L, so it never restates: an absent vector removes nothing.
                account = Account(table.notes, [], lacks=source.error("it has no P&L"))
                found.append(Delivery(self._cells(table), account, table))
            except InputError as error:
                found.append(error)
        return found

    def _cells(self, table: VectorTable) -> DatedCells:
        rows = defaultdict(list)
        for day in table.days:
            vectors = table.vectors(day)
            self._require_replacing(day, vectors)
            for desk, vector in vectors.items():
                ordered = np.sort(vector.pnl)[None]
                var = figures.value_at_risk(ordered, 0.99, "weibull")[0]
                rows[desk].append((day, var, figures.expected_shortfall(ordered, 0.975)[0]))
        records = []
        for desk, own in rows.items():
            days, var, es = zip(*own, strict=True)
            columns = {"var_99": np.array(var), "es_975": np.array(es)}
            records.append(Record(desk, REPORTED, np.array(days, "datetime64[D]"), columns))
        return DatedCells.of(records)

    def _require_replacing(self, day: date, vectors: Mapping[str, Vector]) -> None:
        if any(vector.pieces for vector in vectors.values()):
            both = merged(self._pieces.get(day) or self.stored(day), vectors, day)
            self._pieces[day] = {desk: v._replace(pnl=np.empty(0)) for desk, v in both.items()}
