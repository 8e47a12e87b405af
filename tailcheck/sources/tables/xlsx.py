"""Survey an xlsx or xlsm workbook for what its loader would pass over or choke on."""

import re
from collections.abc import Iterator
from pathlib import PurePosixPath
from xml.parsers import expat
from zipfile import ZipFile

import numpy as np

from tailcheck.records import Array
from tailcheck.sources.tables.raw import TableSource
from tailcheck.sources.tables.survey import (
    FAR_COLUMNS,
    FAR_ROWS,
    MOST_STRAYS,
    MOST_UNPACKED_BYTES,
    Place,
    Sheet,
    Survey,
    cell_name,
    reach,
)

MOST_ROW_BYTES = 50_000_000
_FILLED = re.compile(rb'<c r="([A-Z]+)(\d+)"[^>]*(?<!/)>')
_WHOLE_CELL = re.compile(_FILLED.pattern + rb"[^<]*(?:<(?!/c>|c )[^<]*)*</c>")
_IRREGULAR = re.compile(rb'<c(?=[\s>/])(?! r="[A-Z]{1,3}\d{1,7}")')
_FORMULA_END = rb"<f\b[^<>]*(?:/>|>[^<]*</f>)\s*"
_UNSTORED = re.compile(_FORMULA_END + rb"(<v\s*/>|<v>\s*</v>)?\s*</c>")
_ZERO = re.compile(_FORMULA_END + rb"<v>0</v>")
_ERROR = re.compile(rb't="e"[^>]*>\s*(?:' + _FORMULA_END + rb")?<v>([^<]+)")


def elements(archive: ZipFile, ending: str) -> list[tuple[str, dict[str, str]]]:
    """The tags and attributes, without prefixes, of the parts whose names end so."""
    found = []

    def start(tag: str, attributes: dict[str, str]) -> None:
        found.append((tag.split(":")[-1], {k.split(":")[-1]: v for k, v in attributes.items()}))

    for part in archive.infolist():
        if part.filename.lower().endswith(ending):
            if part.file_size > MOST_ROW_BYTES:
                raise ValueError("its list of sheets is too long")
            parser = expat.ParserCreate()
            parser.StartElementHandler = start
            parser.Parse(archive.read(part), True)
    return found


def sheet_parts(archive: ZipFile, relations: str) -> dict[str, list[str]]:
    """The parts that each relation of the workbook can mean."""
    names: dict[str, list[str]] = {}
    for name in archive.namelist():
        names.setdefault(PurePosixPath(name.replace("\\", "/")).name.lower(), []).append(name)
    return {
        about["Id"]: names.get(PurePosixPath(about["Target"]).name.lower(), [])
        for tag, about in elements(archive, relations)
        if tag == "Relationship"
    }


def survey_xlsx(archive: ZipFile, source: TableSource) -> Survey:
    survey, book = Survey("xlsx"), elements(archive, "workbook.xml")
    flags = {key for _, about in book for key, value in about.items() if value in ("1", "true")}
    survey.from_1904 = "date1904" in flags
    parts = sheet_parts(archive, "workbook.xml.rels")
    shared = b"".join(archive.read(n) for n in archive.namelist() if "sharedstrings" in n.lower())
    lengths = np.array([len(item) for item in re.split(rb"<(?:\w+:)?si\b", shared)[1:]] or [0])
    for about in (about for tag, about in book if tag == "sheet"):
        sheet = survey.sheets[about["name"]] = Sheet(about.get("state", "visible") != "visible")
        for part in parts.get(about.get("id", ""), []):
            rows, columns = _scan(archive, part, sheet, lengths, "fullCalcOnLoad" in flags, source)
            height, width = max(rows, default=-1) + 1, max(columns, default=-1) + 1
            near = reach(rows, FAR_ROWS), reach(columns, FAR_COLUMNS)
            if near != (height, width) and (trimmed := _trimmed(archive, part, sheet, near)):
                survey.trimmed[part], (height, width) = trimmed, near
            sheet.height, sheet.width = max(sheet.height, height), max(sheet.width, width)
    return survey


def _scan(
    archive: ZipFile, part: str, sheet: Sheet, lengths: Array, is_stale: bool, source: TableSource
) -> tuple[set[int], set[int]]:
    """The rows and columns in use. Formulas without a value and errors go into `sheet`."""
    rows: set[int] = set()
    columns: set[int] = set()
    zeros: list[Place] = []
    text_bytes = 0
    for piece in _pieces(archive, part):
        if cells := _FILLED.findall(piece):
            columns.update(map(_column, {letters for letters, _ in cells}))
            rows.update(int(row) - 1 for row in {row for _, row in cells})
        # The loader copies a shared text for each use.
        if lengths.max() > 200:
            used = re.findall(rb"""t=["']s["'][^>]*>\s*<v>(\d{1,9})""", piece)
            text_bytes += lengths.take([int(index) for index in used], mode="clip").sum()
        if text_bytes > MOST_UNPACKED_BYTES:
            raise source.too_large("bytes when unpacked", MOST_UNPACKED_BYTES)
        for match in _ERROR.finditer(piece):
            sheet.errors[_around(piece, match)[0]] = match[1].decode(errors="replace")
        for match in _UNSTORED.finditer(piece):
            place, tag = _around(piece, match)
            if not (match[1] and b't="str"' in tag):
                sheet.unstored.append(place)
        if is_stale:
            # Writers that cannot calculate store 0 for every formula, and ask for a recalculation.
            found = list(_ZERO.finditer(piece))
            is_stale = len(found) == piece.count(b"<f>") + piece.count(b"<f ")
            zeros += [_around(piece, match)[0] for match in found]
    if is_stale:
        sheet.unstored += zeros
    return rows, columns


def _around(piece: bytes, match: re.Match[bytes]) -> tuple[Place, bytes]:
    """The place and opening tag of the cell that holds a match."""
    cell = _FILLED.match(piece, max(piece.rfind(b"<c ", 0, match.start()), 0))
    if cell is None:
        raise ValueError("a value lies outside every cell")
    return (int(cell[2]) - 1, _column(cell[1])), cell[0]


def _trimmed(archive: ZipFile, part: str, sheet: Sheet, near: Place) -> bytes | None:
    """The part without its far cells, if they are few beside the table."""
    strays: list[Place] = []
    kept = 0

    def keep(cell: re.Match[bytes]) -> bytes:
        nonlocal kept
        place = int(cell[2]) - 1, _column(cell[1])
        if place[0] < near[0] and place[1] < near[1]:
            kept += 1
            return cell[0]
        strays.append(place)
        return b""

    pieces = []
    for piece in _pieces(archive, part):
        pieces.append(_WHOLE_CELL.sub(keep, piece))
        if len(strays) > MOST_STRAYS:
            return None
    if not 0 < len(strays) < kept:
        return None
    sheet.strays = strays
    return re.sub(rb"<dimension [^>]*/>", b"", b"".join(pieces), count=1)


def _pieces(archive: ZipFile, part: str) -> Iterator[bytes]:
    """Whole rows, without prefixes, and with each cell's address as its first attribute."""
    row, column = 0, -1

    def addressed(tag: re.Match[bytes]) -> bytes:
        nonlocal row, column
        given = re.search(rb"""\sr\s*=\s*["']([A-Za-z]*)(\d+)["']""", tag[2])
        if tag[1] == b"row":
            row, column = int(given[2]) if given else row + 1, -1
            return tag[0]
        column = _column(given[1]) if given else column + 1
        rest = (tag[2].replace(given[0], b"") if given else tag[2]).replace(b"'", b'"')
        address = cell_name((int(given[2]) - 1 if given else row - 1, column))
        return b'<c r="' + address.encode() + b'"' + rest + b">"

    with archive.open(part) as stream:
        rest = b""
        while (more := stream.read(4_000_000)) or rest:
            piece = rest + more
            end = piece.rfind(b"row>") + 4 if more else len(piece)
            piece, rest = (piece[:end], piece[end:]) if end > 3 or not more else (b"", piece)
            if len(rest) > MOST_ROW_BYTES:
                raise ValueError(f"a row has more than the limit of {MOST_ROW_BYTES:,} bytes")
            if re.search(rb":c[\s>/]", piece):
                piece = re.sub(rb"<(/?)[\w.-]+:", rb"<\1", piece)
            if _IRREGULAR.search(piece):
                piece = re.sub(rb"<(row|c)(?=[\s>/])([^<>]*)>", addressed, piece)
            yield piece


def _column(letters: bytes) -> int:
    return sum(26**place * (code - 64) for place, code in enumerate(letters.upper()[::-1][:6])) - 1
