"""Tables as a workbook that can be attached to a return: sized, filtered and ready to print."""

from collections.abc import Mapping
from itertools import groupby, islice
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc
from xlsxwriter import Workbook
from xlsxwriter.exceptions import FileCreateError

from tailcheck.records.arrow_rows import arrow_rows

OPTIONS = {"constant_memory": True, "default_date_format": "yyyy-mm-dd", "nan_inf_to_errors": True}
# By how a column's title ends.
RATIOS = ("multiplier", "multiplier_in_force", "times_var", "to_var_1", "to_var_2", "to_var_3")
AMOUNTS = (
    "loss", "var", "excess", "capital", "capital_from_exceptions", "requirement", "risk_weighted",
    "_latest", "_mean", "_multiplied", "_maximum", "_minimum", "_last",
)  # fmt: skip
CHARTED, MOST_CHARTS, CHART_ROWS = "MR4", 50, 20
LINES = {"var": "#1a1a1a", "hypothetical_loss": "#2b6cb0", "actual_loss": "#dd6b20"}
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
                if name == CHARTED:
                    _write_charts(workbook, name, table)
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


def _write_charts(workbook: Workbook, name: str, table: pa.Table) -> None:
    """A sheet with each model's VaR against its losses, drawn from the cells of sheet `name`."""
    sheet, place = workbook.add_worksheet(f"{name} charts"), table.column_names.index
    sheet.fit_to_pages(1, 0)
    models = groupby(zip(table["book"].to_pylist(), table["model"].to_pylist(), strict=True))
    last = 0
    for number, ((book, model), rows) in enumerate(islice(models, MOST_CHARTS)):
        first, last = last + 1, last + len(list(rows))
        chart = workbook.add_chart({"type": "line"})
        for title, colour in LINES.items():
            if table[title][first - 1 : last].null_count <= last - first:
                series = {
                    "name": [name, 0, place(title)],
                    "categories": [name, first, place("date"), last, place("date")],
                    "values": [name, first, place(title), last, place(title)],
                    "line": {"color": colour, "width": 1},
                }
                chart.add_series(series)
        # A title that looks like a reference is read as one, so the names go into a cell.
        top = number * CHART_ROWS
        sheet.write_string(top, 0, f"{book}, {model}: one-day 99% VaR and losses"[:LONGEST_TEXT])
        chart.set_x_axis({"date_axis": True, "num_format": "yyyy-mm", "label_position": "low"})
        chart.set_legend({"position": "bottom"})
        chart.set_size({"width": 900, "height": 360})
        if chart.series:
            sheet.insert_chart(top + 1, 0, chart)


def _look(title: str, column: pa.ChunkedArray) -> tuple[int, dict[str, Any]]:
    """A column's width and style."""
    width = max(len(title) + 3, 12)
    if pa.types.is_string(column.type):
        longest = pc.max(pc.utf8_length(column)).as_py() or 0
        return min(max(width, longest + 2), WIDEST), {"text_wrap": True} if longest > WIDEST else {}
    if pa.types.is_timestamp(column.type):
        return 20, {}
    if not pa.types.is_floating(column.type):
        return width, {}
    if title.endswith(RATIOS):
        return width, {"num_format": "0.00"}
    if title.endswith(AMOUNTS) and (pc.max(pc.abs(column)).as_py() or 0) >= 100:
        return max(width, 16), {"num_format": "#,##0.00"}
    return width, {}


def _as_text(sheet: Any, row: int, column: int, value: Any, *style: Any) -> Any:
    """A text that no cell can hold would end its row there."""
    text = str(value)
    if len(text) > LONGEST_TEXT:
        text = text[: LONGEST_TEXT - len(CUT)] + CUT
    return sheet.write_string(row, column, text, *style)
