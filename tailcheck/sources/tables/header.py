"""Find the headings among a file's first rows, below any titles."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import zip_longest

from tailcheck.sources.tables.numbers import MISSING
from tailcheck.sources.tables.spellings import (
    CURRENCY_CODES,
    ERROR_CELL,
    MONTH_STARTS,
    is_unit,
    narrow,
    unaccented,
)

ROWS_SEARCHED = 60
_VALUE = re.compile(
    r"[\W_]*\d[\W\d_年月日년월일円元]*(e[-+]?\d+)?|\d{4}-\d\d-\d\dt.*", re.IGNORECASE
)
_AMOUNT = re.compile(
    rf"(?:{CURRENCY_CODES}|\W)*\d+[.,]\d(?:{CURRENCY_CODES}|[\W\d])*", re.IGNORECASE
)
_NAMED_DATE = re.compile(r"\d\d?\W{0,2}([^\W\d]{3,})\W{0,2}\d+")
_DATE = re.compile(r"\d{1,4}([-./])\w{1,3}\1\d{1,4}\b|(19|20)\d\d[01]\d[0-3]\d$")
_LEVEL = re.compile(
    r"(9\d([.,]\d+)?|10|[0-5]([.,]\d+)?) ?%|0[.,](9\d{0,2}|0[15]|025)|9[59]|97[.,]5"
)
_PARENT = re.compile(r"parent[ _]?(name|id|node|book|desk)?", re.IGNORECASE)

Rows = Sequence[Sequence[str]]


@dataclass(frozen=True)
class Header:
    """`row` and `data_from` count from zero. `fit` is the share of rows that are as wide."""

    names: list[str]
    row: int
    data_from: int
    fit: float
    notes: list[str] = field(default_factory=list)


def find_header(rows: Rows) -> Header | None:
    """The fullest row of words; of equally full ones, the last above the values."""
    whole = [[" ".join(narrow(cell).split()) if cell else "" for cell in row] for row in rows]
    rows = _without_strays(whole)
    if stacked := _stacked_header(rows):
        return stacked
    best, units, fullest, values_since = None, None, 0, False
    for number, row in enumerate(rows[:ROWS_SEARCHED]):
        filled = [cell for cell in row if cell]
        is_comment = bool(filled) and filled[0].startswith("# ")
        if is_comment or not filled:
            continue
        if best is not None and not values_since and _holds_units(row, rows[best]):
            units = number
        elif not _could_head(row, rows[number + 1 : number + 3]):
            values_since = True
        elif len(filled) == fullest and any(cell.lower() in MISSING for cell in filled):
            # Without a date, a desk that has no figures today is a row of words.
            values_since = True
        elif len(filled) > fullest or (len(filled) == fullest and not values_since):
            best, units, fullest = number, None, len(filled)
            # The rows of a tree are words too.
            values_since = any(map(_PARENT.fullmatch, filled))
    if best is None:
        return None
    below = [row for row in rows[best + 1 :] if any(row)]
    width = _width(rows[best])
    fit = sum(_width(row) <= width <= len(row) for row in below) / max(len(below), 1)
    notes = [] if units is None else [f"left out row {units + 1}: units under the headings"]
    names = list(rows[best][:width])
    if best and (named := _with_names_above(names, rows[best - 1])):
        names = named
        notes.append(f"names from row {best}, above the headings")
    return Header(names, best, (units or best) + 1, fit, notes)


def _with_names_above(headings: list[str], above: Sequence[str]) -> list[str] | None:
    """Headings that repeat, each with the name above it, if that tells them all apart."""
    counts, name, named = Counter(headings), "", []
    for heading, cell in zip_longest(headings, above[: len(headings)], fillvalue=""):
        # A merged cell holds its name in its first column.
        name = cell or name
        if not heading or counts[heading] == 1:
            named.append(heading)
        elif name:
            named.append(f"{heading} {name}")
        else:
            return None
    filled = [heading for heading in named if heading]
    return named if named != headings and len(set(filled)) == len(filled) else None


def titles_of(rows: Sequence[Sequence[object]]) -> list[str]:
    """The rows above the headings, each as one line."""
    lines = (" ".join(" ".join(map(str, row)).split()) for row in rows)
    return [line for line in lines if line]


def _is_value(cell: str) -> bool:
    named = _NAMED_DATE.fullmatch(unaccented(cell.lower()))
    is_date = named and named[1] in MONTH_STARTS
    return bool(_VALUE.fullmatch(cell) or _AMOUNT.fullmatch(cell) or is_date)


def _is_word(cell: str) -> bool:
    return not (cell.lower() in MISSING or _is_value(cell) or re.match(ERROR_CELL, cell))


def _could_head(row: Sequence[str], below: Rows) -> bool:
    """Words alone; or with levels such as `95%`, or scenarios, if a word is above a value."""
    values = [cell for cell in row if _is_value(cell)]
    if not values:
        return any(map(_is_word, row))
    return (all(map(_LEVEL.fullmatch, values)) or _name_scenarios(values)) and any(
        _is_word(cell) and _is_value(under)
        for other in below
        for cell, under in zip(row, other, strict=False)
    )


def _name_scenarios(values: Sequence[str]) -> bool:
    """Many dates, or numbers that count up, head a column for each scenario."""
    if len(values) < 10:
        return False
    counts = ([str(first + step) for step in range(len(values))] for first in (0, 1))
    return list(values) in counts or (
        len(set(values)) == len(values) and all(map(_DATE.match, values))
    )


def _holds_units(row: Sequence[str], headings: Sequence[str]) -> bool:
    """Each under a heading, or `USD, EUR` under a title would be units too."""
    if _width(row) > _width(headings) or not all(
        heading for cell, heading in zip(row[1:], headings[1:], strict=False) if cell
    ):
        return False
    said = [
        c for c, h in zip(row, headings, strict=False) if c.strip("-") and c.lower() != h.lower()
    ]
    is_bracketed = re.compile(r"\(\D+\)|\[\D+\]").fullmatch
    # A dash stands for no unit.
    return (bool(said) or "-" in row) and all(is_unit(cell) or is_bracketed(cell) for cell in said)


def _without_strays(rows: Rows) -> Rows:
    """Cut off a cell or two that empty columns part from a table."""
    places = sorted(column for row in rows for column, cell in enumerate(row) if cell)
    for count in (3, 2, 1):
        if len(places) > 10 * count and places[-count] - places[-count - 1] > 2:
            return [row[: places[-count - 1] + 1] for row in rows]
    return rows


def _width(row: Sequence[str]) -> int:
    return max((i + 1 for i, cell in enumerate(row) if cell), default=0)


def _stacked_header(rows: Rows) -> Header | None:
    """yfinance saves a row of fields and a row of tickers, in either order, then `Date`."""
    corners = [row[0].lower() if row else "" for row in rows[:3]]
    if sorted(corners[:2]) != ["price", "ticker"] or len(rows[0]) != len(rows[1]):
        return None
    fields, tickers = rows[corners.index("price")][1:], rows[corners.index("ticker")][1:]
    several = len(set(tickers) - {""}) > 1
    names = [f"{f} {t}".strip() if several else f for f, t in zip(fields, tickers, strict=True)]
    return Header(["Date", *names], 0, 3 if corners[-1] in ("date", "datetime") else 2, 1.0)
