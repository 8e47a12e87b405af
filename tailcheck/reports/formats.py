"""Rows as CSV and JSON. Nothing here loads pandas, so that `sql` starts quickly."""

import csv
import json
import math
from collections.abc import Iterable, Iterator, Sequence
from decimal import Decimal
from typing import TYPE_CHECKING, Any, TextIO

if TYPE_CHECKING:
    import pandas as pd

Rows = Iterable[Sequence[Any]]

FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def rows_of(table: "pd.DataFrame") -> Iterator[tuple[Any, ...]]:
    """Plain Python values: days as dates, and None for whatever is missing."""

    def plain(column: "pd.Series") -> list[Any]:
        if column.dtype.kind == "M":
            return list(column.to_numpy().astype("datetime64[D]").tolist())
        return list(column.to_numpy(dtype=object, na_value=None).tolist())

    for first in range(0, len(table), 50_000):
        part = table.iloc[first : first + 50_000]
        yield from zip(*(plain(column) for _, column in part.items()), strict=True)


def write_csv(stream: TextIO, names: Sequence[str], rows: Rows) -> None:
    """Text that a spreadsheet would run as a formula gets a leading apostrophe."""

    def guarded(row: Sequence[Any]) -> list[Any]:
        return [f"'{v}" if type(v) is str and v.startswith(FORMULA_STARTS) else v for v in row]

    writer = csv.writer(stream, lineterminator="\n")
    writer.writerow(guarded(names))
    writer.writerows(map(guarded, rows))


def write_json(stream: TextIO, names: Sequence[str], rows: Rows) -> None:
    """A list of objects. A repeated column name gets a number, so that no value is lost."""
    keys = [f"{name}_{i + 1}" if name in names[:i] else name for i, name in enumerate(names)]
    encode = json.JSONEncoder(default=_jsonable, allow_nan=False).encode
    stream.write("[")
    for number, row in enumerate(rows):
        fields = dict(zip(keys, row, strict=True))
        try:
            text = encode(fields)
        except (ValueError, TypeError):
            text = encode(_finite(fields))
        stream.write(f",\n{text}" if number else f"\n{text}")
    stream.write("\n]\n")


def _jsonable(value: Any) -> Any:
    return float(value) if isinstance(value, Decimal) else str(value)


def _finite(value: Any) -> Any:
    if isinstance(value, dict):
        return {str(key): _finite(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_finite(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
