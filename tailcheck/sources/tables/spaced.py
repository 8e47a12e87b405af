"""Text separated by spaces, as R's `write.table` and printed tables have it, put into tabs.

A space also stands inside headings, dates and numbers. So lines are split only if most of them
hold several values, and a line of headings above them has a name for each.
"""

import csv
import io
import re
from collections import Counter
from collections.abc import Callable
from functools import partial
from itertools import pairwise
from typing import NamedTuple

from tailcheck.sources.tables.dates import date_readings
from tailcheck.sources.tables.encodings import SAMPLE_BYTES
from tailcheck.sources.tables.header import ROWS_SEARCHED
from tailcheck.sources.tables.numbers import MISSING
from tailcheck.sources.tables.spellings import is_unit

_QUOTED = r'"((?:\\"|""|[^"])*)(?:"|$)'
_CLOCK = r"\d\d?:\d\d[-+:.\dZ]*(?: [AP]M\b)?"
_AT_RUNS = re.compile(rf'{_QUOTED}|([^ ]+(?: [^ "][^ ]*)*)')
_AT_SPACES_BUT_TIMES = re.compile(rf"{_QUOTED}|([^ ]+(?: {_CLOCK}(?![^ ]))?)")
_AT_SPACES = re.compile(rf"{_QUOTED}|([^ ]+)")
_FIGURE = re.compile(
    r"[^\w,;|]*\d(?:[-+./,:'\d\sTZ]*\d)?\.?(?:[eE][-+]?\d+)?[^\w,;|]*|\d\d?\W?[^\W\d]{3,}\W?\d+"
)
_GROUPED_NUMBER = re.compile(r"\D*\d{1,3}(?: \d\d)*(?: \d{3})+(?:[.,]\d*)?\D*")
_LINE_END = re.compile(r"\r\n?|\n")
_RULE = re.compile(r"[-=_ ]{3,}")

Split = Callable[[str], list[str]]


class _Layout(NamedTuple):
    """`row` is that of the headings, counted from zero, and `names` has one for every column."""

    split: Split
    row: int
    names: list[str]
    has_row_names: bool


def spaces_as_tabs(content: bytes, may_lack_headings: bool = False) -> bytes | None:
    """The same lines with tabs between their cells, or None if spaces do not separate any."""
    top = _LINE_END.split(content[:SAMPLE_BYTES].decode(errors="ignore"), 3 * ROWS_SEARCHED)
    layout = _layout(top[: 3 * ROWS_SEARCHED], may_lack_headings)
    if layout is None:
        return None
    text = io.StringIO()
    writer = csv.writer(text, delimiter="\t", lineterminator="\n")
    for number, line in enumerate(_LINE_END.split(content.decode(errors="ignore").rstrip())):
        if number == layout.row:
            writer.writerow(layout.names)
        elif not line.strip() or _RULE.fullmatch(line):
            writer.writerow([])
        elif number < layout.row or line.startswith("# "):
            writer.writerow([line])
        else:
            writer.writerow(layout.split(line))
    return text.getvalue().encode()


def _cells(pattern: re.Pattern[str], line: str) -> list[str]:
    found = pattern.findall(line)
    return [bare or quoted.replace('\\"', '"').replace('""', '"') for quoted, bare in found]


def _layout(lines: list[str], may_lack_headings: bool) -> _Layout | None:
    figures = {number: line for number, line in enumerate(lines) if _has_figure(line)}
    firsts = [_cells(_AT_SPACES, line)[0] for line in figures.values()]
    # In `1 101.5`, `2 102.5`, the rows are numbered and the numbers have no thousands.
    is_numbered = firsts[:5] == ["1", "2", "3", "4", "5"]
    several = {n: line for n, line in figures.items() if _has_several(line, is_numbered)}
    if 2 * len(several) < len(figures) or not several:
        return None
    headed, bare = [], []
    for pattern in (_AT_RUNS, _AT_SPACES_BUT_TIMES, _AT_SPACES):
        split = partial(_cells, pattern)
        rows = {number: split(line) for number, line in several.items()}
        width = Counter(len(row) for row in reversed(rows.values())).most_common(1)[0][0]
        rows = {number: row for number, row in rows.items() if len(row) == width}
        if width < 2 or 2 * len(rows) < len(several):
            continue
        if pattern is _AT_RUNS and any(_has_several(c) for row in rows.values() for c in row):
            continue
        if layout := _headings(lines, rows, split):
            headed.append(layout)
        elif may_lack_headings and min(rows) == 0:
            bare.append(_Layout(split, -1, [], False))
    return min(headed or bare, key=lambda layout: layout.has_row_names, default=None)


def _has_figure(line: str) -> bool:
    return any(map(_FIGURE.fullmatch, _cells(_AT_SPACES, line)))


def _has_several(line: str, is_numbered: bool = False) -> bool:
    """Whether it is more than one number or date, as `1 234,5 EUR` and `2 Jan 2024` are not."""
    cells = _cells(_AT_SPACES_BUT_TIMES, line)
    values = sum(bool(_FIGURE.fullmatch(cell)) or cell.lower() in MISSING for cell in cells)
    if values < 2 or "\t" in line:
        return False
    if is_numbered or '"' in line or "  " in line.strip():
        return True
    # Whatever follows a time would pass for its zone.
    is_date = date_readings(re.sub(rf" {_CLOCK}(?: [-+]\d{{4}}$)?", "", line.strip()).lower())
    return not (is_date or _GROUPED_NUMBER.fullmatch(line))


def _headings(lines: list[str], rows: dict[int, list[str]], split: Split) -> _Layout | None:
    """The nearest line of words above the rows, if it names all columns or all but the first."""
    start, first = next(iter(rows.items()))
    first_ends = lines[start].find(first[0]) + len(first[0])
    for number in reversed(range(start)):
        line = lines[number]
        names = split(line.removeprefix("#"))
        is_values = any(_FIGURE.fullmatch(name) and name[-1] != "%" for name in names)
        if is_values or _RULE.fullmatch(line) or all(map(is_unit, names)):
            continue
        is_first_bare = line[:first_ends].isspace()
        if len(names) == len(first) and not is_first_bare:
            return _Layout(split, number, names, False)
        # pandas prints the name of an index on a line of its own.
        if len(names) == 1 and number and lines[number - 1][:first_ends].isspace():
            names += split(lines[number - 1])
            return _Layout(split, number, names, False) if len(names) == len(first) else None
        if len(names) == len(first) - 1 and _are_row_names([row[0] for row in rows.values()]):
            return _Layout(split, number, ["", *names], True)
        return None
    return None


def _are_row_names(cells: list[str]) -> bool:
    """Dates, rising row numbers or distinct words; never the thousands of a number beside them."""
    if all(date_readings(cell.lower()) for cell in cells):
        return True
    if all(cell.isdecimal() and len(cell) < 20 for cell in cells):
        return all(int(above) < int(below) for above, below in pairwise(cells))
    return len(set(cells)) == len(cells) and not any(map(_FIGURE.fullmatch, cells))
