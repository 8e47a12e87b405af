"""The days on which each book is due to add to its parent."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date

import numpy as np

from tailcheck.records import Array
from tailcheck.scenarios.tree import Tree


@dataclass(frozen=True)
class Lifetimes:
    """Each book's first and last day. A node lives as long as any part does."""

    spans: Mapping[str, tuple[date, date]]

    @classmethod
    def of(cls, tree: Tree, first: Mapping[str, date], closed: Mapping[str, date]) -> "Lifetimes":
        spans = {book: (day, closed.get(book, date.max)) for book, day in first.items()}
        for node, parts in tree.parts.items():
            if own := [spans[part] for part in parts if part in spans]:
                spans[node] = min(start for start, _ in own), max(end for _, end in own)
        return cls(spans)

    def due_on(self, book: str, dates: Array) -> Array:
        if book not in self.spans:
            return np.zeros(len(dates), bool)
        start, end = map(np.datetime64, self.spans[book])
        return (start <= dates) & (dates <= end)
