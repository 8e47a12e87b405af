"""A file's cells under their headings, before any is taken as a number or a date."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal, NamedTuple, SupportsInt

import numpy as np
import pyarrow as pa

from tailcheck.errors import InputError, suggest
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


@dataclass(frozen=True)
class TableSource:
    """Where a table comes from, and so how an error names it and spells a remedy.

    `config_table` is the table of the config that names the file, if one does. For a `frame`,
    `path` is only a name.
    """

    path: Path
    config_table: str | None = None
    in_python: bool = False
    frame: Any = field(default=None, compare=False, repr=False)

    def error(self, message: str) -> InputError:
        return InputError(f"{self.path}: {message}")

    def too_large(self, what: str, limit: int) -> InputError:
        return self.error(f"it holds more than the limit of {limit:,} {what}; split it by desk")

    def setting(self, key: str, value: str) -> str:
        """How the user gives an option from where they stand."""
        if self.in_python:
            return f"{key}={value}" if key in NUMERIC_KEYS else f'{key}="{value}"'
        if self.config_table:
            shown = value if key in NUMERIC_KEYS else f'"{value}"'
            shown = f"[{shown}]" if key in ("var", "es") else shown
            return f"{key} = {shown} in [{self.config_table}]"
        plain = all(character.isalnum() or character in "._=-" for character in value)
        return f"--{key.replace('_', '-')} " + (value if plain else f'"{value}"')


class ErrorCells(NamedTuple):
    """The cells of one column that hold an error such as #REF!, by row number."""

    column: int
    rows: Array
    texts: Array


@dataclass
class RawTable:
    """A table's cells by column, as they were written.

    `rows` are the row numbers that a spreadsheet would show, and `notes` say how it was read.
    `labels` are those of a DataFrame's own index, by row number, if some of them repeat.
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
        return self.source.error(f"{place}: {value!r} {problem}")

    @property
    def warnings(self) -> list[str]:
        return [
            f"column {self.label(column)} has {len(rows):,} error "
            f"{'cells' if len(rows) > 1 else 'cell'}, the first {texts[0]} in row {rows[0]}; "
            "errors are read as missing values"
            for column, rows, texts in self.errors
            if len(rows)
        ]

    def cut(self, where: Array, what: str) -> None:
        """Leave out rows as if they had never been there, so that their errors go too."""
        for number, (column, rows, texts) in enumerate(self.errors):
            kept = ~np.isin(rows, self.rows[where])
            self.errors[number] = ErrorCells(column, rows[kept], texts[kept])
        self.leave_out(where, what)

    def leave_out(self, where: Array, what: str) -> None:
        if where.any():
            count, first = where.sum(), self.rows[where].min()
            place = f"row {first}" if count == 1 else f"{count:,} rows from row {first}"
            self.notes.append(f"left out {place}: {what}")
            self.columns = [column.filter(~where) for column in self.columns]
            self.rows = self.rows[~where]
