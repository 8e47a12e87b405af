"""Tables as a workbook that can be attached to a return: sized, filtered and ready to print."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc
from xlsxwriter import Workbook
from xlsxwriter.exceptions import FileCreateError

from tailcheck.records.arrow_rows import arrow_rows

OPTIONS = {"constant_memory": True, "default_date_format": "yyyy-mm-dd", "nan_inf_to_errors": True}
NUMBER_FORMATS = {"multiplier": "0.00", "multiplier_in_force": "0.00", "times_var": "0.00"}
AMOUNTS = ("loss", "var", "capital", "capital_from_exceptions")
FILLS = {
    "green": "#e2f3e8",
    "amber": "#fdefcb",
    "yellow": "#fdefcb",
    "orange": "#fbe0de",
    "red": "#fbe0de",
}
WIDEST = 60
LONGEST_TEXT, CUT = 32_767, " [cut]"


def write_workbook(path: Path, tables: Mapping[str, pa.Table]) -> None:
    try:
        with Workbook(str(path), OPTIONS) as workbook:
            for name, table in tables.items():
                _write_sheet(workbook, name, table)
    except FileCreateError as error:
        raise error.args[0] from None


def _write_sheet(workbook: Workbook, name: str, table: pa.Table) -> None:
    sheet, last = workbook.add_worksheet(name), table.num_columns - 1
    # Left to itself, the writer makes formulas and links of some text.
    for kind in (str, list):
        sheet.add_write_handler(kind, _as_text)
    for place, (title, column) in enumerate(zip(table.column_names, table.columns, strict=True)):
        width, style = _look(title, column)
        sheet.set_column(place, place, width, workbook.add_format(style) if style else None)
        for light, colour in (
            FILLS.items() if title.endswith(("zone", "light")) and len(table) else ()
        ):
            rule = {"type": "cell", "criteria": "==", "value": f'"{light}"'}
            fill = workbook.add_format({"bg_color": colour})
            sheet.conditional_format(1, place, len(table), place, rule | {"format": fill})
    sheet.freeze_panes(1, 0)
    sheet.autofilter(0, 0, len(table), last)
    sheet.set_landscape()
    sheet.set_paper(9)  # A4
    sheet.fit_to_pages(1, 0)
    sheet.repeat_rows(0)
    sheet.set_footer("&L&F, &A&RPage &P of &N")
    sheet.write_row(0, 0, table.column_names, workbook.add_format({"bold": True, "bottom": 1}))
    for number, row in enumerate(arrow_rows(table), start=1):
        sheet.write_row(number, 0, row)


def _look(title: str, column: pa.ChunkedArray) -> tuple[int, dict[str, Any]]:
    """A column's width and style."""
    width = max(len(title) + 3, 12)
    if pa.types.is_string(column.type):
        longest = pc.max(pc.utf8_length(column)).as_py() or 0
        return min(max(width, longest + 2), WIDEST), {"text_wrap": True} if longest > WIDEST else {}
    if pa.types.is_timestamp(column.type):
        return 20, {}
    if title in AMOUNTS and (pc.max(pc.abs(column)).as_py() or 0) >= 100:
        return max(width, 16), {"num_format": "#,##0.00"}
    return width, {"num_format": NUMBER_FORMATS[title]} if title in NUMBER_FORMATS else {}


def _as_text(sheet: Any, row: int, column: int, value: Any, *style: Any) -> Any:
    """A text that no cell can hold would end its row there."""
    text = str(value)
    if len(text) > LONGEST_TEXT:
        text = text[: LONGEST_TEXT - len(CUT)] + CUT
    return sheet.write_string(row, column, text, *style)
