"""Survey a binary Excel workbook. Record numbers and offsets are those of [MS-XLSB]."""

from collections.abc import Iterator
from zipfile import ZipFile

from tailcheck.sources.tables.raw import TableSource
from tailcheck.sources.tables.survey import MOST_UNPACKED_BYTES, Sheet, Survey
from tailcheck.sources.tables.xlsx import sheet_parts

ROW, SHARED_CELL, SHARED_TEXT, PROPERTIES, SHEET = 0, 7, 19, 153, 156
FILLED_CELLS, ERROR_CELLS = range(2, 12), (3, 11)
ERRORS = {0: "#NULL!", 7: "#DIV/0!", 15: "#VALUE!", 23: "#REF!", 29: "#NAME?", 36: "#NUM!"}


def survey_xlsb(archive: ZipFile, source: TableSource) -> Survey:
    survey, parts = Survey("xlsb"), sheet_parts(archive, "workbook.bin.rels")
    shared = _records(archive, _named(archive, "sharedstrings.bin"))
    lengths = [len(body) for kind, body in shared if kind == SHARED_TEXT]
    for kind, body in _records(archive, _named(archive, "workbook.bin")):
        if kind == PROPERTIES:
            survey.from_1904 = bool(_number(body, 0) & 1)
        elif kind == SHEET:
            end = 12 + 2 * _number(body, 8)
            name = body[end + 4 : end + 4 + 2 * _number(body, end)].decode("utf-16-le")
            sheet = survey.sheets[name] = Sheet(hidden=_number(body, 0) != 0)
            records = _records(archive, parts.get(body[12:end].decode("utf-16-le"), []))
            if _scan(records, sheet, lengths) > MOST_UNPACKED_BYTES:
                raise source.too_large("bytes when unpacked", MOST_UNPACKED_BYTES)
    return survey


def _scan(records: Iterator[tuple[int, bytes]], sheet: Sheet, lengths: list[int]) -> int:
    """Fills in the sheet's size and errors, and gives the bytes of shared text that it uses."""
    row = text_bytes = 0
    for kind, body in records:
        if kind == ROW:
            row = _number(body, 0)
        elif kind in FILLED_CELLS:
            column = _number(body, 0)
            sheet.height, sheet.width = max(sheet.height, row + 1), max(sheet.width, column + 1)
            if kind == SHARED_CELL:
                text_bytes += lengths[_number(body, 8)]
            elif kind in ERROR_CELLS and body[8] in ERRORS:
                sheet.errors[row, column] = ERRORS[body[8]]
    return text_bytes


def _named(archive: ZipFile, ending: str) -> list[str]:
    return [name for name in archive.namelist() if name.lower().endswith(ending)]


def _number(body: bytes, offset: int) -> int:
    return int.from_bytes(body[offset : offset + 4], "little")


def _records(archive: ZipFile, parts: list[str]) -> Iterator[tuple[int, bytes]]:
    for part in parts:
        content, position = archive.read(part), 0
        while position < len(content):
            kind, position = _seven_bit(content, position, 2)
            size, position = _seven_bit(content, position, 4)
            if position + size > len(content):
                raise ValueError("a record is cut short")
            yield kind, content[position : position + size]
            position += size


def _seven_bit(content: bytes, position: int, most: int) -> tuple[int, int]:
    value = 0
    for place in range(most):
        value |= (content[position + place] & 127) << (7 * place)
        if content[position + place] < 128:
            break
    return value, position + place + 1
