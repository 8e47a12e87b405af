"""Dates as people write them. A time or offset is dropped: the day is the one written."""

import re
from datetime import date, timedelta

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from tailcheck.errors import InputError
from tailcheck.records import Array
from tailcheck.sources.tables.numbers import is_missing
from tailcheck.sources.tables.raw import RawTable, TableOptions
from tailcheck.sources.tables.spellings import DATE_WORD, DAY_WORD, MONTH_STARTS, narrow, unaccented

ORDERS = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}
EXCEL_ORIGIN = date(1899, 12, 30)
DAYS_TO_1904 = 1462
_NAME = re.compile(
    r"(?:(?:cob|as ?of|as at|business|trade|trading|valuation|value|report(?:ing)?|observation"
    r"|position|p ?n? ?l|risk|close of business) ?)?(?:date|day|dt)s?"
    r"|cob|as ?of|date ?time|time ?stamp|datum|fecha"
)
_TIME = re.compile(
    r"(?:[\s,_]+(?:at )?|(?<=\d)t)\d{1,2}:\d\d.*$|(?<=\d{4}-\d\d-\d\d)(?:z|[-+]\d\d:\d\d)$"
)
_WEEKDAY = re.compile(r"\b(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*|(?<=\d)(?:st|nd|rd|th)\b|\bof\b")
_FILLER = re.compile(
    r"\b(?:de|del|den)\b|(?<=\d)er\b|(?<=\d{4}) ?(?:года|[\u0433r])\b|[年月日년월일]"
)
_YEAR_LAST = re.compile(r"(\d\d?)[-./](\d\d?)[-./](\d{4})")
_SERIAL = re.compile(r"[1-7]\d{4}(?:[.,]\d+)?")


class AmbiguousDates(InputError):
    """The order of day and month is open. `problem` is the message without its remedy."""

    problem: str


def words(heading: str) -> str:
    """A heading in lower case with its words apart: `COB_Date` and `cobDate` as `cob date`."""
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z][a-z])", " ", narrow(heading))
    return " ".join(re.findall(r"[^\W_]+", spaced.lower()))


def names_a_date(heading: str) -> bool:
    return bool(_NAME.fullmatch(_bare_words(heading)))


def _bare_words(heading: str) -> str:
    """The words of a heading, without any remark in brackets."""
    return words(re.sub(r"\(.*\)", "", heading))


def find_date_column(raw: RawTable, options: TableOptions, taken: set[int]) -> int | None:
    """Find the date column by its heading, or else as the only one whose cells are dates."""
    if options.date is not None:
        return raw.find(options.date)
    free = [column for column in range(len(raw.names)) if column not in taken]
    names = {column: _bare_words(raw.names[column]) for column in free}
    named = [column for column in free if _NAME.fullmatch(names[column])]
    # `day` may also be a counter or a weekday.
    found = [c for c in named if names[c] not in ("day", "days") or holds_dates(raw, c, True)]
    found = [column for column in found if names[column] in ("date", "cob date")] or found
    if not found:
        # `data` and `date of ...` head other things too, so the cells must agree.
        bare = {column: unaccented(name) for column, name in names.items()}
        likely = [c for c in free if DATE_WORD.search(bare[c]) or DAY_WORD.fullmatch(bare[c])]
        dated = [c for c in free if holds_dates(raw, c, names[c] in ("", "unnamed 0"))]
        found = [c for c in dated if c in likely and " " not in names[c]] or dated
        found = found or [c for c in likely if holds_dates(raw, c, True)]
    if len(found) > 1:
        raise raw.source.error(
            f"the columns {raw.label(found[0])} and {raw.label(found[1])} both hold dates; "
            f"choose one with {raw.source.setting('date', _handle(raw, found[0]))}"
        )
    return found[0] if found else None


def _handle(raw: RawTable, column: int) -> str:
    name = raw.names[column]
    return name if name and raw.names.count(name) == 1 else f"#{column + 1}"


def holds_dates(raw: RawTable, column: int, serials_too: bool) -> bool:
    cells = raw.columns[column][:20]
    if pa.types.is_temporal(cells.type):
        return True
    if pa.types.is_nested(cells.type) or pa.types.is_binary(cells.type):
        return False
    texts = [_as_text(cell) for cell in cells.filter(~is_missing(cells)).to_pylist()]
    if not serials_too and any(re.fullmatch(r"[\d.,]{5,7}|\d{5}[.,]\d+", text) for text in texts):
        return False
    return bool(texts) and all(date_readings(text) for text in texts)


def read_dates(raw: RawTable, column: int, order: str | None) -> Array:
    """Read a column as datetime64[D], with NaT for a missing value."""
    cells = raw.columns[column]
    if pa.types.is_timestamp(cells.type) or pa.types.is_date(cells.type):
        local = pc.local_timestamp(cells) if getattr(cells.type, "tz", None) else cells
        return local.to_numpy(zero_copy_only=False).astype("datetime64[D]")
    present = pc.if_else(is_missing(cells), None, cells)
    if pa.types.is_string(cells.type):
        try:
            # A cast is slow on every cell that fails, so a few go first.
            present[:100].cast(pa.date32())
            return present.cast(pa.date32()).to_numpy(zero_copy_only=False)
        except pa.ArrowInvalid:
            pass
    encoded = present.dictionary_encode()
    codes = encoded.indices.fill_null(-1).to_numpy()
    texts = [_as_text(cell) for cell in encoded.dictionary.to_pylist()]
    readings = [date_readings(text, raw.from_1904) for text in texts]
    if raw.from_1904 and any(map(_SERIAL.fullmatch, texts)):
        raw.notes.append("dates count from 1904, as the workbook says")
    order = _settled_order(raw, column, codes, readings, order)
    days = [reading.get("any") or reading[order] for reading in readings]
    # NumPy converts whole numbers far faster than dates.
    ordinals = np.array([day.toordinal() - 1 for day in days], dtype="timedelta64[D]")
    return np.append(np.datetime64("0001-01-01") + ordinals, np.datetime64("NaT", "D"))[codes]


def _settled_order(
    raw: RawTable, column: int, codes: Array, readings: list[dict[str, date]], given: str | None
) -> str:
    possible = [given] if given else list(ORDERS)
    for code, reading in enumerate(readings):
        remaining = [order for order in possible if order in reading or "any" in reading]
        if not remaining:
            problem = (
                f"is not a date with the {ORDERS[possible[0]]}" if reading else "is not a date"
            )
            raise raw.cell_error(column, np.argmax(codes == code), f"{problem}; write 2024-01-31")
        possible = remaining
    open_codes = [code for code, reading in enumerate(readings) if "any" not in reading]
    if not open_codes:
        return possible[0]
    days = {order: [readings[code][order] for code in open_codes] for order in possible}
    if "ymd" in possible and len(possible) > 1 and len(open_codes) >= 10:
        # Taking a two-digit day for the year scatters daily rows over decades.
        span = {order: max(values) - min(values) for order, values in days.items()}
        others = min(span[order] for order in possible if order != "ymd")
        if span["ymd"] > 3 * others:
            possible.remove("ymd")
        elif others > 3 * span["ymd"]:
            possible = ["ymd"]
    if raw.conventions.get("date_order") in possible:
        possible = [raw.conventions["date_order"]]
    for other in possible[1:]:
        for code, first, second in zip(open_codes, days[possible[0]], days[other], strict=True):
            if first != second:
                remedy = " or ".join(
                    raw.source.setting("date_order", o) for o in (possible[0], other)
                )
                problem = f"is ambiguous: it could be {first} or {second}"
                located = raw.cell_error(column, np.argmax(codes == code), problem)
                error = AmbiguousDates(f"{located}; use {remedy}")
                error.problem = str(located)
                raise error
    if len(possible) == 1:
        raw.conventions["date_order"] = possible[0]
    raw.notes.append(f"dates have the {ORDERS[possible[0]]}")
    return possible[0]


def _as_text(cell: object) -> str:
    text = unaccented(narrow(str(cell)).lower()).lstrip("'")
    is_number = re.fullmatch(r"\d+\.0|\d\.\d+e\+0\d", text)
    return f"{float(text):.6f}".rstrip("0").rstrip(".") if is_number else text


def date_readings(text: str, from_1904: bool = False) -> dict[str, date]:
    """The date under each order that gives one, or under `any` if the order plays no part."""
    if usual := _YEAR_LAST.fullmatch(text):
        first, second, year = usual.groups()
        both = {"dmy": _date(year, second, first), "mdy": _date(year, first, second)}
        return {order: day for order, day in both.items() if day}
    if _SERIAL.fullmatch(text):
        offset = DAYS_TO_1904 if from_1904 else 0
        return {"any": EXCEL_ORIGIN + timedelta(days=int(text[:5]) + offset)}
    text = _FILLER.sub(" ", _WEEKDAY.sub("", _TIME.sub("", text))).strip()
    if compact := re.fullmatch(r"((?:19|20)\d\d)(\d\d)(\d\d)(?:t?\d{6}z?)?", text):
        parts = list(compact.groups())
    else:
        parts = re.findall(r"[^\W\d_]+|\d+", text)
        # A weekday in any language, before or after the date.
        if len(parts) == 4 and parts[0].isalpha():
            parts = parts[1:]
        elif len(parts) == 4 and parts[3].isalpha() and not parts[3].isascii():
            parts = parts[:3]
    if len(parts) != 3 or re.fullmatch(r"[\d,]+\.\d+|[\d.]+,\d+", text):
        return {}
    found = {}
    for order in ORDERS:
        if day := _date(**dict(zip(order, parts, strict=True))):
            found[order] = day
    # 05-Jan-24 has its day first wherever it is written.
    if parts[1].isalpha() and "dmy" in found:
        return {"any": found["dmy"]}
    is_plain = len(parts[0]) == 4 or parts[0].isalpha()
    return {"any": next(iter(found.values()))} if is_plain and found else found


def _date(y: str, m: str, d: str) -> date | None:
    if not (y.isdecimal() and len(y) in (2, 4) and d.isdecimal() and len(d) <= 2):
        return None
    month = int(m) if m.isdecimal() and len(m) <= 2 else MONTH_STARTS.get(m, 0)
    year = int(y) if len(y) == 4 else int(y) + (2000 if int(y) < 50 else 1900)
    try:
        return date(year, month, int(d)) if year >= 1700 else None
    except ValueError:
        return None
