"""Keep an export or a report from replacing a file in which exceptions have been explained."""

import hashlib
import re
import zipfile
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import pyarrow as pa

from tailcheck.assessment.views.rules import ZONES
from tailcheck.assessment.whole_file import VIEWS
from tailcheck.errors import InputError
from tailcheck.records.names import folded
from tailcheck.reports.wording import counted
from tailcheck.rules.register import Entry
from tailcheck.rules.returns import RETURNS
from tailcheck.sources.register import SHEET, register_in
from tailcheck.sources.register_headings import (
    CAUSE,
    COMMENT,
    PLAIN_HEADINGS,
    WAIVER,
    is_filled,
    speaks_of_explanations,
    texts,
    unused_columns,
)
from tailcheck.sources.tables.dates import words
from tailcheck.sources.tables.raw import RawTable, TableOptions, TableSource
from tailcheck.sources.tables.read import read_table
from tailcheck.sources.tables.survey import MOST_UNPACKED_BYTES

ABOUT, SEAL = "about", "Explanations hash"
OTHER_SHEETS = {*VIEWS, *RETURNS, "quarter_ends", ABOUT} - {SHEET}
LOOKED_AT = 65_536
_MENTION = re.compile("|".join(CAUSE | COMMENT | WAIVER).encode(), re.IGNORECASE)


def sealed(pack: dict[str, pa.Table]) -> dict[str, pa.Table]:
    """A pack with a hash of its explanations, which later shows whether anybody has edited them."""
    if not (entries := _exported(pack)):
        return pack
    seal = pa.table({"item": [SEAL], "value": [_digest(entries)]})
    return pack | {ABOUT: pa.concat_tables([pack[ABOUT], seal])}


def require_no_loss(path: Path, tables: Mapping[str, pa.Table]) -> None:
    """Refuse if `path` holds a cause, comment or waiver that `tables` lack."""
    if not path.is_file() or not _may_be_register(path):
        return
    for raw in _tables_in(path):
        if lost := _lost(raw, tables):
            raise _refusal(path, f"it holds {lost} that would be lost")


def _refusal(path: Path, cause: str) -> InputError:
    return InputError(
        f"{path}: {cause}; give it as the register (--register {path}, or the key register) "
        "and write to another name, or else delete it first"
    )


def _lost(raw: RawTable, tables: Mapping[str, pa.Table]) -> str | None:
    """What a table holds and the new ones lack, in words."""
    columns = [column for column, name in enumerate(raw.names) if speaks_of_explanations(name)]
    if set(ZONES.schema.names) <= set(raw.names):
        columns.remove(raw.names.index("waived"))  # there it is a count
    if not columns:
        return None
    try:
        entries, unused = register_in(raw)
    except InputError:
        # It is no usable register as it stands, but may be somebody's work all the same.
        keys = {heading for headings in PLAIN_HEADINGS.values() for heading in headings} | {"date"}
        usual = {column for column, name in enumerate(raw.names) if words(name) in keys}
        filled = [c for c in columns if is_filled(raw, c)] + unused_columns(raw, usual | {*columns})
        return f"entries in column {raw.label(filled[0])}" if filled else None
    if unused:
        return f"entries in column {unused[0]}"
    kept = defaultdict(list)
    for entry in _exported(tables):
        kept[entry.date].append(entry)
    entries = [entry for entry in entries if _statements(entry)]
    lost = [entry for entry in entries if not _is_among(entry, kept[entry.date])]
    if not lost or _is_outdated_pack(raw.source, entries, tables):
        return None
    return f"causes, comments or waivers in {counted(len(lost), 'row')}"


def _exported(tables: Mapping[str, pa.Table]) -> list[Entry]:
    """The explained rows of the view `exceptions`, if it is among the tables."""
    if SHEET not in tables:
        return []
    rows = tables[SHEET].select([name for name in Entry._fields if name != "place"]).to_pylist()
    return [entry for row in rows if _statements(entry := Entry(**row))]


def _statements(entry: Entry) -> set[tuple[str, str]]:
    """The view joins the texts of several entries with semicolons."""
    found = {("waived", "yes")} if entry.waived else set()
    for field, text in (("cause", entry.cause), ("comment", entry.comment)):
        parts = (" ".join(part.split()) for part in (text or "").split(";"))
        found |= {(field, part) for part in parts if part}
    return found


def _is_among(entry: Entry, of_its_day: Iterable[Entry]) -> bool:
    def keys(own: Entry) -> tuple[Any, ...]:
        return folded(own.book or ""), folded(own.model or ""), own.level, own.pnl_kind

    return any(
        _statements(entry) <= _statements(other)
        and all(not own or own == its for own, its in zip(keys(entry), keys(other), strict=True))
        for other in of_its_day
    )


def _digest(entries: Iterable[Entry]) -> str:
    rows = sorted(
        repr((e.date, e.book, e.model, e.level, e.pnl_kind, sorted(_statements(e))))
        for e in entries
    )
    return "sha256:" + hashlib.sha256("\n".join(rows).encode()).hexdigest()[:16]


def _is_outdated_pack(
    source: TableSource, entries: list[Entry], tables: Mapping[str, pa.Table]
) -> bool:
    """An unedited pack only repeats a register, so a newer pack made from one may replace it."""
    if ABOUT not in tables or "Register" not in tables[ABOUT]["item"].to_pylist():
        return False
    with suppress(InputError):
        about = read_table(source, TableOptions(sheet=ABOUT))
        return _digest(entries) in texts(about, len(about.names) - 1)
    return False


def _may_be_register(path: Path) -> bool:
    """A look at the headings, which spares reading a large export or an earlier report."""
    with suppress(OSError, zipfile.BadZipFile, pa.ArrowException), path.open("rb") as file:
        start = file.read(LOOKED_AT)
        if start.startswith(b"PAR1"):
            from pyarrow import parquet

            return any(map(speaks_of_explanations, parquet.read_schema(path).names))
        if start.startswith(b"PK"):
            with zipfile.ZipFile(file) as archive:
                return any(map(_mentions, _cell_texts(archive)))
        return not start.lstrip().startswith(b"<") and _mentions(start)
    return False


def _cell_texts(archive: zipfile.ZipFile) -> Iterator[bytes]:
    """The start of each sheet of a workbook, and the texts that its sheets share."""
    for name in archive.namelist():
        with archive.open(name) as part:
            if re.search(r"(?i)strings|^content", name):
                yield part.read(MOST_UNPACKED_BYTES)
            elif re.search(r"(?i)sheet\d", name):
                yield part.read(LOOKED_AT)


def _mentions(content: bytes) -> bool:
    return bool(_MENTION.search(content.replace(b"\0", b"")))  # UTF-16 too


def _tables_in(path: Path) -> Iterator[RawTable]:
    """Each sheet that may be a register. What cannot be read cannot be shown to be unfilled."""
    sheets = [sheet for sheet in _sheets(path) if sheet not in OTHER_SHEETS]
    unread = []
    for sheet in sheets:
        try:
            yield read_table(TableSource(path), TableOptions(sheet=sheet), may_be_empty=True)
        except InputError:
            unread.append(sheet)
    if unread and (SHEET in unread or unread == sheets):
        raise _refusal(path, "it looks like a register, and cannot be read to see if it is filled")


def _sheets(path: Path) -> list[str | None]:
    from python_calamine import CalamineError, CalamineWorkbook

    if zipfile.is_zipfile(path):
        with (
            suppress(CalamineError),
            path.open("rb") as file,
            CalamineWorkbook.from_filelike(file) as workbook,
        ):
            return list(workbook.sheet_names)
    return [None]
