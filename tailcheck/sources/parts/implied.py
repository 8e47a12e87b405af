"""The columns that a file leaves to its path or title: its partition's values, and its date."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import combinations
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from tailcheck.errors import InputError
from tailcheck.records import Array
from tailcheck.sources.desks.headings import meaning_of
from tailcheck.sources.desks.options import DeskOptions
from tailcheck.sources.desks.roles import columns_without_dates
from tailcheck.sources.parts.names import (
    WrittenDate,
    dates_in,
    dates_of_path,
    fitting_orders,
    is_date_key,
    partition_of,
)
from tailcheck.sources.parts.stacking import only_parts
from tailcheck.sources.tables.dates import (
    AmbiguousDates,
    find_date_column,
    names_a_date,
    words,
)
from tailcheck.sources.tables.numbers import is_missing
from tailcheck.sources.tables.raw import RawTable, TableOptions
from tailcheck.sources.tables.spellings import CURRENCY_CODES

MOST_KEYS = 8
_FIGURE = rf"(?i)^(?:{CURRENCY_CODES}|\PL)*\d(?:e[-+]?\d|{CURRENCY_CODES}|\PL)*$"
# These differ from row to row in one desk's history too.
_NO_KEY = re.compile(
    r"(?:t|days?|weekday|month|period|time|step|obs|observation|scenario|row|index|comments?"
    r"|notes?|remarks?)(?: (?:id|no|number|label))?"
)


def with_implied_columns(
    raw: RawTable, titles: Mapping[int, list[str]], options: TableOptions
) -> list[RawTable]:
    """A stack with these columns after its own. Parts that stay undated form a second stack.

    All its parts have the same partition keys.
    """
    is_dated = _add_partition(raw, options)
    if is_dated or options.date is not None:
        return [raw]
    written = {}
    for index, path in zip(raw.part_indexes, raw.parts, strict=True):
        found, place = dates_of_path(path)
        if not found:
            found, place = dates_in(" | ".join(titles[index])), "title"
        if found:
            written[index] = found, place
    if not written:
        return [raw]
    several_days = _parts_of_several_days(raw, options)
    dated = [index for index in written if index not in several_days]
    others = sorted(set(raw.part_indexes) - set(dated))
    stacks = [only_parts(raw, indexes) for indexes in (dated, others) if indexes]
    if dated:
        _add_dates(stacks[0], [written[index] for index in dated], options)
        for index in dated:
            [one], place = written[index]
            titled = dates_in(" | ".join(titles[index])) if titles[index] else []
            days = {day for other in titled for day in other.readings.values()}
            if days and days.isdisjoint(one.readings.values()):
                stacks[0].notes.append(
                    f"{raw.path_of(index)} is dated {one.text} by its {place}, "
                    f"though its title says {titled[0].text}"
                )
                break
    return stacks


def _add_column(raw: RawTable, name: str, values: Sequence[str]) -> None:
    """Add a column that has one value for each part."""
    places = np.searchsorted(raw.part_indexes, np.asarray(raw.part_of_row))
    raw.names = [*raw.names, name]
    raw.columns = [*raw.columns, pa.array(values, pa.string()).take(places)]


def _add_partition(raw: RawTable, options: TableOptions) -> bool:
    """Add the partition's columns, and say whether the table now has dates."""
    partitions, is_dated = [partition_of(path) for path in raw.parts], _has_dates(raw, options)
    for key, value in partitions[0].items():
        if key.casefold() in map(str.casefold, raw.names):
            continue
        is_named = key.casefold() == (options.date or "").casefold()
        if not is_named and is_date_key(key, value):
            is_day = names_a_date(key) and not (value.isdecimal() and len(value) <= 2)
            if is_dated or not is_day:
                continue
            is_dated = True
        _add_column(raw, key, [partition[key] for partition in partitions])
        raw.notes.append(f"{key!r} is taken from the names of folders")
    return is_dated


def _has_dates(raw: RawTable, options: TableOptions) -> bool:
    if options.date is not None:
        return True
    try:
        taken = columns_without_dates(raw, _desk_options(options))
    except InputError:
        # A column that the options name may be yet to come from the partition.
        taken = columns_without_dates(raw, DeskOptions())
    try:
        return find_date_column(raw, options, taken) is not None
    except InputError:
        # It has two, and the reader of its columns will ask which.
        return True


def _desk_options(options: TableOptions) -> DeskOptions:
    return options if isinstance(options, DeskOptions) else DeskOptions()


def _parts_of_several_days(raw: RawTable, options: TableOptions) -> set[int]:
    """The parts whose rows no column of names tells apart, nor any two."""
    parts = np.asarray(raw.part_of_row)
    named, others = _key_columns(raw, _desk_options(options))
    columns = [*named, *others][:MOST_KEYS]
    codes = {
        column: raw.columns[column].dictionary_encode("encode").indices.to_numpy()
        for column in columns
    }

    def repeating(keys: Sequence[int]) -> set[int]:
        groups: Array = parts
        for column in keys:
            groups = np.unique(groups * len(parts) + codes[column], return_inverse=True)[1]
        return set(np.unique(parts[np.bincount(groups)[groups] > 1]).tolist())

    left = repeating([])
    for keys in [named[:MOST_KEYS], *combinations(columns, min(len(columns), 2))]:
        if left:
            left &= repeating(keys)
    return left


def _key_columns(raw: RawTable, options: DeskOptions) -> tuple[list[int], list[int]]:
    """The columns that are headed as desks, models or levels, and the other columns of words."""
    stated = {raw.find(name) for name in (options.desk, options.model) if name}
    named, others = [], []
    for column, (heading, cells) in enumerate(zip(raw.names, raw.columns, strict=True)):
        meaning = meaning_of(heading)
        if pa.types.is_nested(cells.type) or pa.types.is_null(cells.type):
            continue
        if column in stated or (meaning and meaning.role in ("desk", "model", "level")):
            named.append(column)
        elif meaning and (meaning.role == "flag" or not meaning.tags()):
            continue
        elif pa.types.is_string(cells.type) and not _NO_KEY.fullmatch(words(heading)):
            sample = cells[:2000]
            is_figure = np.asarray(pc.match_substring_regex(sample, _FIGURE).fill_null(False))
            if np.mean(is_figure | is_missing(sample)) < 0.5:
                others.append(column)
    return named, others


def _add_dates(
    raw: RawTable, written: Sequence[tuple[list[WrittenDate], str]], options: TableOptions
) -> None:
    orders = fitting_orders([], options.date_order)
    for path, (found, place) in zip(raw.parts, written, strict=True):
        if len(found) > 1:
            problem = f"holds two dates, {found[0].text} and {found[1].text}"
            raise _error(raw, path, place, f"{problem}; keep one, or add a column of dates")
        if not (orders := [order for order in orders if order in found[0].readings]):
            problem = f"holds {found[0].text}, with day and month in another order than expected"
            raise _error(raw, path, place, f"{problem}; write it as 2024-01-31")
    if raw.conventions.get("date_order") in orders:
        orders = [raw.conventions["date_order"]]
    elif len(orders) == 1:
        raw.conventions["date_order"] = orders[0]
    days = []
    for path, ([one], place) in zip(raw.parts, written, strict=True):
        day = one.readings[orders[0]]
        if other := next((order for order in orders if one.readings[order] != day), None):
            problem = f"holds {one.text}, which could be {day} or {one.readings[other]}"
            located = _error(raw, path, place, problem)
            remedy = " or ".join(raw.source.setting("date_order", o) for o in (orders[0], other))
            error = AmbiguousDates(f"{located}; use {remedy}")
            error.problem = str(located)
            raise error
        days.append(day.isoformat())
    _add_column(raw, "date", days)
    places = " or ".join(dict.fromkeys(place for _, place in written))
    if len(days) == 1:
        raw.notes.append(f"no date column: the date {days[0]} is taken from the file's {places}")
    else:
        raw.notes.append(f"no date column: dates are taken from each file's {places}")


def _error(raw: RawTable, path: Path, place: str, problem: str) -> InputError:
    source = replace(raw.source, path=path)
    return source.error(f"it has no date column, and its {place} {problem}")
