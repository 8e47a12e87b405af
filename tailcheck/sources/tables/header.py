"""Find the headings among a file's first rows, below any titles."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from tailcheck.sources.tables.numbers import MISSING

ROWS_SEARCHED = 60
_VALUE = re.compile(
    r"[^a-z]*\d[^a-z]*(e[-+]?\d+)?|\d{4}-\d\d-\d\dt.*|\d\d?\W?[a-z]{3}\W?\d+", re.IGNORECASE
)

Rows = Sequence[Sequence[str]]


@dataclass(frozen=True)
class Header:
    """`row` and `data_from` count from zero. `fit` is the share of rows that are as wide."""

    names: list[str]
    row: int
    data_from: int
    fit: float


def find_header(rows: Rows) -> Header | None:
    """The fullest row of words alone; of equally full ones, the last above the values."""
    rows = [[" ".join(cell.split()) for cell in row] for row in rows]
    best, fullest, values_since = None, 0, False
    for number, row in enumerate(rows[:ROWS_SEARCHED]):
        filled = [cell for cell in row if cell]
        is_comment = bool(filled) and filled[0].startswith("# ")
        if is_comment or not filled:
            continue
        if all(cell.lower() in MISSING for cell in filled) or any(map(_VALUE.fullmatch, filled)):
            values_since = True
        elif len(filled) > fullest or (len(filled) == fullest and not values_since):
            best, fullest, values_since = number, len(filled), False
    if stacked := _stacked_header(rows):
        return stacked
    if best is None:
        return None
    below = [row for row in rows[best + 1 :] if any(row)]
    width = _width(rows[best])
    fitting = sum(_width(row) <= width <= len(row) for row in below)
    return Header(list(rows[best][:width]), best, best + 1, fitting / max(len(below), 1))


def _width(row: Sequence[str]) -> int:
    return max((i + 1 for i, cell in enumerate(row) if cell), default=0)


def _stacked_header(rows: Rows) -> Header | None:
    """yfinance saves a row of fields and a row of tickers, in either order, then `Date`."""
    corners = [row[0].lower() if row else "" for row in rows[:3]]
    if sorted(corners[:2]) != ["price", "ticker"] or len(rows[0]) != len(rows[1]):
        return None
    fields, tickers = rows[corners.index("price")][1:], rows[corners.index("ticker")][1:]
    several = len(set(tickers)) > 1
    names = [f"{f} {t}" if several else f for f, t in zip(fields, tickers, strict=True)]
    return Header(["Date", *names], 0, 3 if corners[-1] in ("date", "datetime") else 2, 1.0)
