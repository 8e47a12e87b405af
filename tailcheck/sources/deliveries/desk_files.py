"""Several files of desks as one, merged in memory as a project would merge them."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from datetime import date

from tailcheck.errors import InputError, suggest
from tailcheck.scenarios.figures import QuantileRule
from tailcheck.scenarios.tree import Tree
from tailcheck.sources.deliveries.desk_cells import desk_cells
from tailcheck.sources.deliveries.feed import Feed, taken
from tailcheck.sources.deliveries.reading import Delivery, in_batches
from tailcheck.sources.desks.layout import is_testable
from tailcheck.sources.desks.options import DeskOptions
from tailcheck.sources.desks.read import DeskFile
from tailcheck.sources.desks.roles import has_column, named_columns
from tailcheck.sources.parts.files import Part
from tailcheck.sources.parts.stacks import as_part
from tailcheck.sources.tables.raw import RawTable, TableSource
from tailcheck.sources.vectors.deliveries import DeskReader, known_desks
from tailcheck.sources.vectors.files import SpooledVectors
from tailcheck.sources.vectors.read import VectorReading, read_vectors
from tailcheck.sources.vectors.roll_up import RollUp, rolled_up
from tailcheck.sources.vectors.spool import Spool
from tailcheck.sources.vectors.table import VectorTable
from tailcheck.sources.vectors.trees import read_tree, tree_of_links


@dataclass(frozen=True)
class Beside:
    """The tables of vectors and of the tree that go with a check's desks, and their settings."""

    vectors: Iterable[TableSource] = ()
    tree: TableSource | None = None
    rule: QuantileRule = "weibull"
    challenger: bool = False


@dataclass
class _Merged:
    """`name` is the desk of a table that names none. `vectors` are those in the desks' tables."""

    source: TableSource
    options: DeskOptions
    name: str
    as_of: date | None
    beside: Beside
    feed: Feed = field(default_factory=Feed)
    vectors: list[VectorTable] = field(default_factory=list)
    tables: int = 0
    corrected: int = 0
    removed: int = 0

    def take(self, deliveries: Sequence[Delivery]) -> None:
        has_vectors = bool(self.beside.vectors)
        if error := obstacle(self.feed, deliveries, self.source, self.options, has_vectors):
            raise error
        self.feed, fates = taken(self.feed, deliveries, self.name)
        self.vectors += [delivery.vectors for delivery in deliveries if delivery.vectors]
        self.tables += len(deliveries)
        self.corrected += sum(fate.change.corrected for fate in fates)
        self.removed += sum(fate.change.removed for fate in fates)

    def desks(self) -> DeskFile:
        source, feed, tables = self.source, self.feed, self._vector_tables()
        notes = dict.fromkeys(note for table in tables for note in table.notes)
        feed = replace(feed, notes=[*feed.notes, *notes])
        if of_tree := self.beside.tree:
            tree = read_tree(of_tree, self.options.encoding)
        else:
            tree = tree_of_links(feed.links, source) if feed.links else Tree()
        roll_up = RollUp(
            SpooledVectors(tables),
            tree,
            str((of_tree or source).path),
            self.beside.rule,
            self.beside.challenger,
        )
        file = rolled_up(feed, feed.cells.records(), source, self.options, roll_up)
        if not file.records:
            until = f" up to {self.as_of}" if self.as_of else ""
            remedy = "check that the files name the desks alike, or name their column with "
            remedy += source.setting("desk", "NAME")
            if tables:
                remedy = f"a vector is tested on the P&L after it, so check their dates; {remedy}"
            raise source.error(f"no desk has both a P&L and a forecast{until}; {remedy}")
        if self.tables > 1:
            merged = f"{self.tables:,} tables, of which later ones correct {self.corrected:,} rows"
            file.notes.insert(
                0, f"{merged} and remove {self.removed:,}" if self.removed else merged
            )
        return file

    def _vector_tables(self) -> list[VectorTable]:
        known = known_desks(self.feed.cells, self.name)
        reading, spool = VectorReading(self.options, known, as_of=self.as_of), Spool()
        return [*self.vectors, *(read_vectors(own, reading, spool) for own in self.beside.vectors)]


def read_parts(
    parts: Iterable[Part],
    source: TableSource,
    options: DeskOptions,
    name: str,
    as_of: date | None,
    beside: Beside | None = None,
) -> DeskFile:
    """A later part wins. The first that cannot be read is an error."""
    merged = _Merged(replace(source, conventions={}), options, name, as_of, beside or Beside())
    for batch in in_batches(parts):
        deliveries = []
        for found in DeskReader(options, name, as_of)(batch, merged.source, options):
            if isinstance(found, InputError):
                raise found
            deliveries.append(found)
        merged.take(deliveries)
    return merged.desks()


def read_as_delivery(
    raw: RawTable, options: DeskOptions, name: str, as_of: date | None, beside: Beside
) -> DeskFile:
    """One table that has vectors or a tree with it, and so need not have a VaR."""
    cells, _, account = desk_cells(as_part(raw), options, name, as_of)
    vectors = None
    if account.has_vectors:
        reading = VectorReading(options, known_desks(cells, name), True, as_of)
        vectors = read_vectors(raw.source, reading, Spool())
    merged = _Merged(raw.source, options, name, as_of, beside)
    merged.take([Delivery(cells, account, vectors)])
    return merged.desks()


def obstacle(
    feed: Feed,
    deliveries: Sequence[Delivery],
    source: TableSource,
    options: DeskOptions,
    has_vectors: bool = False,
) -> InputError | None:
    """Each delivery may lack a column, but all of them together may not. Vectors are a forecast."""
    accounts = [delivery.account for delivery in deliveries if len(delivery.cells)]
    accounts = list(dict.fromkeys(accounts))
    if not accounts:
        return None
    seen = list(dict.fromkeys([*feed.seen, *(name for own in accounts for name in own.seen)]))
    for named in named_columns(options):
        if not has_column(seen, named):
            return source.error(f"no column is named {named!r}; {suggest(named, seen)}")
    columns = {*feed.cells.columns, *(name for own in accounts for name in own.headings)}
    if has_vectors or feed.has_vectors or any(own.has_vectors for own in accounts):
        columns.add("var_99")
    if is_testable(columns):
        return None
    return accounts[0].lacks
