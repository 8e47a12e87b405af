"""OpenDocument spreadsheets. Repeated rows and cells stay folded until they are counted."""

from typing import Any
from xml.parsers import expat
from zipfile import ZipFile

from tailcheck.sources.tables.raw import TableSource
from tailcheck.sources.tables.survey import (
    FAR_COLUMNS,
    FAR_ROWS,
    MOST_SHEET_CELLS,
    MOST_STRAYS,
    MOST_UNPACKED_BYTES,
    Sheet,
    Survey,
    reach,
)

CELLS = ("table:table-cell", "table:covered-table-cell")
UNSTORED = object()


class ErrorText(str):
    """What a cell shows in place of its value."""


def read_ods(archive: ZipFile, source: TableSource) -> Survey:
    content, parser = _Content(source), expat.ParserCreate()
    parser.StartElementHandler, parser.EndElementHandler = content.start, content.end
    parser.CharacterDataHandler, parser.buffer_text = content.add_text, True
    with archive.open("content.xml") as stream:
        parser.ParseFile(stream)
    return content.survey


class _Content:
    """Follows the parser through content.xml."""

    def __init__(self, source: TableSource) -> None:
        self.source, self.survey = source, Survey("ods")
        self.hidden_styles: set[str] = set()
        self.style = self.name = ""
        self.row = self.column = self.height = self.comments = self.paragraphs = 0
        self.cells = self.text_bytes = self.area = 0
        self.in_paragraph = False
        self.cell: dict[str, str] = {}
        self.text: list[str] = []
        # The first row and column of each block of equal cells, its height, width and value.
        self.blocks: list[tuple[int, int, int, int, Any]] = []

    def start(self, tag: str, about: dict[str, str]) -> None:
        if tag in CELLS:
            self.cell, self.text, self.paragraphs = about, [], 0
        elif tag == "text:p" and not self.comments:
            self.in_paragraph = True
            self.add_text("\n" if self.paragraphs else "")
            self.paragraphs += 1
        elif tag == "table:table-row":
            self.column, self.height = 0, max(int(about.get("table:number-rows-repeated", 1)), 1)
        elif tag == "text:s":
            self.add_text(" " * min(int(about.get("text:c", 1)), 100))
        elif tag == "office:annotation":
            self.comments += 1
        elif tag == "table:table":
            self.name, self.row, self.blocks = about.get("table:name", ""), 0, []
            hidden = about.get("table:style-name") in self.hidden_styles
            self.survey.sheets[self.name] = Sheet(hidden)
        elif tag == "style:style":
            self.style = about.get("style:name", "")
        elif tag == "style:table-properties" and about.get("table:display") == "false":
            self.hidden_styles.add(self.style)
        elif tag == "table:null-date":
            self.survey.from_1904 = about.get("table:date-value", "").startswith("1904")

    def add_text(self, text: str) -> None:
        if self.in_paragraph:
            self.text.append(text)

    def end(self, tag: str) -> None:
        if tag in CELLS:
            width = max(int(self.cell.get("table:number-columns-repeated", 1)), 1)
            if (value := self._value()) != "":
                self._count(self.height * width, len(value) if isinstance(value, str) else 0)
                self.blocks.append((self.row, self.column, self.height, width, value))
            self.column += width
        elif tag == "text:p":
            self.in_paragraph = False
        elif tag == "table:table-row":
            self.row += self.height
        elif tag == "office:annotation":
            self.comments -= 1
        elif tag == "table:table":
            self._unfold(self.survey.sheets[self.name])

    def _count(self, cells: int, length: int) -> None:
        self.cells += cells
        self.text_bytes += cells * length
        if self.cells > MOST_SHEET_CELLS:
            raise self.source.too_large("cells", MOST_SHEET_CELLS)
        if self.text_bytes > MOST_UNPACKED_BYTES:
            raise self.source.too_large("bytes when unpacked", MOST_UNPACKED_BYTES)

    def _value(self) -> Any:
        cell, text = self.cell, "".join(self.text)
        is_formula = "table:formula" in cell
        if cell.get("calcext:value-type") == "error" or (is_formula and text[:1] == "#"):
            return ErrorText(text)
        if "office:value" in cell:
            return float(cell["office:value"])
        if "office:boolean-value" in cell:
            return cell["office:boolean-value"].lower() == "true"
        if is_formula and not self.paragraphs and cell.get("office:value-type") != "string":
            return cell.get("office:date-value", cell.get("office:string-value", UNSTORED))
        return cell.get("office:date-value") or cell.get("office:string-value") or text

    def _unfold(self, sheet: Sheet) -> None:
        blocks = self.blocks
        rows = {r for b in blocks for r in (*range(b[0], b[0] + b[2], 100), b[0] + b[2] - 1)}
        columns = {c for b in blocks for c in (*range(b[1], b[1] + b[3], 10), b[1] + b[3] - 1)}
        height, width = reach(rows, FAR_ROWS), reach(columns, FAR_COLUMNS)
        far = [b for b in blocks if b[0] >= height or b[1] >= width]
        if far and sum(b[2] * b[3] for b in far) <= min(MOST_STRAYS, len(blocks) - len(far) - 1):
            sheet.strays = [b[:2] for b in far]
            blocks = [b for b in blocks if b[0] < height and b[1] < width]
        sheet.height = max((b[0] + b[2] for b in blocks), default=0)
        sheet.width = max((b[1] + b[3] for b in blocks), default=0)
        sheet.require_modest(self.name, self.source)
        # Every sheet is held at once, and an empty row costs as much as eight cells.
        self.area += sheet.height * (sheet.width + 8)
        if self.area > MOST_SHEET_CELLS:
            raise self.source.too_large("cells", MOST_SHEET_CELLS)
        sheet.rows = [[""] * sheet.width for _ in range(sheet.height)]
        for row, column, height, width, value in blocks:
            if value is UNSTORED:
                sheet.unstored.append((row, column))
            elif isinstance(value, ErrorText):
                sheet.errors |= {(r, column): str(value) for r in range(row, row + height)}
            else:
                for cells in sheet.rows[row : row + height]:
                    cells[column : column + width] = [value] * width
