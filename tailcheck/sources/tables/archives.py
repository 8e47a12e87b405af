"""The tables inside compressed files. A small one can unpack to gigabytes, so it is metered."""

import bz2
import gzip
import io
import lzma
import zipfile
import zlib
from collections.abc import Callable
from pathlib import Path, PurePosixPath

from tailcheck.sources.tables.raw import MOST_BYTES, TableSource

GZIP, ZIP, EMPTY_ZIP = b"\x1f\x8b", b"PK\x03\x04", b"PK\x05\x06"
PARQUET, OLD_EXCEL = b"PAR1", b"\xd0\xcf\x11\xe0"
BZIP2 = tuple(b"BZh%d1AY&SY" % level for level in range(1, 10))
COMPRESSIONS: dict[bytes, Callable[[io.BytesIO], io.BufferedIOBase]] = {
    GZIP: lambda file: gzip.GzipFile(fileobj=file),
    b"\xfd7zXZ\0": lzma.LZMAFile,
    **dict.fromkeys(BZIP2, bz2.BZ2File),
}
COMPRESSED_ENDINGS = (".gz", ".bz2", ".xz")
# A table packed like this is refused by name. Passed over, its days would just be missing.
UNREAD_ENDINGS = (".zst", ".7z", ".rar", ".lz4", ".lzma", ".z", ".sz")
TABLE_ENDINGS = (
    ".csv", ".tsv", ".tab", ".psv", ".txt", ".dat", ".xlsx", ".xlsm", ".xlsb", ".xls", ".ods",
    ".parquet", ".parq", ".pq", ".zip",
)  # fmt: skip
WORK_FOLDERS = ("_temporary", "_delta_log", "__MACOSX")
MOST_MEMBERS = 100_000
_CHUNK = 1 << 20
_WORKBOOK_PARTS = {"workbook.xml", "workbook.bin", "content.xml"}
_DAMAGE = (zipfile.BadZipFile, zlib.error, lzma.LZMAError, EOFError, OSError, UnicodeError)

Member = tuple[Path, bytes]


def is_hidden(name: str) -> bool:
    """Whether a file or folder is one that a program keeps for itself, such as Excel's lock."""
    return name.startswith((".", "~$")) or name in WORK_FOLDERS


def names_a_table(name: str) -> bool:
    name = name.lower()
    if name.endswith(UNREAD_ENDINGS):
        name = name.rpartition(".")[0]
    elif name.endswith(COMPRESSED_ENDINGS):
        name = name.rpartition(".")[0]
        if not name.rpartition(".")[2].isalpha() or "." not in name:
            return True
    return name.endswith(TABLE_ENDINGS) and not name.startswith("readme.")


def unpacked(source: TableSource) -> list[Member]:
    """The name and bytes of each table in a file. Any file but an archive is its own only table."""
    content = source.read_bytes()
    if not _is_archive(content):
        return [(source.path, content)]
    try:
        members = (_unzipped if content.startswith((ZIP, EMPTY_ZIP)) else _expanded)(
            content, source
        )
    except _DAMAGE:
        raise source.error(
            "it is a damaged or half-written archive; wait until it is complete, or pack it again"
        ) from None
    for _, inner in members:
        if _is_archive(inner) or inner[257:263] in (b"ustar\0", b"ustar "):
            raise source.error("it holds another archive; pack the tables only once, as zip or gz")
    return members


def _is_archive(content: bytes) -> bool:
    if not content.startswith(ZIP):
        return content.startswith((*COMPRESSIONS, EMPTY_ZIP))
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            names = archive.namelist()
    except (*_DAMAGE, ValueError, NotImplementedError):
        # The list of members comes last, but the first member's name is at the start.
        first = content[30 : 30 + int.from_bytes(content[26:28], "little")]
        return names_a_table(first.decode(errors="replace"))
    return not any(n.lower().replace("\\", "/").split("/")[-1] in _WORKBOOK_PARTS for n in names)


def _expanded(content: bytes, source: TableSource) -> list[Member]:
    path = source.path
    if path.suffix.lower() in COMPRESSED_ENDINGS:
        path = path.with_suffix("")
    opened = next(opened for start, opened in COMPRESSIONS.items() if content.startswith(start))
    # It is measured first, since these formats do not state their size.
    with opened(io.BytesIO(content)) as file:
        size, chunk = 0, b""
        while more := file.read(_CHUNK):
            size, chunk = size + len(more), more
            if size > MOST_BYTES:
                raise source.too_large("bytes when unpacked", MOST_BYTES)
        if size > len(chunk):
            file.seek(0)
            chunk = file.read(size)
    return [(path, chunk)]


def _unzipped(content: bytes, source: TableSource) -> list[Member]:
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        if len(archive.infolist()) > MOST_MEMBERS:
            raise source.too_large("files", MOST_MEMBERS)
        tables = [
            (steps, member)
            for member in sorted(archive.infolist(), key=lambda m: (m.date_time, m.filename))
            if (steps := _steps(member.filename))
            and not (member.is_dir() or any(map(is_hidden, steps)))
            and names_a_table(steps[-1])
        ]
        if not tables:
            raise source.error(
                "it is a zip archive but not a readable xlsx file, and holds no table; "
                "pack CSV, xlsx or Parquet files"
            )
        if any(member.flag_bits & 1 for _, member in tables):
            raise source.error("it is encrypted; unpack it, or pack it without a password")
        if sum(member.file_size for _, member in tables) > MOST_BYTES:
            raise source.too_large("bytes when unpacked", MOST_BYTES)
        if any(
            m.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED) for _, m in tables
        ):
            # The other methods cannot be stopped at the size that a member states.
            raise source.error("it is packed by an unusual method; pack it again with deflate")
        return [(source.path.joinpath(*steps), _read(archive, member)) for steps, member in tables]


def _steps(name: str) -> list[str]:
    """A member's folders and name, without any that would lead out of the archive."""
    return [step for step in PurePosixPath(name.replace("\\", "/")).parts if step.strip("./")]


def _read(archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> bytes:
    with archive.open(member) as file:
        return b"".join(iter(lambda: file.read(_CHUNK), b""))


def is_text(content: bytes) -> bool:
    """Whether a file is in none of the binary formats."""
    return not content.startswith((*COMPRESSIONS, ZIP, EMPTY_ZIP, PARQUET, OLD_EXCEL))
