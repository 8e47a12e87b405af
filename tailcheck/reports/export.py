"""Tables as CSV, Parquet or xlsx files."""

from collections.abc import Mapping
from pathlib import Path

import pyarrow as pa

from tailcheck.errors import InputError
from tailcheck.reports.arrow_formats import write_arrow_csv
from tailcheck.reports.files import replacing

SUFFIXES = (".csv", ".parquet", ".xlsx")
MOST_SHEET_ROWS = 1_048_575


def require_exportable(path: Path, views: int = 1) -> None:
    if path.suffix.lower() not in SUFFIXES:
        raise InputError(f"{path}: its ending names no format; use {', '.join(SUFFIXES)}")
    if views > 1 and path.suffix.lower() != ".xlsx":
        raise InputError(f"{path}: this format holds one view; name one, or export to .xlsx")


def export(path: Path, tables: Mapping[str, pa.Table]) -> None:
    """A workbook takes a sheet for each table, and the other formats one table."""
    require_exportable(path, len(tables))
    suffix, first = path.suffix.lower(), next(iter(tables.values()))
    for name, table in tables.items():
        if suffix == ".xlsx" and len(table) > MOST_SHEET_ROWS:
            raise InputError(
                f"{path}: {name} has {len(table):,} rows, more than a sheet holds; use .parquet"
            )
    with replacing(path) as draft:
        if suffix == ".xlsx":
            from tailcheck.reports.workbook import write_workbook

            write_workbook(draft, tables)
        elif suffix == ".parquet":
            from pyarrow import parquet

            parquet.write_table(first, draft)
        else:
            with draft.open("w", encoding="utf-8", newline="") as stream:
                write_arrow_csv(stream, first)
