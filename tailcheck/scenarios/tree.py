"""The tree along which desks roll up to divisions and the bank."""

import unicodedata
from collections import Counter, defaultdict
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from functools import cached_property

from tailcheck.errors import InputError, suggest


def _letters(name: str) -> str:
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKC", name).casefold()))


@dataclass(frozen=True)
class Tree:
    """`parents` has every name in the tree, with None for one at the top."""

    parents: Mapping[str, str | None] = field(default_factory=dict)

    @classmethod
    def of(cls, parents: Mapping[str, str | None], place: str) -> "Tree":
        """A parent that has no parent of its own is at the top. `place` is named in an error."""
        whole = dict.fromkeys(filter(None, parents.values())) | dict(parents)
        for name in whole:
            chain = [name]
            while parent := whole[chain[-1]]:
                if parent in chain:
                    cycle = " -> ".join(map(repr, [*chain[chain.index(parent) :], parent]))
                    raise InputError(f"{place}: the tree has a cycle, {cycle}; correct a parent")
                chain.append(parent)
        tops = [name for name, parent in whole.items() if parent is None]
        # Beside a top that is listed as one, a parent that is not listed is a misspelling.
        listed = [name for name in tops if name in parents and name in parents.values()]
        # So is one that differs from another name only in its capitals or punctuation.
        spellings = Counter(map(_letters, whole))
        unlisted = [top for top in tops if top not in parents]
        for name in (top for top in unlisted if listed or spellings[_letters(top)] > 1):
            child = next(child for child, parent in parents.items() if parent == name)
            raise InputError(
                f"{place}: {child!r} is an orphan, as its parent {name!r} has no row; add one, or "
                f"{suggest(name, [other for other in whole if other != name])}"
            )
        return cls(whole)

    def __bool__(self) -> bool:
        return bool(self.parents)

    @cached_property
    def parts(self) -> dict[str, tuple[str, ...]]:
        """The children of each node, with every node after those below it."""
        children = defaultdict(list)
        for name, parent in sorted(self.parents.items()):
            if parent:
                children[parent].append(name)
        nodes = sorted(children, key=lambda node: (-self.depth(node), node))
        return {node: tuple(children[node]) for node in nodes}

    def depth(self, name: str) -> int:
        parent = self.parents.get(name)
        return 1 + self.depth(parent) if parent else 0

    def require_books(self, books: Collection[str], place: str) -> None:
        """A desk that the tree lacks would be left out of every total."""
        for name in (book for book in books if self and book not in self.parents):
            raise InputError(
                f"{place}: the desk {name!r} is an orphan, as the tree has no row for it; add "
                f"one, or {suggest(name, list(self.parents))}"
            )
        for name in (book for book in books if self.parts and not self.parents[book]):
            if name not in self.parts:
                raise InputError(
                    f"{place}: the desk {name!r} is an orphan, as its parent is blank; fill it in"
                )
