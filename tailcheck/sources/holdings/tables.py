"""Files of positions as a few stacks, and what their titles and paths say of each file.

The stacks of other feeds will not do: they would take an expiry for the date of a row, and several
lots of one instrument for several days.
"""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
import pyarrow as pa

from tailcheck.holdings.positions import ALWAYS
from tailcheck.records import Array
from tailcheck.sources.parts.files import Part
from tailcheck.sources.parts.names import (
    WrittenDate,
    dates_in,
    dates_of_path,
    fitting_orders,
    is_date_key,
    partition_of,
)
from tailcheck.sources.parts.stacking import only_parts, stacked
from tailcheck.sources.parts.stacks import tables_of
from tailcheck.sources.tables.raw import RawTable, TableOptions, TableSource
from tailcheck.sources.tables.read import tidy

# By the number of each part, the lines above its headings.
Titles = Mapping[int, list[str]]
_AS_OF = re.compile(r"(?i)\bas[ _-]?(?:of|at)\b")
_OF_ISHARES = re.compile(r"(?i)fund holdings as of")


def stacks_of(
    parts: Sequence[Part], source: TableSource, options: TableOptions
) -> Iterator[tuple[RawTable, Titles]]:
    has_query = options.query is not None
    tables, titles = tables_of(parts, source, options)
    alike: dict[tuple[object, ...], list[RawTable]] = {}
    for raw in tables:
        by_keys: dict[tuple[str, ...], list[int]] = {}
        for index in raw.part_indexes:
            by_keys.setdefault(tuple(partition_of(parts[index].path)), []).append(index)
        for keys, indexes in by_keys.items():
            layout = (*raw.names, raw.delimiter, raw.from_1904, keys)
            alike.setdefault(layout, []).append(only_parts(raw, indexes))
    for group in alike.values():
        raw = stacked(group)
        raw.source = replace(source, path=raw.parts[0], content=None)
        if (count := len(raw.parts)) > 1:
            raw.source = replace(raw.source, path=Path(f"{raw.parts[0]} and {count - 1:,} more"))
        if not has_query:
            tidy(raw)
        _add_partition(raw)
        yield raw, titles


def places_of_parts(raw: RawTable) -> Array:
    """For each row, the place of its file among `raw.parts`."""
    if len(raw.parts) == 1:
        return np.zeros(len(raw.rows), np.int32)
    return np.searchsorted(raw.part_indexes, np.asarray(raw.part_of_row))


def add_column(raw: RawTable, name: str, by_part: Sequence[str]) -> None:
    raw.names = [*raw.names, name]
    raw.columns = [*raw.columns, pa.array(by_part, pa.string()).take(places_of_parts(raw))]


def _add_partition(raw: RawTable) -> None:
    partitions = [partition_of(path) for path in raw.parts]
    for key, value in partitions[0].items():
        if key.casefold() not in map(str.casefold, raw.names) and not is_date_key(key, value):
            add_column(raw, key, [partition[key] for partition in partitions])
            raw.notes.append(f"{key!r} is taken from the names of folders")


def titled_fund(titles: Sequence[str]) -> str:
    """iShares names the fund in the line above its date."""
    return titles[0] if len(titles) > 1 and _OF_ISHARES.match(titles[1]) else ""


def implied_dates(raw: RawTable, titles: Titles, order: str | None) -> Array:
    """For each row, its file's date, or `ALWAYS` if that has none."""
    written = [
        _written(path, titles.get(index, []))
        for index, path in zip(raw.part_indexes, raw.parts, strict=True)
    ]
    orders = fitting_orders((one for found, _ in written for one in found[:1]), order)
    if raw.conventions.get("date_order") in orders:
        orders = [raw.conventions["date_order"]]
    elif len(orders) == 1:
        raw.conventions["date_order"] = orders[0]
    days = np.full(len(written), ALWAYS)
    for number, (found, place) in enumerate(written):
        if not found:
            continue
        possible = {found[0].readings[own] for own in orders}
        if len(found) > 1:
            problem = f"two dates, {found[0].text} and {found[1].text}; add a column of dates"
        elif not possible:
            problem = f"{found[0].text}, in another order than expected; write it as 2024-01-31"
        elif len(possible) > 1:
            remedy = " or ".join(raw.source.setting("date_order", own) for own in orders[:2])
            problem = f"{found[0].text}, which is ambiguous; use {remedy}"
        else:
            days[number] = possible.pop()
            continue
        source = replace(raw.source, path=raw.parts[number])
        raise source.error(f"it has no date column, and its {place} holds {problem}")
    if places := " or ".join(dict.fromkeys(place for found, place in written if found)):
        raw.notes.append(f"no date column: the date is taken from the file's {places}")
    else:
        raw.notes.append("no dates: the one book is held throughout")
    return days[places_of_parts(raw)]


def _written(path: Path, titles: Sequence[str]) -> tuple[list[WrittenDate], str]:
    """A title's `as of` comes first, since a download is often named after the day after."""
    if found := dates_in(" | ".join(filter(_AS_OF.search, titles))):
        return found, "title"
    found, place = dates_of_path(path)
    if found:
        return found, place
    return dates_in(" | ".join(t for t in titles if "inception" not in t.lower())), "title"
