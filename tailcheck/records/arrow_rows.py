"""An Arrow table's rows as Python values, a column at a time, which is several times faster."""

from collections.abc import Iterator
from typing import Any

import pyarrow as pa

ROWS_AT_ONCE = 50_000


def arrow_rows(table: pa.Table) -> Iterator[tuple[Any, ...]]:
    for batch in table.to_batches(ROWS_AT_ONCE):
        yield from zip(*map(_values, batch.columns), strict=True)


def _values(column: pa.Array) -> list[Any]:
    types, kind = pa.types, column.type
    if types.is_float64(kind) and column.null_count:
        values = column.to_numpy(zero_copy_only=False).astype(object)
        values[column.is_null().to_numpy(zero_copy_only=False)] = None
        return list(values.tolist())
    is_plain = types.is_float64(kind) or (types.is_integer(kind) and not column.null_count)
    if is_plain or types.is_string(kind) or types.is_date32(kind):
        return list(column.to_numpy(zero_copy_only=False).tolist())
    return list(column.to_pylist())
