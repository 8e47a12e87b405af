"""What a file's path or title says about its rows: their date, and the values of a partition."""

import os
import re
from collections.abc import Iterable
from datetime import date
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple
from urllib.parse import unquote

from tailcheck.sources.tables.dates import ORDERS, date_readings, names_a_date
from tailcheck.sources.tables.spellings import narrow, unaccented

CALENDAR_KEYS = ("year", "month", "day")
_NO_VALUE = "__HIVE_DEFAULT_PARTITION__"
_PARTITION = re.compile(r"([^\W\d][\w .-]*)=(.*)")
_RANDOM_ID = re.compile(r"[0-9a-f]{8}(?:-[0-9a-f]{4}){3}-[0-9a-f]{12}|[0-9a-f]{32,}")
_YEAR, _WORD = r"(?:19|20)\d\d", r"[^\W\d_]{3,12}"
_DATE = re.compile(
    rf"(?<!\d)(?:(?P<y>{_YEAR})(?P<gap>[-_./ ]?)(?P<m>\d\d)(?P=gap)(?P<d>\d\d)(?:\d{{4}}|\d{{6}})?"
    rf"|{_YEAR}[-_./年]\d\d?[-_./月]\d\d?"
    rf"|\d\d?(?P<mark>[-_./ ])\d\d?(?P=mark){_YEAR}|\d\d(?P<dot>[-./])\d\d(?P=dot)\d\d"
    rf"|(?P<packed>\d{{4}}{_YEAR}))(?!\d)"
)
_NAMED_DATE = re.compile(
    rf"(?<!\d)(?=(\d\d?(?:st|nd|rd|th)?[-_. ]{{0,2}}{_WORD}[-_., ]{{0,2}}(?:{_YEAR}|\d\d)"
    rf"|{_YEAR}[-_. ]?{_WORD}[-_. ]?\d\d?)(?!\d))"
    rf"|(?<![^\W\d_])(?=({_WORD}[-_. ]{{0,2}}\d\d?(?:st|nd|rd|th)?[-_., ]{{1,2}}{_YEAR})(?!\d))"
)
_NESTED = re.compile(
    rf"(?:^|/)(?:year=)?({_YEAR})[-_/]?(?:month=)?(\d\d?)/(?:day=)?(\d\d?)(?=/|\.[a-z]|$)"
)


class WrittenDate(NamedTuple):
    """A date as it is written, and what it is under each order of day and month that fits."""

    text: str
    readings: dict[str, date]


def dates_in(text: str) -> list[WrittenDate]:
    """The different dates that stand in a name or a title."""
    text = _RANDOM_ID.sub(" ", unaccented(narrow(text).lower()))
    found = [WrittenDate(match[0], _readings(match)) for match in _DATE.finditer(text)]
    if not any(written.readings for written in found):
        named = [match[1] or match[2] for match in _NAMED_DATE.finditer(text)]
        found = [WrittenDate(name, _spelt(re.sub("[-_.,]", " ", name))) for name in named]
        # In `99 oct 01 2024` or `v2 oct 01 2024`, the full year shows which reading is meant.
        found = [w for w in found if w.readings and re.search(_YEAR, w.text)] or found
    return list({tuple(w.readings.values()): w for w in found if w.readings}.values())


def _readings(match: re.Match[str]) -> dict[str, date]:
    text = match[0]
    if match["y"]:
        try:
            return dict.fromkeys(ORDERS, date(int(match["y"]), int(match["m"]), int(match["d"])))
        except ValueError:
            # 20102024 starts like a year.
            if not (len(text) == 8 and re.fullmatch(_YEAR, text[4:])):
                return {}
    if text.isdecimal():
        text = f"{text[:2]}-{text[2:4]}-{text[4:]}"
    return _spelt(re.sub(r"\D", "-", text))


def _spelt(text: str) -> dict[str, date]:
    readings = date_readings(text)
    return dict.fromkeys(ORDERS, readings["any"]) if "any" in readings else readings


def dates_of_path(path: Path | str) -> tuple[list[WrittenDate], str]:
    """The dates in a file's name, or else in the nearest folder that has any, and which it is."""
    folder, name = os.path.split(path)
    if found := dates_in(name):
        return found, "name"
    if name[:1].isdigit() and name.partition(".")[0].isdecimal():
        folder = str(Path(folder, name.partition(".")[0]))
    return _dates_of_folder(folder), "folder"


@lru_cache(maxsize=4096)
def _dates_of_folder(folder: str) -> list[WrittenDate]:
    above, name = os.path.split(folder)
    if not name:
        return []
    if found := dates_in(unquote(name)):
        return found
    for nested in _NESTED.finditer(whole := folder.replace(os.sep, "/").lower()):
        text = "-".join(nested.groups())
        if nested.end() == len(whole) and (readings := _spelt(text)):
            return [WrittenDate(text, readings)]
    return _dates_of_folder(above)


def fitting_orders(written: Iterable[WrittenDate], given: str | None) -> list[str]:
    """The orders of day and month under which every one of these is a date."""
    orders = [given] if given else list(ORDERS)
    for one in written:
        orders = [order for order in orders if order in one.readings]
    return orders


def partition_of(path: Path) -> dict[str, str]:
    """The `key=value` folders of a path, as Hive, Spark and Arrow write them."""
    if "=" not in str(path):
        return {}
    found = filter(None, map(_PARTITION.fullmatch, path.parts[:-1]))
    return {m[1]: "" if m[2] == _NO_VALUE else unquote(m[2]).strip() for m in found}


def is_date_key(key: str, value: str) -> bool:
    return key.lower() in CALENDAR_KEYS or names_a_date(key) or bool(dates_in(value))
