"""Tables as CSV, Parquet or xlsx files."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pyarrow as pa

from tailcheck.errors import InputError
from tailcheck.reports.arrow_formats import arrow_rows, write_arrow_csv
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
            _write_workbook(draft, tables)
        elif suffix == ".parquet":
            from pyarrow import parquet

            parquet.write_table(first, draft)
        else:
            with draft.open("w", encoding="utf-8", newline="") as stream:
                write_arrow_csv(stream, first)


def _write_workbook(path: Path, tables: Mapping[str, pa.Table]) -> None:
    from xlsxwriter import Workbook
    from xlsxwriter.exceptions import FileCreateError

    options = {
        "constant_memory": True,
        "default_date_format": "yyyy-mm-dd",
        "nan_inf_to_errors": True,
    }
    try:
        with Workbook(str(path), options) as workbook:
            for name, table in tables.items():
                sheet = workbook.add_worksheet(name)
                # Left to itself, the writer makes formulas and links of some text.
                for kind in (str, list):
                    sheet.add_write_handler(kind, _as_text)
                sheet.freeze_panes(1, 0)
                sheet.set_column(0, table.num_columns - 1, 14)
                sheet.write_row(0, 0, table.column_names, workbook.add_format({"bold": True}))
                for number, row in enumerate(arrow_rows(table), start=1):
                    sheet.write_row(number, 0, row)
    except FileCreateError as error:
        raise error.args[0] from None


def _as_text(sheet: Any, row: int, column: int, value: Any, *style: Any) -> Any:
    return sheet.write_string(row, column, str(value), *style)
