"""Tell a text file that was read while half written, inside its last number."""

import csv
import re
from collections.abc import Sequence
from typing import NamedTuple

from tailcheck.errors import InputError
from tailcheck.sources.parts.files import Part
from tailcheck.sources.tables.archives import is_text
from tailcheck.sources.tables.encodings import as_utf8
from tailcheck.sources.tables.raw import RawTable, TableOptions, TableSource
from tailcheck.sources.tables.text import read_text

ROWS_COMPARED = 500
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
    written = next(csv.reader([line[:100_000]], delimiter=raw.delimiter or ","), [])
    if not len(raw.rows) or len(written) != len(raw.names):
        return None
    *above, last = (cell.strip() for cell in raw.columns[-1][-ROWS_COMPARED:].to_pylist())
    is_open = line.count('"') % 2 == 1
    if last != written[-1].strip() or (line.endswith('"') and not is_open):
        return None
    if is_open:
        reason = "its quotes are not closed"
    elif earlier_ended_in_newline:
        reason = "the earlier files ended in a newline"
    elif not (reason := _shortfall(last, above, raw, options)):
        return None
    return (
        f"row {raw.rows[-1]}, column {raw.label(len(raw.names) - 1)}: {last[:40]!r} seems cut off, "
        f"since the file ends there without a newline and {reason}"
    )


def _shortfall(last: str, above: Sequence[str], raw: RawTable, options: TableOptions) -> str:
    """What the last cell lacks beside those above it, or nothing."""
    mark = _decimal_mark([*above, last], raw, options)
    shapes = [shape for cell in above if (shape := _shape(cell, mark))]
    filled = [cell for cell in above if cell]
    if len(shapes) < len(filled) / 2:
        return ""
    if not last:
        # A VaR for tomorrow has no P&L yet, but then the row before it is no guide.
        is_full = bool(shapes) and len(filled) == len(above)
        return "every other row has a value there" if is_full else ""
    if _UNFINISHED.fullmatch(last):
        is_usual = any(_UNFINISHED.fullmatch(cell) for cell in filled)
        return "" if is_usual else "the number is unfinished"
    own = _shape(last, mark)
    if own is None:
        return ""
    group = "," if mark == "." else "."
    if re.search(rf"\d[{group}' \u00a0\u202f]\d\d?$", last):
        return "its last group of digits is incomplete"
    shapes = [shape for shape in shapes if not shape.is_zero]
    if not shapes or (own.is_zero and last in above):
        return ""
    endings = {shape.ending for shape in shapes}
    if len(shapes) >= 3 and all(e != own.ending and e.startswith(own.ending) for e in endings):
        return "the other numbers have an ending that it lacks"
    if own.ending:
        return ""
    return _fewer_decimals(own, shapes) or _fewer_digits(own, shapes)


def _fewer_decimals(own: Shape, shapes: Sequence[Shape]) -> str:
    most = max(shape.decimals for shape in shapes)
    if not most or own.decimals >= most:
        return ""
    is_fixed = all(shape.decimals == most for shape in shapes)
    reason = f"the other numbers have {'' if is_fixed else 'up to '}{most} decimals"
    # A program that drops closing zeros writes none, and shortens one number in ten.
    is_padded = any(shape.ends_in_zero for shape in shapes)
    if is_fixed and (is_padded or 0.9 ** len(shapes) < 10 * RARE):
        return reason
    if own.ends_in_zero and not is_padded and own.decimals > 1:
        return reason
    if any(shape.decimals <= own.decimals for shape in shapes if shape.whole <= own.whole):
        is_common = sum(s.decimals <= own.decimals for s in shapes) > 10 * RARE * len(shapes)
        if is_common:
            return ""
    # Some write a number of decimals and some a number of digits, so both must fall short.
    middle = len(shapes) // 2
    decimals = sorted(shape.decimals for shape in shapes)[middle]
    digits = sorted(shape.whole + shape.decimals for shape in shapes)[middle]
    lacking = min(decimals - own.decimals, digits - own.whole - own.decimals)
    # The last digits of a float in full are not always needed.
    lacking -= digits >= 15
    return reason if lacking > 0 and 0.1**lacking < RARE else ""


def _fewer_digits(own: Shape, shapes: Sequence[Shape]) -> str:
    if own.decimals:
        return ""
    lengths = sorted(shape.whole for shape in shapes)
    if own.whole >= lengths[0]:
        return ""
    with_decimals = sum(shape.decimals > 0 for shape in shapes) > len(shapes) / 2
    # Among n numbers, the last is the smallest once in n times, and seldom by much.
    needed = 1 if with_decimals else 2 if len(shapes) >= 10 else 3
    if len(lengths) >= 30 and lengths[0] == lengths[-1]:
        needed = 1
    if lengths[0] - own.whole >= needed:
        return f"the other numbers have at least {lengths[0]} digits"
    return ""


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
