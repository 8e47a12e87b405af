"""What tells apart the rows that share a date: a column of names, or the time of day."""

import re

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from tailcheck.records import Array
from tailcheck.sources.tables.column_types import TIME
from tailcheck.sources.tables.numbers import is_missing
from tailcheck.sources.tables.raw import RawTable

MOST_KEYS = 3
# The rest may be true mistakes, which are then reported in the series that has them.
EXPLAINED = 0.9


def holds_numbers(cells: pa.Array) -> bool:
    if not pa.types.is_string(cells.type):
        tests = (pa.types.is_floating, pa.types.is_integer, pa.types.is_decimal)
        return any(test(cells.type) for test in tests) and cells.null_count < len(cells)
    present = cells.filter(~is_missing(cells))[:200]
    numeric = pc.match_substring_regex(present, r"^\D{0,5}\d[^\pL:/]*([eE][-+]?\d+|\D{0,4})$")
    return bool(pc.any(numeric).as_py())


def texts_of(cells: pa.Array) -> pa.Array:
    try:
        return cells.cast(pa.string()).fill_null("")
    except pa.ArrowException:
        return pa.repeat("", len(cells))


def codes_of(cells: pa.Array) -> Array:
    return texts_of(cells).dictionary_encode().indices.to_numpy()


def combined(*keys: Array) -> Array:
    """A code from 0 up for each distinct combination."""
    codes = np.zeros(len(keys[0]), np.int64)
    for key in keys:
        distinct, own = np.unique(key, return_inverse=True)
        codes = np.unique(codes * len(distinct) + own, return_inverse=True)[1]
    return codes


def count(*keys: Array) -> int:
    return int(combined(*keys).max()) + 1


def telling_columns(
    raw: RawTable, slots: Array, passed_over: set[int], most: int = MOST_KEYS
) -> list[int]:
    """The fewest columns of names or codes that tell apart the rows of one slot, if any do."""
    slots = combined(slots)
    if count(slots) == len(slots):
        return []
    codes = {c: codes_of(cells) for c, cells in enumerate(raw.columns) if c not in passed_over}
    needed = count(slots, *codes.values()) - count(slots)
    labels = [c for c in codes if _could_label(raw.columns[c], codes[c], slots)]
    found: list[int] = []
    apart = slots
    while labels and len(found) < most:
        # Of two that do as well, the one with fewer names; and a name before a number.
        best = max(
            labels,
            key=lambda c: (
                count(apart, codes[c]), -codes[c].max(), not holds_numbers(raw.columns[c])
            ),
        )  # fmt: skip
        if count(apart, codes[best]) == count(apart):
            break
        found.append(best)
        apart = combined(apart, codes[best])
        if count(apart) - count(slots) >= EXPLAINED * needed:
            return sorted(found)
    return []


def _could_label(cells: pa.Array, codes: Array, slots: Array) -> bool:
    """Words can. Digits can if they are a few codes that come back day after day."""
    if not holds_numbers(cells):
        return not is_missing(cells).all()
    distinct, texts = codes.max() + 1, texts_of(cells)
    if pc.all(pc.match_substring_regex(texts, r"^\pL\D*\d+$|^\d+\.?\pL+$|^$")).as_py():
        return True
    if pc.any(pc.match_substring_regex(texts, r"^-|[.,]\d*[1-9]")).as_py():
        return False
    return bool(distinct <= min(2 * np.bincount(slots).max(), len(codes) / 2))


def time_of_day(raw: RawTable, date_column: int) -> tuple[int, Array] | None:
    """The column whose times vary, which may be that of the dates, and each row's in seconds."""
    for column in dict.fromkeys([date_column, *range(len(raw.names))]):
        cells = raw.columns[column]
        if getattr(cells.type, "tz", None):
            cells = pc.local_timestamp(cells)
        texts, is_date = texts_of(cells), column == date_column
        first = texts[0].as_py()
        if re.search(r"(?:^|[\sT_])\d\d?:\d\d", first) and (is_date or len(first) < 19):
            seconds = _clock(texts)
        elif is_date or re.fullmatch(r"\W*time\W*", raw.names[column], re.IGNORECASE):
            seconds = _digits(texts, is_date)
        else:
            continue
        if np.ptp(seconds) > 0:
            return column, seconds
    return None


def _clock(texts: pa.Array) -> Array:
    parts = [part.fill_null("") for part in pc.extract_regex(texts, TIME).flatten()]
    hour, minute, second = map(_floats, parts[:3])
    half = pc.ascii_lower(parts[3]).to_numpy(zero_copy_only=False)
    hour = np.where(half == "", hour, hour % 12 + 12 * (half == "pm"))
    return 3600 * hour + 60 * minute + second


def _digits(texts: pa.Array, is_date: bool) -> Array:
    """A time as 163000, or as the fraction of a spreadsheet's day. Only its order is of use."""
    pattern = r"^(?:\d{8}T?|\d{5})(?P<t>\d{6}|\.\d+)Z?$" if is_date else r"^(?P<t>\d*\.?\d+)$"
    return _floats(pc.extract_regex(texts, pattern).flatten()[0].fill_null(""))


def _floats(texts: pa.Array) -> Array:
    return pc.if_else(pc.equal(texts, ""), "0", texts).cast(pa.float64()).to_numpy()
