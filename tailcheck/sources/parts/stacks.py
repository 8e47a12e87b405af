"""Read many files as a few tables, so that what is ambiguous is settled on all the evidence."""

from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TypeVar

import numpy as np

from tailcheck.sources.desks.headings import OUTCOME_ROLES, meaning_of
from tailcheck.sources.parts.files import Part
from tailcheck.sources.parts.implied import with_implied_columns
from tailcheck.sources.parts.joined import joined_tables
from tailcheck.sources.parts.names import partition_of
from tailcheck.sources.parts.stacking import only_parts, stacked
from tailcheck.sources.tables.dates import names_a_date
from tailcheck.sources.tables.raw import RawTable, TableOptions, TableSource
from tailcheck.sources.tables.read import NO_ROWS, read_cells, read_table, tidy

Item = TypeVar("Item")


def read_stacks(
    parts: Sequence[Part], source: TableSource, options: TableOptions
) -> list[RawTable]:
    """One table for each set of headings, with any rows, in the order of their first parts.

    Each part is read as `read_table` reads it, and gains the columns that its path or title
    implies. `source` only says how errors spell a remedy. Text files with different separators
    stay apart, since their decimal marks may differ.
    """
    has_query = options.query is not None
    tables, titles = tables_of(parts, source, options)
    completed = []
    for raw in _by_headings(tables, options):
        if not has_query:
            tidy(raw)
        filled = np.unique(np.asarray(raw.part_of_row)).tolist()
        # A holiday's file has headings only. So has a line of text from an export that failed.
        if not filled and not any(map(_is_known_heading, raw.names)):
            raise parts[raw.part_indexes[0]].source(source).error(NO_ROWS)
        for alike in _grouped(filled, lambda i: tuple(partition_of(parts[i].path))):
            completed += with_implied_columns(only_parts(raw, alike), titles, options)
    stacks = _by_headings(completed, options)
    for raw in stacks:
        raw.source = replace(source, path=raw.parts[0], content=None, frame=None)
        if (count := len(raw.parts)) > 1:
            raw.source = replace(raw.source, path=Path(f"{raw.parts[0]} and {count - 1:,} more"))
            raw.notes.insert(0, f"{count:,} files with the same headings, to {raw.parts[-1]}")
    return stacks


def tables_of(
    parts: Sequence[Part], source: TableSource, options: TableOptions
) -> tuple[list[RawTable], dict[int, list[str]]]:
    """The parts' tables, untidied unless there is a query; and each part's titles by its number."""
    has_query = options.query is not None
    read = partial(read_table, may_be_empty=True) if has_query else read_cells
    tables: list[RawTable] = []
    titles: dict[int, list[str]] = {}
    if not has_query:
        for raw, found in joined_tables(dict(enumerate(parts)), source, options.encoding):
            tables.append(raw)
            titles |= found
    for index, part in enumerate(parts):
        if index not in titles:
            raw = as_part(read(part.source(source), options), index)
            tables.append(raw)
            titles[index] = raw.titles
    return tables, titles


def as_part(raw: RawTable, index: int = 0) -> RawTable:
    """One table as a stack."""
    raw.parts, raw.part_indexes = [raw.source.path], [index]
    raw.part_of_row = np.full(len(raw.rows), index)
    raw.errors = [cells._replace(part=index) for cells in raw.errors]
    return raw


def _is_known_heading(name: str) -> bool:
    meaning = meaning_of(name)
    return names_a_date(name) or (meaning is not None and meaning.role in (*OUTCOME_ROLES, "var"))


def _by_headings(tables: list[RawTable], options: TableOptions) -> list[RawTable]:
    # Among text, a typed number is written with a point, as in a file separated by commas.
    typed = None if options.decimal == "comma" else ","
    tables = sorted(tables, key=lambda raw: raw.part_indexes[0])
    groups = _grouped(tables, lambda raw: (*raw.names, raw.delimiter or typed, raw.from_1904))
    return [stacked(group) for group in groups]


def _grouped(items: Iterable[Item], key: Callable[[Item], Hashable]) -> list[list[Item]]:
    groups: dict[Hashable, list[Item]] = {}
    for item in items:
        groups.setdefault(key(item), []).append(item)
    return list(groups.values())
