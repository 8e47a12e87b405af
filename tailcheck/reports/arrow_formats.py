"""A view's rows as CSV, a column at a time, which is several times faster."""

from typing import TextIO

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from tailcheck.records.arrow_rows import ROWS_AT_ONCE, arrow_rows
from tailcheck.reports.formats import write_csv


def write_arrow_csv(stream: TextIO, table: pa.Table) -> None:
    """As `write_csv` would, but for the spelling of exponents."""
    if table.num_columns < 2 or not all(map(_is_simple, table.schema.types)):
        write_csv(stream, table.column_names, arrow_rows(table))
        return
    write_csv(stream, table.column_names, [])
    for batch in table.to_batches(ROWS_AT_ONCE):
        lines = pc.binary_join_element_wise(*map(_csv_cells, batch.columns), ",")
        stream.write("\n".join([*lines.to_numpy(zero_copy_only=False), ""]))


def _is_simple(kind: pa.DataType) -> bool:
    return pa.types.is_integer(kind) or kind in (pa.string(), pa.float64(), pa.date32(), pa.bool_())


def _csv_cells(column: pa.Array) -> pa.Array:
    if pa.types.is_boolean(column.type):
        return pc.if_else(column, "True", "False").fill_null("")
    if pa.types.is_float64(column.type):
        values, texts = column.to_numpy(zero_copy_only=False), column.cast(pa.string())
        whole = pc.and_(
            pa.array(np.isfinite(values)), pc.invert(pc.match_substring_regex(texts, "[.e]"))
        )
        return pc.if_else(whole, pc.binary_join_element_wise(texts, ".0", ""), texts).fill_null("")
    encoded = column.dictionary_encode()
    texts = encoded.dictionary.cast(pa.string())
    if pa.types.is_string(column.type):
        texts = pc.replace_substring_regex(texts, r"^([-=+@\t\r])", r"'\1")
        quoted = pc.binary_join_element_wise('"', pc.replace_substring(texts, '"', '""'), '"', "")
        texts = pc.if_else(pc.match_substring_regex(texts, r'[",\r\n]'), quoted, texts)
    return texts.take(encoded.indices).fill_null("")
