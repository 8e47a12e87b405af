"""Survey and open an old Excel workbook. Record numbers and offsets are those of [MS-XLS]."""

import struct
from collections.abc import Iterator

from olefile import OleFileIO
from python_calamine import CalamineWorkbook

from tailcheck.sources.tables.raw import TableSource
from tailcheck.sources.tables.survey import (
    MOST_SHEET_CELLS,
    MOST_UNPACKED_BYTES,
    Sheet,
    Survey,
    cell_name,
)
from tailcheck.sources.tables.xlsb import ERRORS

BEGIN, END, PASSWORD, DATE_SYSTEM, SHEET = 0x809, 0x0A, 0x2F, 0x22, 0x85
SHARED_TEXTS, CONTINUED, DIMENSIONS, ROW_INDEX = 0xFC, 0x3C, 0x200, 0x20B
FORMULA, RUN_OF_NUMBERS, SHARED_CELL, FLAG_OR_ERROR = 0x06, 0xBD, 0xFD, 0x205
FILLED_CELLS = {FORMULA, RUN_OF_NUMBERS, SHARED_CELL, FLAG_OR_ERROR, 0xD6, 0x203, 0x204, 0x27E}
ERROR_RESULT, EMPTY_RESULT = 2, 3
ENCRYPTED = "it is an encrypted workbook; save it without a password"


def open_xls(source: TableSource) -> tuple[Survey, CalamineWorkbook]:
    """Opening loads every sheet, hidden or not, so the limits are for all of them together."""
    stream = _workbook_stream(source)
    survey, starts, lengths = Survey("xls"), [], []
    records = list(_records(stream, 0))
    for number, (kind, body) in enumerate(records):
        if kind == PASSWORD:
            raise source.error(ENCRYPTED)
        if kind == DATE_SYSTEM:
            survey.from_1904 = body[0] == 1
        elif kind == SHEET:
            starts.append((struct.unpack_from("<I", body)[0], bool(body[4] & 3)))
        elif kind == SHARED_TEXTS:
            lengths = _text_lengths(records[number:])
    if len(dict(starts)) < len(starts):
        raise ValueError("two sheets start at one place")
    sheets, cells, text_bytes = [], 0, 0
    for number, (start, hidden) in enumerate(starts, 1):
        sheets.append(sheet := Sheet(hidden=hidden))
        text_bytes += _scan(_records(stream, start), sheet, lengths)
        cells += sheet.height * sheet.width
        if cells > MOST_SHEET_CELLS:
            raise source.error(
                f"sheet {number} reaches {cell_name((sheet.height - 1, sheet.width - 1))}, which "
                f"takes the workbook past the limit of {MOST_SHEET_CELLS:,} cells; delete what "
                "lies outside the table, or save the table as CSV"
            )
        if text_bytes > MOST_UNPACKED_BYTES:
            raise source.too_large("bytes when unpacked", MOST_UNPACKED_BYTES)
    with source.open() as file:
        workbook = CalamineWorkbook.from_filelike(file)
    survey.sheets = dict(zip(workbook.sheet_names, sheets, strict=True))
    return survey, workbook


def _workbook_stream(source: TableSource) -> bytes:
    with source.open() as file, OleFileIO(file) as container:
        # An xlsx file with a password is wrapped in the old container.
        if container.exists("EncryptedPackage"):
            raise source.error(ENCRYPTED)
        name = next(filter(container.exists, ("Workbook", "Book")), None)
        if name is None:
            raise source.error("it is an Office file but holds no workbook; export a table as CSV")
        if container.get_size(name) > MOST_UNPACKED_BYTES:
            raise source.too_large("bytes when unpacked", MOST_UNPACKED_BYTES)
        return container.openstream(name).read()


def _records(stream: bytes, position: int) -> Iterator[tuple[int, bytes]]:
    """The records of the workbook or of one sheet, without those of the charts in it."""
    depth = 0
    while True:
        kind, size = struct.unpack_from("<HH", stream, position)
        position += 4 + size
        if kind == BEGIN:
            depth += 1
        elif kind == END:
            depth -= 1
            if depth <= 0:
                return
        elif depth <= 1:
            yield kind, stream[position - size : position]


def _text_lengths(records: list[tuple[int, bytes]]) -> list[int]:
    """The length of each shared text. They run on through the records that continue the first."""
    pieces = [records[0][1][8:]]
    for kind, body in records[1:]:
        if kind != CONTINUED:
            break
        pieces.append(body)
    lengths, letters, skipped = [], 0, 0
    for piece in filter(None, pieces):
        # A text that is cut between records says again how wide its letters are.
        position, width = (1, 1 + (piece[0] & 1)) if letters else (0, 1)
        while True:
            taken = min(letters, (len(piece) - position) // width)
            letters, position = letters - taken, position + taken * width
            passed = 0 if letters else min(skipped, len(piece) - position)
            skipped, position = skipped - passed, position + passed
            if letters or position + 3 > len(piece):
                break
            letters, flags = struct.unpack_from("<HB", piece, position)
            lengths.append(letters)
            position, width = position + 3, 1 + (flags & 1)
            if flags & 8:  # fonts within the text
                skipped += 4 * struct.unpack_from("<H", piece, position)[0]
                position += 2
            if flags & 4:  # its pronunciation
                skipped += struct.unpack_from("<I", piece, position)[0]
                position += 4
    return lengths


def _scan(records: Iterator[tuple[int, bytes]], sheet: Sheet, lengths: list[int]) -> int:
    """Fills in the sheet's size and errors, and gives the bytes of shared text that it uses."""
    text_bytes, is_calculated = 0, False
    for kind, body in records:
        if kind == DIMENSIONS:
            # The loader reserves room for the size that a sheet claims.
            top, bottom, _, right = struct.unpack_from("<HHHH" if len(body) < 14 else "<IIHH", body)
            if (top > bottom > 0) or (bottom - top) * right > MOST_SHEET_CELLS:
                raise ValueError("a sheet claims an impossible size")
        elif kind == ROW_INDEX:
            is_calculated = True
        elif kind in FILLED_CELLS:
            row, column = struct.unpack_from("<HH", body)
            last = column + (len(body) - 12) // 6 if kind == RUN_OF_NUMBERS else column
            sheet.height, sheet.width = max(sheet.height, row + 1), max(sheet.width, last + 1)
            if kind == SHARED_CELL:
                text_bytes += lengths[struct.unpack_from("<I", body, 6)[0]]
            elif kind == FLAG_OR_ERROR and body[7] and body[6] in ERRORS:
                sheet.errors[row, column] = ERRORS[body[6]]
            elif kind == FORMULA:
                result = body[6] if body[12:14] == b"\xff\xff" else None
                if result == ERROR_RESULT and body[8] in ERRORS:
                    sheet.errors[row, column] = ERRORS[body[8]]
                if result == EMPTY_RESULT:
                    sheet.unstored.append((row, column))
                else:
                    is_calculated = True
    # A library that calculates nothing stores "" for every formula, and unlike Excel no row index.
    if is_calculated:
        sheet.unstored.clear()
    return text_bytes
