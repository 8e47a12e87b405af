"""What is learnt of a workbook before its cells are loaded."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

from tailcheck.sources.tables.raw import TableSource

MOST_UNPACKED_BYTES = 1_000_000_000
MOST_SHEET_CELLS = 30_000_000
MOST_STRAYS = 20
FAR_ROWS, FAR_COLUMNS = 1000, 50

Place = tuple[int, int]


@dataclass
class Sheet:
    """A place is a row and a column, counted from zero. `rows` is None until they are loaded."""

    hidden: bool = False
    height: int = 0
    width: int = 0
    unstored: list[Place] = field(default_factory=list)
    errors: dict[Place, str] = field(default_factory=dict)
    strays: list[Place] = field(default_factory=list)
    rows: list[list[Any]] | None = None

    def require_modest(self, name: str, source: TableSource) -> None:
        """Loading allocates the whole rectangle from A1."""
        if self.height * self.width > MOST_SHEET_CELLS:
            raise source.error(
                f"sheet {name!r} reaches {cell_name((self.height - 1, self.width - 1))}, more than "
                f"the limit of {MOST_SHEET_CELLS:,} cells; delete what lies outside the table, "
                "or save the table as CSV"
            )


@dataclass
class Survey:
    """`trimmed` holds the parts of the archive that are to be loaded without their stray cells."""

    kind: str
    sheets: dict[str, Sheet] = field(default_factory=dict)
    from_1904: bool = False
    trimmed: dict[str, bytes] = field(default_factory=dict)


def cell_name(place: Place) -> str:
    letters, column = "", place[1] + 1
    while column:
        column, rest = divmod(column - 1, 26)
        letters = chr(65 + rest) + letters
    return f"{letters}{place[0] + 1}"


def reach(used: Iterable[int], gap: int) -> int:
    """One past the last row or column before the first wide gap."""
    end = 0
    for position in sorted(used):
        if end and position - end >= gap:
            break
        end = position + 1
    return end
