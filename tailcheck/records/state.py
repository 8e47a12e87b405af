"""A book and its models as they were last computed."""

from dataclasses import dataclass
from datetime import date

# The kind of a book whose positions are known.
HOLDINGS = "holdings"


@dataclass(frozen=True)
class BookState:
    """A row of `store.books`."""

    book: str
    origin: str
    kind: str
    source: str
    horizon: int
    first_position: int
    since: date | None
    only_actual: bool = False
    parent: str | None = None
    is_node: bool = False


@dataclass(frozen=True)
class ModelState:
    book: str
    model: str
    position: int
    signature: str
    columns: list[str]
