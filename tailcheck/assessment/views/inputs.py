"""The views that show what went in: the records themselves, and the problems found in them."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
import pyarrow as pa

from tailcheck.assessment.view import View
from tailcheck.records import Finding, Record

FORECASTS = View(
    "forecasts",
    "book, model, date:date, loss:real, pit:real, var_975:real, var_99:real, es_975:real, status, "
    "actual_loss:real, theoretical_loss:real, other_levels:levels",
)
LOSSES = View("losses", "book, date:date, loss:real")
DATA_CHECKS = View("data_checks", "subject, kind, date:date, detail")


def forecast_rows(records: Sequence[Record]) -> pa.Table:
    """Levels beyond the fixed ones go into one map."""
    table = FORECASTS.table_of_days(records)
    if all(set(record.columns) <= set(table.column_names) for record in records):
        return table
    levels = pa.chunked_array(map(_other_levels, records))
    return table.set_column(table.num_columns - 1, "other_levels", levels)


def _other_levels(record: Record) -> pa.Array:
    names = [name for name in record.columns if name not in FORECASTS.schema.names]
    kind = FORECASTS.schema.field("other_levels").type
    if not names:
        return pa.nulls(len(record), kind)
    offsets = np.arange(len(record) + 1, dtype=np.int32) * len(names)
    values = np.stack([record.columns[name] for name in names], axis=1).ravel()
    keys = pa.array(names).take(np.tile(np.arange(len(names)), len(record)))
    return pa.MapArray.from_arrays(offsets, keys, pa.array(values, from_pandas=True), kind)


def loss_rows(records: Sequence[Record]) -> pa.Table:
    """Each book's losses, on the days that any of its models has one."""
    rows = LOSSES.table_of_days(records)
    rows = rows.filter(rows["loss"].is_valid())
    if len({record.book for record in records}) == len(records) or rows["date"].null_count:
        return rows
    return LOSSES.table([rows.to_pandas().drop_duplicates(["book", "date"])])


def finding_rows(findings: Sequence[Finding]) -> pa.Table:
    return DATA_CHECKS.table([pd.DataFrame(findings, columns=Finding._fields)])
