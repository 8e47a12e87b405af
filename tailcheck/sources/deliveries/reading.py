"""Read many parts as deliveries, so that a bad one is named and leaves the others be."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np

from tailcheck.errors import InputError
from tailcheck.records import Array
from tailcheck.sources.deliveries.cells import DatedCells
from tailcheck.sources.parts.files import Part
from tailcheck.sources.parts.stacks import read_stacks
from tailcheck.sources.tables.raw import RawTable, TableOptions, TableSource
from tailcheck.sources.vectors.table import VectorTable
from tailcheck.sources.vectors.trees import Links

# Parts are read this many bytes at a time, which bounds memory for a folder of full exports.
BATCH_BYTES = 300_000_000


@dataclass(frozen=True, eq=False)
class Account:
    """How a stack of tables with the same headings was read.

    `headings` are by the column that each fills, and `seen` are all of them.
    `names_models` says that the tables set several
    models side by side. `lacks` is the error that a table would raise if it were to be tested
    alone, and None if it has all that a test needs. `links` are those of the desk tree, and
    `has_vectors` says that some columns hold vectors.
    """

    notes: list[str]
    warnings: list[str]
    headings: Mapping[str, str] = field(default_factory=dict)
    names_models: bool = False
    lacks: InputError | None = None
    seen: Sequence[str] = ()
    links: Links = field(default_factory=dict)
    has_vectors: bool = False


@dataclass(frozen=True)
class Delivery:
    cells: DatedCells
    account: Account
    vectors: VectorTable | None = None


# From a stack of tables to its cells, the place in the table of each of their rows, and how.
CellReader = Callable[[RawTable], tuple[DatedCells, Array, Account]]


def read_deliveries(
    parts: Sequence[Part], source: TableSource, options: TableOptions, read: CellReader
) -> list[Delivery | InputError]:
    """For each part, its cells or the reason why it cannot be read."""

    def halved(own: Sequence[Part]) -> list[Delivery | InputError]:
        try:
            return list(_read_together(own, source, options, read))
        except InputError as error:
            if len(own) == 1:
                return [error]
            return halved(own[: len(own) // 2]) + halved(own[len(own) // 2 :])

    found = halved(parts) if parts else []
    failed = [number for number, own in enumerate(found) if isinstance(own, InputError)]
    if len(failed) < len(parts):
        # The others may since have settled what these left open, such as the order of a date.
        for number in failed:
            [found[number]] = halved([parts[number]])
    return found


def _read_together(
    parts: Sequence[Part], source: TableSource, options: TableOptions, read: CellReader
) -> list[Delivery]:
    found: dict[int, Delivery] = {}
    for raw in read_stacks(parts, source, options):
        cells, positions, account = read(raw)
        assert raw.part_of_row is not None
        owner = raw.part_of_row[positions]
        if np.any(owner[1:] < owner[:-1]):
            order = np.argsort(owner, kind="stable")
            cells, owner = cells[order], owner[order]
        edges = [0, *(np.flatnonzero(np.diff(owner)) + 1), len(owner)] if len(owner) else []
        for start, stop in pairwise(edges):
            found[int(owner[start])] = Delivery(cells[start:stop], account)
    nothing = Delivery(DatedCells.of([]), Account([], []))
    return [found.get(number, nothing) for number in range(len(parts))]


def in_batches(parts: Iterable[Part]) -> Iterator[list[Part]]:
    batch: list[Part] = []
    size = 0
    for part in parts:
        if batch and size + len(part.content) > BATCH_BYTES:
            yield batch
            batch, size = [], 0
        batch.append(part)
        size += len(part.content)
    if batch:
        yield batch
