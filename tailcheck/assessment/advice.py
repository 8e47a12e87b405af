"""Which model each book should use."""

import math
from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

from tailcheck.assessment.standings import Standing


class Advice(NamedTuple):
    """A book should use its best-scoring model whose verdict is green, if there is any."""

    book: str
    model: Standing | None


def recommendations(standings: Sequence[Standing]) -> list[Advice]:
    """The advice for each open book that has a choice of models, or a next forecast."""
    by_book = defaultdict(list)
    for standing in standings:
        by_book[standing.book].append(standing)
    return [
        Advice(book, min((s for s in own if s.verdict == "green"), key=_by_rank, default=None))
        for book, own in by_book.items()
        if (len(own) > 1 or own[0].ahead) and not own[0].closed
    ]


def _by_rank(standing: Standing) -> float:
    return standing.rank or math.inf
