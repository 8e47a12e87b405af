"""xlsx workbooks. A small one can unpack to gigabytes, so it is measured before it is loaded."""

import re
import zipfile
import zlib
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pyarrow as pa
from python_calamine import CalamineError, CalamineWorkbook

from tailcheck.errors import suggest
from tailcheck.sources.tables.grid import Grid, Origin
from tailcheck.sources.tables.header import ROWS_SEARCHED, Header, find_header
from tailcheck.sources.tables.text import NO_HEADINGS

MOST_UNPACKED_BYTES = 1_000_000_000
MOST_SHEET_CELLS = 30_000_000
_CELL = re.compile(rb"""\br\s*=\s*["']([A-Za-z]+)(\d+)""")


def read_workbook(origin: Origin, sheet: str | None) -> Grid:
    try:
        with zipfile.ZipFile(origin.path) as archive:
            _require_modest(archive, origin)
        with origin.path.open("rb") as file, CalamineWorkbook.from_filelike(file) as workbook:
            name, header, rows = _table_sheet(workbook, origin, sheet)
    except (zipfile.BadZipFile, zlib.error, CalamineError, RuntimeError) as error:
        raise origin.error(f"it is not a readable xlsx file ({error}); save it again") from None
    body = rows[header.data_from :]
    columns = [_column([row[j] for row in body]) for j in range(len(header.names))]
    numbers = np.arange(len(body)) + header.data_from + 1
    note = f"xlsx sheet {name!r}, headings in row {header.row + 1}"
    return Grid(origin, header.names, columns, numbers, notes=[note])


def _table_sheet(
    workbook: CalamineWorkbook, origin: Origin, wanted: str | None
) -> tuple[str, Header, list[list[Any]]]:
    """The named sheet, or the only one that holds a table."""
    if wanted is not None and wanted not in workbook.sheet_names:
        raise origin.error(f"no sheet is named {wanted!r}; {suggest(wanted, workbook.sheet_names)}")
    found = []
    for name in [wanted] if wanted else workbook.sheet_names:
        rows = workbook.get_sheet_by_name(name).to_python(skip_empty_area=False)
        top = [[_text(cell) for cell in row] for row in rows[: 3 * ROWS_SEARCHED]]
        header = find_header(top)
        below = top[header.data_from :] if header else []
        if header and any(re.fullmatch(r"[^A-Za-z]*\d.*", cell) for row in below for cell in row):
            found.append((name, header, rows))
        if len(found) > 1:
            raise origin.error(
                f"the sheets {found[0][0]!r} and {name!r} both hold a table; "
                f"choose one with {origin.setting('sheet', found[0][0])}"
            )
    if not found:
        raise origin.error(NO_HEADINGS)
    return found[0]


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


def _require_modest(archive: zipfile.ZipFile, origin: Origin) -> None:
    if sum(part.file_size for part in archive.infolist()) > MOST_UNPACKED_BYTES:
        raise origin.too_large("bytes when unpacked", MOST_UNPACKED_BYTES)
    parts = [part for part in archive.infolist() if part.filename.lower().endswith(".xml")]
    shared = b"".join(archive.read(p) for p in parts if "sharedstrings" in p.filename.lower())
    lengths = np.array([len(item) for item in re.split(rb"<(?:\w+:)?si\b", shared)[1:]] or [0])
    text_bytes = 0
    for part in parts:
        widest = last_row = 0
        for piece in _pieces(archive, part):
            if cells := _CELL.findall(piece):
                letters, rows = zip(*cells, strict=True)
                widest = max(widest, *map(_column_number, set(letters)))
                last_row = max(last_row, *(int(row[:12]) for row in set(rows)))
            # The loader allocates the whole rectangle, and copies a shared text for each use.
            if widest * last_row > MOST_SHEET_CELLS:
                raise origin.too_large("cells in a sheet", MOST_SHEET_CELLS)
            if lengths.max() > 200:
                used = re.findall(rb"""t=["']s["'][^>]*>\s*<(?:\w+:)?v>(\d{1,9})""", piece)
                text_bytes += lengths.take([int(index) for index in used], mode="clip").sum()
            if text_bytes > MOST_UNPACKED_BYTES:
                raise origin.too_large("bytes when unpacked", MOST_UNPACKED_BYTES)


def _pieces(archive: zipfile.ZipFile, part: zipfile.ZipInfo) -> Iterator[bytes]:
    """Overlapping, so that no cell is cut in two."""
    with archive.open(part) as stream:
        previous = b""
        while piece := stream.read(4_000_000):
            yield previous[-200:] + piece
            previous = piece


def _column_number(letters: bytes) -> int:
    return sum(26**place * (code - 64) for place, code in enumerate(letters.upper()[::-1][:6]))
