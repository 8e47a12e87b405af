"""Formats that are not read, named by their first bytes so that the remedy fits."""

import re

from tailcheck.sources.tables.raw import TableSource

DATABASES = {"SQLite": rb"SQLite format 3\0", "DuckDB": rb".{8}DUCK.{4}\0{4}"}
PACKINGS = {
    "Zstandard": rb"\x28\xb5\x2f\xfd",
    "7-Zip": rb"7z\xbc\xaf\x27\x1c",
    "RAR": rb"Rar!\x1a\x07",
    "LZ4": rb"\x04\x22\x4d\x18",
    "LZMA": rb"\x5d\0\0.\0\xff{8}",
    "Unix compress": rb"\x1f\x9d",
    "Snappy": rb"\xff\x06\0\0sNaPpY",
    "tar": rb".{257}ustar(\x0000|  \0)",
}
# Many systems export these under the ending .xls. `<DATE>,<CLOSE>` are plain headings.
MARKUPS = {
    "a web page (HTML)": rb"(<\?xml[^>]*>\s*)?<(!doctype html|!--|html|head|body|meta|style|div)"
    rb"[\s>]|<table[^>]*>\s*<|mime-version:",
    "XML": rb"<\?xml\s",
}


def refuse_foreign_bytes(content: bytes, source: TableSource) -> None:
    if database := _kind(DATABASES, content, re.DOTALL):
        url = source.setting("url", f"{database.lower()}:///{source.path}")
        query = source.setting("query", "SELECT * FROM your_table")
        raise source.error(
            f"it is a {database} database; `check` and a reported book read it with {url} {query} "
            "in place of the file. For anything else, export the table as CSV"
        )
    if packing := _kind(PACKINGS, content, re.DOTALL):
        raise source.error(
            f"it is packed with {packing}; unpack it, or pack it as zip, gz, bz2 or xz"
        )


def refuse_markup(text: bytes, source: TableSource) -> None:
    if markup := _kind(MARKUPS, text[:1000].lstrip(), re.IGNORECASE):
        raise source.error(
            f"it is {markup}, whatever its name says; "
            "open it in a spreadsheet program and save it as xlsx or CSV"
        )


def _kind(patterns: dict[str, bytes], content: bytes, flags: int) -> str | None:
    return next((name for name, start in patterns.items() if re.match(start, content, flags)), None)
