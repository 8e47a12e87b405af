"""Tell a text file that was read while half written, inside its last number."""

import csv
import re
from collections.abc import Sequence
from statistics import median_high
from typing import NamedTuple

from tailcheck.errors import InputError
from tailcheck.sources.desks.headings import OUTCOME_ROLES, meaning_of
from tailcheck.sources.parts.files import Part
from tailcheck.sources.tables.archives import is_text
from tailcheck.sources.tables.dates import find_date_column
from tailcheck.sources.tables.encodings import as_utf8
from tailcheck.sources.tables.raw import RawTable, TableOptions, TableSource
from tailcheck.sources.tables.text import SPACE, read_text

ROWS_COMPARED, COLUMNS_COMPARED = 500, 10
# A shape is taken for a cut if a whole number would have it less often than this.
RARE = 0.002
_NUMBER = re.compile(
    r"[^\w.,]*(?:[A-Z]{3} ?)?(?P<digits>[\d.,' \u00a0\u202f]*\d)(?P<rest>\D*|[eE].*)"
)
_UNFINISHED = re.compile(r"[-+\u2212]?[$€£¥]?|\([^)]*|.*\d[.,']|.*\d[eE][-+]?|[-+][.,]")


class Shape(NamedTuple):
    """How many digits a number has before and after its decimal mark, and what follows them."""

    whole: int
    decimals: int
    ends_in_zero: bool
    ending: str
    is_zero: bool


class Column(NamedTuple):
    """The cells above the last one, and the shapes of those that are numbers other than zero.

    `fixed_decimals` is given if the program is seen to write that many every time.
    """

    cells: list[str]
    mark: str
    shapes: list[Shape]
    fixed_decimals: int | None


def ends_in_newline(part: Part) -> bool | None:
    """Whether a text file's last line is closed. It is None for any other file."""
    if not is_text(part.content):
        return None
    # The zeros are those of UTF-16 and UTF-32, and 1a is the end mark of DOS.
    return part.content[-64:].rstrip(b"\0\x1a \t").endswith((b"\n", b"\r"))


def cut_off(part: Part, options: TableOptions, earlier_ended_in_newline: bool | None) -> str | None:
    """A sentence on why the file seems to stop inside its last number, or None if it seems whole.

    A file that cannot be read at all is left to the reader, which says why.
    """
    if ends_in_newline(part) is not False:
        return None
    source = TableSource(part.path, content=part.content)
    try:
        raw = read_text(source, options.encoding)
        text = as_utf8(part.content, source, options.encoding)[0]
    except InputError:
        return None
    line = text[max(text.rfind(b"\n"), text.rfind(b"\r")) + 1 :].decode()
    is_spaced = raw.delimiter == SPACE
    if is_spaced:
        line = line.strip()
    written = next(csv.reader([line[:100_000]], delimiter=raw.delimiter or ","), [])
    if not (len(raw.rows) and written) or (len(written) != len(raw.names) and not is_spaced):
        return None
    *above, last = _last_cells(raw, -1)
    is_open = line.count('"') % 2 == 1
    if last != written[-1].strip() or (line.endswith('"') and not is_open):
        return None
    column = _column(raw, above, _decimal_mark([*above, last], raw, options))
    reason: str | None
    if is_open:
        reason = "its quotes are not closed"
    elif earlier_ended_in_newline and not _is_complete(last, column):
        reason = "the earlier files ended in one"
    elif (not last and _is_next_forecast(raw, options)) or not (reason := _shortfall(last, column)):
        return None
    return (
        f"row {raw.rows[-1]}, column {raw.label(len(raw.names) - 1)}: {last[:40]!r} seems cut off, "
        f"since the file ends there without a newline and {reason}"
    )


def _last_cells(raw: RawTable, column: int) -> list[str]:
    return [cell.strip() for cell in raw.columns[column][-ROWS_COMPARED:].to_pylist()]


def _column(raw: RawTable, above: list[str], mark: str) -> Column:
    shapes = [shape for cell in above if (shape := _shape(cell, mark))]
    if len(shapes) < sum(map(bool, above)) / 2:
        return Column(above, mark, [], None)
    shapes = [shape for shape in shapes if not shape.is_zero]
    decimals = {shape.decimals for shape in shapes}
    if len(decimals) != 1 or decimals == {0}:
        return Column(above, mark, shapes, None)
    # A file of a few rows needs its other columns to show how the program writes numbers.
    alike = list(shapes)
    for position in range(len(raw.names) - 1)[-COLUMNS_COMPARED:]:
        own = [shape for cell in _last_cells(raw, position) if (shape := _shape(cell, mark))]
        if {shape.decimals for shape in own} == decimals:
            alike += own
    # A program that drops closing zeros writes none, and shortens one number in ten.
    is_fixed = any(shape.ends_in_zero for shape in alike) or 0.9 ** len(alike) < 10 * RARE
    return Column(above, mark, shapes, decimals.pop() if is_fixed else None)


def _is_complete(last: str, column: Column) -> bool:
    own = _shape(last, column.mark)
    return own is not None and own.decimals == column.fixed_decimals


def _is_next_forecast(raw: RawTable, options: TableOptions) -> bool:
    """Whether the last row begins a new day, whose P&L may honestly be absent."""
    meaning = meaning_of(raw.names[-1])
    if meaning is None or meaning.role not in (*OUTCOME_ROLES, "pit", "flag"):
        return False
    try:
        column = find_date_column(raw, options, {len(raw.names) - 1})
    except InputError:
        return False
    if column is None:
        return False
    *earlier, last = _last_cells(raw, column)
    return last not in earlier


def _shortfall(last: str, column: Column) -> str | None:
    """What the last cell lacks beside those above it, if anything."""
    shapes = column.shapes
    if not last:
        return "every other row has a value there" if shapes and all(column.cells) else None
    if _UNFINISHED.fullmatch(last):
        is_usual = any(cell and _UNFINISHED.fullmatch(cell) for cell in column.cells)
        return None if is_usual else "the number is unfinished"
    own = _shape(last, column.mark)
    if own is None or not shapes:
        return None
    group = "," if column.mark == "." else "."
    if re.search(rf"\d[{group}' \u00a0\u202f]\d\d?$", last):
        return "its last group of digits is incomplete"
    # Only a number below one begins with a zero.
    if own.is_zero and (last in column.cells or all(shape.whole for shape in shapes)):
        return None
    endings = {shape.ending for shape in shapes}
    if len(shapes) >= 3 and all(e != own.ending and e.startswith(own.ending) for e in endings):
        return "the other numbers have an ending that it lacks"
    if own.ending:
        return None
    if own.decimals < (column.fixed_decimals or 0):
        return f"the other numbers have {column.fixed_decimals} decimals"
    return _fewer_decimals(own, shapes) or _fewer_digits(own, shapes)


def _fewer_decimals(own: Shape, shapes: Sequence[Shape]) -> str | None:
    """Judge a number among others whose closing zeros may have been dropped."""
    # Some programs write a number of decimals and some a number of digits.
    decimals = median_high(shape.decimals for shape in shapes)
    digits = median_high(shape.whole + shape.decimals for shape in shapes)
    # A round number is written as 250000.0 by Python.
    if own.decimals >= decimals or (own.decimals == 1 and own.ends_in_zero and own.whole):
        return None
    lacking = min(decimals - own.decimals, digits - own.whole - own.decimals)
    # The last digit of a float in full is not always needed.
    if digits >= 15:
        lacking -= 1
    as_short = sum(s.decimals <= own.decimals and s.whole <= own.whole for s in shapes)
    chance = 0.1 ** max(lacking, 0)
    if not own.decimals:
        # Without its decimals, it may have lost whole digits too.
        chance *= (1 + sum(shape.whole <= own.whole for shape in shapes)) / (1 + len(shapes))
        chance *= 0.3 ** max(min(shape.whole for shape in shapes) - own.whole, 0)
    if max(chance, as_short / len(shapes)) < RARE:
        return f"most other numbers have {decimals} decimals or more"
    return None


def _fewer_digits(own: Shape, shapes: Sequence[Shape]) -> str | None:
    lengths = sorted(shape.whole for shape in shapes)
    # The last number is often the smallest, but seldom by far.
    needed = 2 if len(shapes) >= 10 else 3
    if len(lengths) >= 30 and lengths[0] == lengths[-1]:
        needed = 1
    if not own.decimals and lengths[0] - own.whole >= needed:
        return f"the other numbers have at least {lengths[0]} digits"
    return None


def _decimal_mark(cells: Sequence[str], raw: RawTable, options: TableOptions) -> str:
    if options.decimal:
        return "," if options.decimal == "comma" else "."
    others = " ".join(cells[:-1] or cells) + " "
    if re.search(r"\.(\d\d?|\d{4,})[^\d.,]|,\d{3},", others):
        return "."
    if re.search(r",(\d\d?|\d{4,})[^\d.,]|\.\d{3}\.", others):
        return ","
    return "," if raw.delimiter == ";" and "," in "".join(cells) else "."


def _shape(cell: str, mark: str) -> Shape | None:
    if (number := _NUMBER.fullmatch(cell)) is None:
        return None
    whole, _, decimals = number["digits"].partition(mark)
    whole = re.sub(r"\D", "", whole).lstrip("0")
    # Brackets and a closing minus are a sign, which only some numbers have.
    ending = re.sub(r"\d", "0", re.sub("[-+)]", "", number["rest"]))
    is_zero = not (whole + decimals).strip("0")
    return Shape(len(whole), len(decimals), decimals.endswith("0"), ending, is_zero)
