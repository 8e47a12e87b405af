"""What follows from the books' places in the desk tree."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from tailcheck.assessment.standings import Standing


class SuspectDependence(NamedTuple):
    """This node fails the verdict though all these parts of it pass."""

    node: Standing
    parts: tuple[str, ...]


def is_top(standing: Standing) -> bool:
    return standing.is_node and standing.parent is None


def has_tree(standings: Sequence[Standing]) -> bool:
    return any(s.is_node or s.parent for s in standings)


def in_tree_order(standings: Sequence[Standing]) -> list[Standing]:
    """Each node comes just before its parts. Books in no tree come first, as they were."""
    parents = {s.book: s.parent for s in standings}
    return sorted(standings, key=lambda s: _path(s.book, parents) if s.is_node or s.parent else ())


def suspect_dependences(standings: Sequence[Standing]) -> list[SuspectDependence]:
    """A model that is right about each part and wrong about their sum misjudges how they move."""
    own = [s for s in standings if not s.is_challenger]
    found = []
    for node in (s for s in in_tree_order(own) if s.fails_as_node and not s.closed):
        parts = _parts(node, own)
        names = tuple(sorted({part.book for part in parts}))
        if len(names) > 1 and all(map(_passes, parts)):
            found.append(SuspectDependence(node, names))
    return found


def _path(book: str, parents: Mapping[str, str | None]) -> tuple[str, ...]:
    """The names from the top down to the book, or from the first node that is not tested."""
    parent = parents.get(book)
    return (*_path(parent, parents), book) if parent else (book,)


def _parts(node: Standing, standings: Sequence[Standing]) -> list[Standing]:
    """Each part is judged on the node's model if it has that, and else on all of its own."""
    parents = {s.book: s.parent for s in standings}
    # A node with no forecast has no standing and no known place, so it may lie under this one.
    untested = set(parents.values()) - {None, *parents, *_path(node.book, parents)}
    parts = [s for s in standings if s.parent == node.book or s.parent in untested]
    alike = {s.book for s in parts if s.model == node.model}
    return [s for s in parts if s.model == node.model or s.book not in alike]


def _passes(part: Standing) -> bool:
    """Among many sound desks some are amber by chance, so a desk passes unless it is flagged."""
    return part.verdict == "green" or (part.p_adjusted is not None and not part.is_flagged)
