"""A file's cells under their headings, before any is taken as a number or a date."""

import io
import json
import shlex
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, BinaryIO, Literal, NamedTuple, SupportsInt

import numpy as np
import pyarrow as pa

from tailcheck.errors import InputError, one_line, suggest
from tailcheck.records import Array
from tailcheck.settings.validation import Strict
from tailcheck.sources.tables.spellings import narrow

MOST_BYTES = 2_000_000_000
MOST_ROWS = 20_000_000
MOST_CELLS = 200_000_000
NUMERIC_KEYS = ("level", "horizon", "var_horizon", "scenarios", "var_lag")


class TableOptions(Strict):
    """What settles an ambiguous file: flags on the command line, keys in a config."""

    date: str | None = None
    date_order: Literal["dmy", "mdy", "ymd"] | None = None
    decimal: Literal["point", "comma"] | None = None
    encoding: str | None = None
    sheet: str | None = None
    query: str | None = None


@dataclass(frozen=True)
class TableSource:
    """Where a table comes from, and so how an error names it and spells a remedy.

    `config_table` is the table of the config that names the file, if one does. For a `frame`, or
    the `content` of a file, `path` is only a name.
    """

    path: Path
    config_table: str | None = None
    in_python: bool = False
    frame: Any = field(default=None, compare=False, repr=False)
    content: bytes | None = field(default=None, compare=False, repr=False)
    # In a feed: by the headings of each of its tables, what the earlier ones have settled.
    conventions: dict[str, dict[str, str]] | None = field(default=None, compare=False, repr=False)

    def open(self) -> BinaryIO:
        return self.path.open("rb") if self.content is None else io.BytesIO(self.content)

    def read_bytes(self) -> bytes:
        try:
            size = self.path.stat().st_size if self.content is None else len(self.content)
            if size > MOST_BYTES:
                raise self.too_large("bytes", MOST_BYTES)
            return self.path.read_bytes() if self.content is None else self.content
        except OSError as error:
            raise self.unreadable(error) from None

    def unreadable(self, error: OSError) -> InputError:
        if isinstance(error, FileNotFoundError):
            return self.error("the file does not exist; correct the path")
        cause = error.strerror or one_line(error)
        return self.error(f"it cannot be read ({cause}); name a readable file")

    def error(self, message: str) -> InputError:
        return InputError(f"{self.path}: {message}")

    def too_large(self, what: str, limit: int) -> InputError:
        return self.error(f"it holds more than the limit of {limit:,} {what}; split it by desk")

    def require_modest_result(self, rows: int, columns: int, size: int) -> None:
        """A query's result has the limits of a file."""
        limits = {"rows": MOST_ROWS, "cells": MOST_CELLS, "bytes": MOST_BYTES}
        for (what, limit), count in zip(limits.items(), (rows, rows * columns, size), strict=True):
            if count > limit:
                raise self.error(
                    f"the query gives more than {limit:,} {what}; narrow it with WHERE"
                )

    def setting(self, key: str, value: str | Sequence[str]) -> str:
        """How the user gives an option from where they stand, quoted so that it can be pasted."""
        values = [value] if isinstance(value, str) else list(value)
        if not (self.in_python or self.config_table):
            return " ".join(f"--{key.replace('_', '-')} {_shell_word(own)}" for own in values)
        is_list = len(values) > 1 or (key in ("var", "es") and not self.in_python)
        # JSON's strings and lists are those of Python and TOML too.
        shown = json.dumps(values if is_list else values[0], ensure_ascii=False)
        if key in NUMERIC_KEYS:
            shown = values[0]
        return f"{key}={shown}" if self.in_python else f"{key} = {shown} in [{self.config_table}]"


def _shell_word(value: str) -> str:
    if all(character.isalnum() or character in "._=-" for character in value):
        return value
    return shlex.quote(value) if set(value) & set('"$`\\!') else f'"{value}"'


class ErrorCells(NamedTuple):
    """The cells of one column that hold an error such as #REF!, by row number.

    In a stack, `part` is the position of the file that holds them.
    """

    column: int
    rows: Array
    texts: Array
    part: int | None = None


@dataclass
class RawTable:
    """A table's cells by column, as they were written.

    `rows` are the row numbers that a spreadsheet would show, and `notes` say how it was read.
    `labels` are those of a DataFrame's own index, by row number, if some of them repeat.
    `titles` are the lines above the headings, and `asides` the first of those beside the table.

    A stack holds the rows of several files. `parts` are their paths, `part_indexes` their
    positions in the list that `read_stacks` was given, and `part_of_row` is that position for each
    row. `rows` count within each file, so they repeat.
    """

    source: TableSource
    names: list[str]
    columns: list[pa.Array]
    rows: Array
    delimiter: str | None = None
    notes: list[str] = field(default_factory=list)
    errors: list[ErrorCells] = field(default_factory=list)
    from_1904: bool = False
    labels: Array | None = None
    titles: list[str] = field(default_factory=list)
    parts: list[Path] = field(default_factory=list)
    part_indexes: list[int] = field(default_factory=list)
    part_of_row: Array | None = None
    asides: list[str] = field(default_factory=list)

    @property
    def is_delivery(self) -> bool:
        """Whether it is one of a feed's tables, which need not hold every column or every day."""
        return self.part_of_row is not None

    @property
    def conventions(self) -> dict[str, str]:
        """What earlier deliveries with these headings have settled, such as the decimal mark."""
        remembered = self.source.conventions
        return {} if remembered is None else remembered.setdefault("|".join(self.names), {})

    def path_of(self, part: SupportsInt) -> Path:
        return self.parts[self.part_indexes.index(int(part))]

    def row_name(self, position: SupportsInt) -> str:
        """As `row 7`, and with its file if the table is a stack of several."""
        part = None if self.part_of_row is None else self.part_of_row[int(position)]
        return self._row_in(part, self.rows[int(position)])

    def _row_in(self, part: int | None, row: int) -> str:
        if part is None or len(self.parts) < 2:
            return f"row {row}"
        return f"row {row} of {self.path_of(part)}"

    is_query_result: bool = False
    warnings_before_query: list[str] = field(default_factory=list)

    def find(self, name: str) -> int:
        """A column by its heading in any case, or by its position as in `#3`."""
        name = narrow(name)
        exact = [i for i, heading in enumerate(self.names) if heading == name]
        alike = [i for i, h in enumerate(self.names) if h.casefold() == name.strip().casefold()]
        found = exact or alike
        if len(found) == 1:
            return found[0]
        if found:
            raise self.source.error(
                f"{len(found)} columns are named {name!r}; name one by position, as #{found[0] + 1}"
            )
        if name[:1] == "#" and name[1:].isdecimal() and 1 <= int(name[1:]) <= len(self.names):
            return int(name[1:]) - 1
        raise self.source.error(f"no column is named {name!r}; {suggest(name, self.names)}")

    def label(self, column: int) -> str:
        return repr(self.names[column]) if self.names[column] else f"#{column + 1}"

    def cell_error(self, column: int, position: SupportsInt, problem: str) -> InputError:
        value = str(self.columns[column][int(position)].as_py() or "")[:40]
        place = f"row {self.rows[int(position)]}, column {self.label(column)}"
        if self.is_query_result:
            place += " of the query's result"
        part = None if self.part_of_row is None else self.part_of_row[int(position)]
        path = self.source.path if part is None else self.path_of(part)
        return InputError(f"{path}: {place}: {value!r} {problem}")

    @property
    def warnings(self) -> list[str]:
        by_column: dict[int, list[ErrorCells]] = {}
        for cells in sorted(self.errors, key=lambda cells: cells.part or 0):
            if len(cells.rows):
                by_column.setdefault(cells.column, []).append(cells)
        warnings = list(self.warnings_before_query)
        for column, found in by_column.items():
            count, first = sum(len(cells.rows) for cells in found), found[0]
            warnings.append(
                f"column {self.label(column)} has {count:,} error "
                f"{'cells' if count > 1 else 'cell'}, the first {first.texts[0]} in "
                f"{self._row_in(first.part, first.rows[0])}; errors are read as missing values"
            )
        return warnings

    def cut(self, where: Array, what: str) -> None:
        """Leave out rows as if they had never been there, so that their errors go too."""
        for number, (column, rows, texts, part) in enumerate(self.errors):
            own = where if part is None else where & (self.part_of_row == part)
            kept = ~np.isin(rows, self.rows[own])
            self.errors[number] = ErrorCells(column, rows[kept], texts[kept], part)
        self.leave_out(where, what)

    def leave_out(self, where: Array, what: str) -> None:
        if where.any():
            count, first = where.sum(), self.row_name(where.argmax())
            place = first if count == 1 else f"{count:,} rows from {first}"
            self.notes.append(f"left out {place}: {what}")
            self.columns = [column.filter(~where) for column in self.columns]
            self.rows = self.rows[~where]
            if self.part_of_row is not None:
                self.part_of_row = self.part_of_row[~where]
