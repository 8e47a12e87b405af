"""The scenario vectors of one evening."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from typing import NamedTuple, Protocol

from tailcheck.records import Array

SHORTEST, LONGEST = 10, 100_000


class Basis(NamedTuple):
    """What vectors must share if they are to be added. An empty text is one that is not stated.

    `scenarios` names the set. Where `is_dated`, they are past moves in order, the oldest first.
    """

    length: int
    scenarios: str = ""
    currency: str = ""
    is_dated: bool = False

    def conflict(self, other: "Basis") -> str | None:
        if self.length != other.length:
            return f"they have {self.length:,} and {other.length:,} scenarios"
        if self.scenarios != other.scenarios:
            own, others = (basis.scenarios or "none named" for basis in (self, other))
            return f"they have other scenarios ({own}; {others})"
        if self.currency and other.currency and self.currency != other.currency:
            return f"they are in {self.currency} and {other.currency}"
        return None


class Vector(NamedTuple):
    """One book's P&L in each scenario.

    `pieces` are hashes of the names of the finer rows that were summed, and `source` their file.
    """

    pnl: Array
    basis: Basis
    pieces: tuple[int, ...] = ()
    source: str = ""


@dataclass(frozen=True)
class Evening:
    """A day that has vectors, and the `books` that they are of. `digest` changes if any does."""

    date: date
    books: tuple[str, ...]
    digest: str = ""


class VectorStore(Protocol):
    """Vectors by evening, of which only one evening's need be in memory."""

    def evenings(self) -> Sequence[Evening]:
        """In date order."""

    def vectors(self, day: date) -> Mapping[str, Vector]: ...

    def remembered(self) -> Iterator[tuple[date, str, bytes]]:
        """The figures that were worked out before: each with its day, and what they rest on."""

    def remember(self, day: date, key: str, figures: bytes) -> None: ...
