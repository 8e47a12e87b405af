"""Numbers as people write them. A decimal mark is never guessed."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from tailcheck.records import Array
from tailcheck.sources.tables.raw import RawTable
from tailcheck.sources.tables.spellings import CURRENCY_CODES, FULL_WIDTH, narrow

MISSING = frozenset(
    [
        "",
        ".",
        "na",
        "n/a",
        "n.a.",
        "#n/a",
        "#na",
        "#n/a n/a",
        "#nv",
        "<na>",
        "nan",
        "nat",
        "null",
        "none",
    ]
)
SPACES = " \t\r\n\u00a0\u2009\u202f\u200b\ufeff\u3000"
_CURRENCY = rf"(?i)(?:us|[car])?\$|\p{{Sc}}|{CURRENCY_CODES}|kr\.?|zł|kč|円|元"
MARKS = {"point": ".", "comma": ","}
_SWAP_MARKS = bytes.maketrans(b",.", b".,")


def _spelling(mark: str) -> str:
    """A number with this decimal mark, in groups of three digits or the Indian twos and three."""
    group = "[, ']" if mark == "point" else "[. ']"
    whole = rf"\d+|[1-9]\d{{0,2}}({group}\d{{3}})+|[1-9]\d?({group}\d\d)+{group}\d{{3}}"
    return rf"^[-+]?(({whole})([{MARKS[mark]}]\d*)?|[{MARKS[mark]}]\d+)([eE][-+]?\d+)?$"


@dataclass(frozen=True)
class _Texts:
    """A column without its ornaments, and the cells that each decimal mark can explain."""

    bare: pa.Array
    scale: Array
    fits: dict[str, Array]

    def needs(self, mark: str) -> Array:
        return self.fits[mark] & ~self.fits["comma" if mark == "point" else "point"]


def is_missing(column: pa.Array) -> Array:
    if not pa.types.is_string(column.type):
        return np.asarray(column.is_null(nan_is_null=True))
    return np.asarray(pc.is_in(pc.ascii_lower(column), pa.array(MISSING)))


def read_numbers(raw: RawTable, columns: Iterable[int], decimal: str | None) -> dict[int, Array]:
    """Each column with NaN for a missing value. One that is ambiguous follows the others."""
    numbers, texts, shown = {}, {}, set()
    for column in dict.fromkeys(columns):
        cells = raw.columns[column]
        if not pa.types.is_string(cells.type):
            numbers[column] = _typed(raw, column)
            continue
        cells = pc.if_else(is_missing(cells), None, cells)
        for mark in [decimal] if decimal else list(MARKS):
            if (plain := _plain(cells, mark)) is not None:
                numbers[column] = plain
                shown.add(mark)
                break
        else:
            texts[column] = _stripped(raw, column, cells)
    own = {column: decimal or _evident_mark(raw, column, text) for column, text in texts.items()}
    shown |= {mark for mark in own.values() if mark}
    if len(shown) == 1:
        raw.conventions["decimal"] = min(shown)
    elif not shown and "decimal" in raw.conventions:
        shown = {raw.conventions["decimal"]}
    for column, text in texts.items():
        mark = own[column] or (min(shown) if len(shown) == 1 else _usual_mark(raw, column, text))
        numbers[column] = _converted(raw, column, text, mark)
    if "comma" in shown:
        raw.notes.append("numbers have decimal commas")
    for column, values in numbers.items():
        if np.any(huge := np.abs(values) > 1e100):
            raise raw.cell_error(column, huge.argmax(), "is not a finite number; correct it")
    return numbers


def _typed(raw: RawTable, column: int) -> Array:
    cells, types = raw.columns[column], pa.types
    if types.is_float32(cells.type) or types.is_decimal(cells.type):
        # Through the digits, so that a single-precision 0.99 still reaches the level 0.99.
        cells = cells.cast(pa.string())
    elif not (
        types.is_floating(cells.type) or types.is_integer(cells.type) or types.is_null(cells.type)
    ):
        raise raw.cell_error(column, 0, "is not a number; name another column")
    return cells.cast(pa.float64(), safe=False).to_numpy(zero_copy_only=False)


def _plain(cells: pa.Array, mark: str) -> Array | None:
    """The quick way, for decimal marks of which one cannot be a thousands separator."""
    proof = rf"^-?0[{MARKS[mark]}]|[{MARKS[mark]}](\d{{1,2}}|\d{{4,}})$"
    if not pc.any(pc.match_substring_regex(cells[:1000], proof)).as_py():
        return None
    if mark == "comma":
        valid, offsets, content = cells.buffers()
        buffers = [valid, offsets, pa.py_buffer(bytes(content).translate(_SWAP_MARKS))]
        cells = pa.Array.from_buffers(cells.type, len(cells), buffers, offset=cells.offset)
    try:
        # A cast is slow on every cell that fails, so a few go first.
        cells[:100].cast(pa.float64())
        return cells.cast(pa.float64()).to_numpy(zero_copy_only=False)
    except pa.ArrowInvalid:
        return None


def _stripped(raw: RawTable, column: int, cells: pa.Array) -> _Texts:
    def replace(pattern: str, replacement: str) -> pa.Array:
        wanted = pc.any(pc.match_substring_regex(cells, pattern)).as_py()
        return pc.replace_substring_regex(cells, pattern, replacement) if wanted else cells

    is_ascii = pc.all(pc.string_is_ascii(cells)).as_py()
    if not is_ascii and pc.any(pc.match_substring_regex(cells, FULL_WIDTH)).as_py():
        cells = pa.array([cell and narrow(cell) for cell in cells.to_pylist()], pa.string())
    percent = np.asarray(pc.match_substring(cells, "%").fill_null(False))
    if pc.any(pc.match_substring_regex(cells, r"[^\d.,]-|[^-\d.,]|\d-")).as_py():
        for pattern, replacement in (
            (rf"{_CURRENCY}|%|^'", ""),
            (f"[{SPACES}]+", " "),
            ("[\u2212\u2013▲△]", "-"),
            ("\u2019", "'"),
            (r"^ | $", ""),
            (r"^\( ?([^-+]*?) ?\)$|^([^-+]*?) ?-$", r"-\1\2"),
            (r"^([-+]) ", r"\1"),
        ):
            cells = replace(pattern, replacement)
    fits = {
        mark: np.asarray(pc.match_substring_regex(cells, _spelling(mark)).fill_null(True))
        for mark in MARKS
    }
    if np.any(bad := ~(fits["point"] | fits["comma"])):
        is_dash = cells[int(bad.argmax())].as_py() in ("-", "--")
        problem = "could be zero or missing" if is_dash else "is not a number"
        raise raw.cell_error(column, bad.argmax(), f"{problem}; write a number or leave it empty")
    return _Texts(cells, np.where(percent, 0.01, 1.0), fits)


def _evident_mark(raw: RawTable, column: int, text: _Texts) -> str | None:
    needed = {mark: text.needs(mark) for mark in MARKS}
    if all(where.any() for where in needed.values()):
        rarer = min(needed.values(), key=np.count_nonzero)
        problem = "has another decimal mark than the rest of its column; use one throughout"
        raise raw.cell_error(column, rarer.argmax(), problem)
    return next((mark for mark, where in needed.items() if where.any()), None)


def _usual_mark(raw: RawTable, column: int, text: _Texts) -> str:
    """Whole numbers need no mark, and a comma-separated file has decimal points."""
    marked = np.asarray(pc.match_substring_regex(text.bare, "[.,]").fill_null(False))
    if not marked.any():
        return "point"
    # Whoever writes three decimals writes 987.000, so 987 beside 1.012 suggests thousands.
    has_dots = pc.any(pc.match_substring(text.bare, ".")).as_py()
    has_whole = pc.any(pc.match_substring_regex(text.bare, r"^[-+]?[1-9]\d{1,2}$")).as_py()
    if raw.delimiter == "," and not (has_dots and has_whole):
        return "point"
    point, comma = (raw.source.setting("decimal", mark) for mark in MARKS)
    cell = text.bare[int(marked.argmax())].as_py()
    as_point, as_comma = cell.replace(",", ""), cell.replace(".", "").replace(",", ".")
    problem = (
        "could have a decimal mark or a thousands separator; "
        f"use {point} or {comma}, to read it as {as_point} or {as_comma}"
    )
    raise raw.cell_error(column, marked.argmax(), problem)


def _converted(raw: RawTable, column: int, text: _Texts, mark: str) -> Array:
    if not text.fits[mark].all():
        other = "comma" if mark == "point" else "point"
        remedy = f"use {raw.source.setting('decimal', other)}"
        remedy = remedy if text.fits[other].all() else "use one decimal mark throughout"
        problem = f"is not a number with a decimal {mark}; {remedy}"
        raise raw.cell_error(column, text.fits[mark].argmin(), problem)
    cells = text.bare
    for separator in " '" + ("," if mark == "point" else "."):
        cells = pc.replace_substring(cells, separator, "")
    cells = pc.replace_substring(pc.utf8_ltrim(cells, "+"), ",", ".")
    values = cells.cast(pa.float64()).to_numpy(zero_copy_only=False)
    # Rounded, so that 97.5% is the level 0.975 and not its neighbour.
    return np.where(text.scale == 1, values, np.round(values * text.scale, 15))
