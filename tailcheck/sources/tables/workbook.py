"""Workbooks. A small one can unpack to gigabytes, so it is measured before it is loaded."""

import io
import re
import struct
import zipfile
import zlib
from collections.abc import Sequence
from contextlib import ExitStack
from typing import Any
from xml.parsers.expat import ExpatError

import numpy as np
import pyarrow as pa
from python_calamine import CalamineError, CalamineWorkbook

from tailcheck.errors import InputError, suggest
from tailcheck.sources.tables.archives import OLD_EXCEL
from tailcheck.sources.tables.header import ROWS_SEARCHED, Header, find_header, titles_of
from tailcheck.sources.tables.numbers import MISSING
from tailcheck.sources.tables.ods import read_ods
from tailcheck.sources.tables.raw import ErrorCells, RawTable, TableSource
from tailcheck.sources.tables.spellings import TOTAL
from tailcheck.sources.tables.survey import MOST_UNPACKED_BYTES, Place, Sheet, Survey, cell_name
from tailcheck.sources.tables.text import NO_HEADINGS
from tailcheck.sources.tables.xls import open_xls
from tailcheck.sources.tables.xlsb import survey_xlsb
from tailcheck.sources.tables.xlsx import survey_xlsx

_DAMAGE = (zipfile.BadZipFile, zlib.error, CalamineError, ExpatError, RuntimeError, struct.error)
SheetTable = tuple[str, Header, list[list[Any]]]


def read_workbook(source: TableSource, wanted: str | None, usual: str | None = None) -> RawTable:
    """The `usual` sheet is taken if there is one of that name, even if it has only headings."""
    kind = "xls" if source.read_bytes().startswith(OLD_EXCEL) else "xlsx"
    with ExitStack() as stack:
        try:
            survey, workbook = open_xls(source) if kind == "xls" else _open_zipped(source)
            if workbook is not None:
                stack.enter_context(workbook)
            wanted = wanted or (usual if usual in survey.sheets else None)
            name, header, rows = _table_sheet(workbook, survey, source, wanted)
        except InputError:
            raise
        except (*_DAMAGE, ValueError, LookupError, OSError) as error:
            raise source.error(
                f"it is not a readable {kind} file ({error}); save it again"
            ) from None
    body = rows[header.data_from :]
    columns = [_column([row[j] for row in body]) for j in range(len(header.names))]
    numbers = np.arange(len(body)) + header.data_from + 1
    notes = [f"{survey.kind} sheet {name!r}, headings in row {header.row + 1}", *header.notes]
    raw = RawTable(source, header.names, columns, numbers, notes=notes, from_1904=survey.from_1904)
    raw.titles = titles_of(rows[: header.row])
    if wanted is None and (hidden := [repr(n) for n, s in survey.sheets.items() if s.hidden]):
        notes.append(f"passed over hidden sheets: {', '.join(hidden)}")
    _say_omissions(raw, survey.sheets[name], header, rows)
    return raw


def _open_zipped(source: TableSource) -> tuple[Survey, CalamineWorkbook | None]:
    with source.open() as packed, zipfile.ZipFile(packed) as archive:
        survey = _surveyed(archive, source)
        if survey.kind == "ods":
            return survey, None
        with _trimmed(archive, survey) if survey.trimmed else source.open() as file:
            return survey, CalamineWorkbook.from_filelike(file)


def _surveyed(archive: zipfile.ZipFile, source: TableSource) -> Survey:
    if sum(part.file_size for part in archive.infolist()) > MOST_UNPACKED_BYTES:
        raise source.too_large("bytes when unpacked", MOST_UNPACKED_BYTES)
    names = {name.lower().replace("\\", "/").split("/")[-1] for name in archive.namelist()}
    kinds = {"workbook.xml": survey_xlsx, "workbook.bin": survey_xlsb, "content.xml": read_ods}
    found = [survey for name, survey in kinds.items() if name in names]
    if len(found) != 1:
        raise source.error("it is a zip archive but not a readable xlsx file; unpack it first")
    return found[0](archive, source)


def _trimmed(archive: zipfile.ZipFile, survey: Survey) -> io.BytesIO:
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as copy:
        for name in archive.namelist():
            copy.writestr(name, survey.trimmed.get(name) or archive.read(name))
    file.seek(0)
    return file


def _table_sheet(
    workbook: CalamineWorkbook | None, survey: Survey, source: TableSource, wanted: str | None
) -> SheetTable:
    """The named sheet, or the only visible one that holds a table."""
    sheets = survey.sheets
    if wanted is not None and wanted not in sheets:
        raise source.error(f"no sheet is named {wanted!r}; {suggest(wanted, list(sheets))}")

    def table(name: str) -> SheetTable | None:
        sheet = sheets[name]
        sheet.require_modest(name, source)
        rows = sheet.rows or []
        if workbook is not None and sheet.height:
            rows = workbook.get_sheet_by_name(name).to_python(skip_empty_area=False)
        top = [[_text(cell) for cell in row] for row in rows[: 3 * ROWS_SEARCHED]]
        if (header := find_header(top)) is None:
            return None
        below = (cell for row in top[header.data_from :] for cell in row)
        has_values = any(re.fullmatch(r"[^A-Za-z]*\d.*", cell) for cell in below)
        return (name, header, rows) if has_values or wanted or len(sheet.unstored) > 10 else None

    found: list[SheetTable] = []
    names = [wanted] if wanted else [name for name in sheets if not sheets[name].hidden]
    for candidate in filter(None, map(table, names)):
        if found:
            raise source.error(
                f"the sheets {found[0][0]!r} and {candidate[0]!r} both hold a table; "
                f"choose one with {source.setting('sheet', found[0][0])}"
            )
        found.append(candidate)
    for name, header, rows in found:
        _require_values(name, _unstored_in_table(sheets[name], header, rows), source)
        return name, header, rows
    for name in names:
        _require_values(name, sheets[name].unstored, source)
    for name in sheets:
        if wanted is None and sheets[name].hidden and table(name):
            remedy = source.setting("sheet", name)
            raise source.error(f"only a hidden sheet holds a table; to read it, use {remedy}")
    raise source.error(NO_HEADINGS)


def _unstored_in_table(sheet: Sheet, header: Header, rows: list[list[Any]]) -> list[Place]:
    """A title or a closing total needs no value."""
    has_total = TOTAL.fullmatch(str(rows[-1][0]).strip())
    return [
        (row, column)
        for row, column in sheet.unstored
        if row >= header.row
        and column < len(header.names)
        and not (has_total and row == len(rows) - 1)
    ]


def _require_values(name: str, unstored: list[Place], source: TableSource) -> None:
    if unstored:
        first = min(unstored)
        raise source.error(
            f"sheet {name!r} has formulas with no stored value, the first in cell "
            f"{cell_name(first)} (row {first[0] + 1}); open it in a spreadsheet program, "
            "recalculate and save"
        )


def _say_omissions(raw: RawTable, sheet: Sheet, header: Header, rows: list[list[Any]]) -> None:
    width = len(header.names)
    errors: dict[int, list[tuple[int, str]]] = {}
    for (row, column), text in sorted(sheet.errors.items()):
        if row >= header.data_from and column < width and text.lower() not in MISSING:
            errors.setdefault(column, []).append((row + 1, text))
    for column, found in errors.items():
        numbers, texts = zip(*found, strict=True)
        raw.errors.append(ErrorCells(column, np.array(numbers), np.array(texts, object)))
    outside = list(sheet.strays)
    if len(rows[0]) > width:
        raw.asides = titles_of([row[width:] for row in rows[header.row : header.row + 20]])
        for row in range(header.row, len(rows)):
            beyond = [c for c, cell in enumerate(rows[row][width:], width) if cell != ""]
            if beyond:
                outside.append((row, beyond[0]))
    if outside:
        raw.notes.append(f"left out cells outside the table, the first {cell_name(min(outside))}")


def _text(cell: Any) -> str:
    return str(int(cell)) if isinstance(cell, float) and cell.is_integer() else str(cell)


def _column(cells: Sequence[Any]) -> pa.Array:
    """Numbers stay numbers. Among text they get an exponent, which no decimal comma can confuse."""
    if all(type(cell) in (float, int) or cell == "" for cell in cells):
        return pa.array([None if cell == "" else cell for cell in cells], pa.float64())
    texts = [
        f"{cell:.17e}" if isinstance(cell, float) and not cell.is_integer() else _text(cell)
        for cell in cells
    ]
    return pa.array(texts, pa.string())
