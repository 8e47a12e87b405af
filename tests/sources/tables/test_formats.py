"""Old workbooks, compressed files, text separated by spaces, and formats that are only named."""

import bz2
import gzip
import io
import lzma
import sqlite3
import struct
from contextlib import closing
from datetime import date
from pathlib import Path

import duckdb
import pandas as pd
import pyarrow as pa
import pytest
import xlwt

from tailcheck.errors import InputError
from tailcheck.sources.parts.files import Part, files_of, parts_of_file, path_identity
from tailcheck.sources.parts.stacks import read_stacks
from tailcheck.sources.parts.truncation import cut_off
from tailcheck.sources.tables import archives, xls
from tailcheck.sources.tables.dates import read_dates
from tailcheck.sources.tables.numbers import read_numbers
from tailcheck.sources.tables.raw import TableOptions, TableSource
from tailcheck.sources.tables.read import read_table
from tailcheck.sources.tables.spaced import spaces_as_tabs

DAYS = [date(2024, 1, day) for day in range(13, 25)]
VALUES = [day.day + 100.5 for day in DAYS]
CSV = b"date,pnl\n2024-01-02,1.5\n"
PACKERS = {".gz": gzip.compress, ".bz2": bz2.compress, ".xz": lzma.compress}


def read(content, **options):
    content = content.encode() if isinstance(content, str) else content
    return read_table(TableSource(Path("a.xls"), content=content), TableOptions(**options))


def lines(heading, row):
    rows = [row.format(d=day, v=VALUES[n], n=n + 1) for n, day in enumerate(DAYS)]
    return "\n".join([heading, *rows, ""])


def workbook(change=lambda book, sheet: None, from_1904=False, style="yyyy-mm-dd"):
    book, file = xlwt.Workbook(), io.BytesIO()
    book.dates_1904 = from_1904
    sheet = book.add_sheet("Données", cell_overwrite_ok=True)
    sheet.write(0, 0, "date")
    sheet.write(0, 1, "pnl")
    for row, (day, value) in enumerate(zip(DAYS, VALUES, strict=True), 1):
        sheet.write(row, 0, day, xlwt.easyxf(num_format_str=style))
        sheet.write(row, 1, value)
    change(book, sheet)
    book.save(file)
    return file.getvalue()


@pytest.mark.parametrize("style", ["yyyy-mm-dd", "General"])
@pytest.mark.parametrize("from_1904", [False, True])
def test_xls_in_both_date_systems(from_1904, style):
    raw = read(workbook(from_1904=from_1904, style=style))
    assert read_dates(raw, 0, None).tolist() == DAYS
    assert read_numbers(raw, [1], None)[1].tolist() == VALUES


def test_a_hidden_xls_sheet_is_read_only_by_name():
    def hide(book, _):
        sheet = book.add_sheet("old")
        sheet.write(0, 0, "pnl")
        sheet.write(1, 0, 7)
        sheet.visibility = 1

    assert "passed over hidden sheets: 'old'" in read(workbook(hide)).notes
    assert read(workbook(hide), sheet="old").columns[0].to_pylist() == [7]


def test_xls_errors_and_formulas():
    raw = read(workbook(lambda _, sheet: sheet.row(3).set_cell_error(1, "#DIV/0!")))
    assert "#DIV/0! in row 4" in raw.warnings[0]
    assert raw.columns[1].to_pylist() == [*VALUES[:2], None, *VALUES[3:]]
    unstored = workbook(lambda _, sheet: sheet.write(3, 1, xlwt.Formula("1/0")))
    with pytest.raises(InputError, match=r"no stored value.*B4"):
        read(unstored)
    empty = b"\3\0\0\0\0\0\xff\xff"
    assert "#DIV/0!" in read(unstored.replace(empty, b"\2\0\7\0\0\0\xff\xff")).warnings[0]
    assert read(unstored.replace(empty, struct.pack("<d", 2.5))).columns[1][2].as_py() == 2.5


def test_xls_is_measured_before_it_is_loaded(monkeypatch):
    def corners(book, _):
        for name in "ab":
            book.add_sheet(name).write(65535, 255, 1)

    def texts(_, sheet):
        sheet.write(13, 0, "ж" * 9000)
        for row in range(14, 33):
            sheet.write(row, 0, "x" * 10_000)

    assert read(workbook(texts)).columns[0][-1].as_py() == "x" * 10_000
    monkeypatch.setattr(xls, "CalamineWorkbook", None)
    with pytest.raises(InputError, match=r"sheet 3 reaches IV65536.*30,000,000 cells"):
        read(workbook(corners))
    monkeypatch.setattr(xls, "MOST_UNPACKED_BYTES", 199_000)
    with pytest.raises(InputError, match="199,000 bytes when unpacked"):
        read(workbook(texts))


def test_encrypted_and_damaged_xls():
    whole = workbook()
    name = "Workbook\0".encode("utf-16-le").ljust(64, b"\0") + b"\x12"
    package = "EncryptedPackage\0".encode("utf-16-le").ljust(64, b"\0") + b"\x22"
    for locked in whole.replace(b"\xe1\0\2\0", b"\x2f\0\2\0", 1), whole.replace(name, package):
        with pytest.raises(InputError, match="encrypted workbook"):
            read(locked)
    for size in range(8, len(whole) - 512, 300):
        with pytest.raises(InputError, match="not a readable xls file"):
            read(whole[:size])


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("\ufeff\n<html><body><table><tr><td>pnl</td></tr></table>", "HTML"),
        ('<TABLE border="1">\n<tr><td>pnl</td></tr>'.encode("utf-16"), "HTML"),
        ('<?xml version="1.0"?>\n<Workbook/>', "is XML"),
        (pa.compress(CSV, "zstd", asbytes=True), "Zstandard"),
        (pa.compress(CSV, "lz4", asbytes=True), "LZ4"),
        (lzma.compress(CSV, lzma.FORMAT_ALONE), "LZMA"),
    ],
)
def test_other_formats_are_named(content, message):
    with pytest.raises(InputError, match=message):
        read(content)


@pytest.mark.parametrize("heading", ["<DATE>\t<CLOSE>", "date\tMY_DUCKS", "BZh1\tpnl"])
def test_text_is_text_whatever_its_name(heading):
    assert read(lines(heading, "{d}\t{v}")).names == heading.split("\t")


@pytest.mark.parametrize(("engine", "name"), [(sqlite3, "SQLite"), (duckdb, "DuckDB")])
def test_a_database_is_named_with_its_url(tmp_path, engine, name):
    with closing(engine.connect(str(tmp_path / "a.db"))) as database:
        database.execute("CREATE TABLE t (pnl DOUBLE)")
    with pytest.raises(InputError, match=f"{name} database.*--query") as refusal:
        read_table(TableSource(tmp_path / "a.db"), TableOptions())
    assert f'--url "{name.lower()}:///{tmp_path}/a.db"' in str(refusal.value)


@pytest.mark.parametrize("ending", PACKERS)
def test_compressed_files_are_metered(monkeypatch, ending):
    pack = PACKERS[ending]
    monkeypatch.setattr(archives, "_CHUNK", 10)
    assert read(pack(CSV)).columns[1].to_pylist() == ["1.5"]
    assert path_identity(Path(f"a.csv{ending}")) == "a.csv"
    with pytest.raises(InputError, match="half-written"):
        read(pack(CSV)[:-6])
    monkeypatch.setattr(archives, "MOST_BYTES", 20)
    with pytest.raises(InputError, match="20 bytes when unpacked"):
        read(pack(CSV))


PRINTED = pd.DataFrame({"Adj Close": VALUES}, pd.Index(DAYS, name="Date")).to_string()


@pytest.mark.parametrize(
    ("text", "names"),
    [
        (lines('"net pnl"', '"{d}" {v}'), ["", "net pnl"]),
        (lines('"date" "pnl"', '"{n}" {d} {v}'), ["", "date", "pnl"]),
        (lines("x", "{n} {v}"), ["", "x"]),
        (lines("date pnl", "{d} {v}").replace(".", ","), ["date", "pnl"]),
        (lines("# date pnl", "{d} {v}"), ["date", "pnl"]),
        (lines("date pnl", "{d} 16:00:00 {v}"), ["date", "pnl"]),
        (lines("date time pnl", "{d} 16:00 {v}"), ["date", "time", "pnl"]),
        (lines("Risk report, all of the desks\n\ndate pnl", "{d}   {v} "), ["date", "pnl"]),
        (
            lines("Date         Desk      Net PnL\n----  ----", "{d:%d %b %Y}  Rates EU  {v}"),
            ["Date", "Desk", "Net PnL"],
        ),
        (PRINTED, ["Date", "Adj Close"]),
    ],
)
def test_spaces_separate(text, names):
    raw, last = read(text), len(names) - 1
    assert raw.names == names
    assert read_numbers(raw, [last], None)[last].tolist() == VALUES
    assert "separated by spaces" in raw.notes[0]


@pytest.mark.parametrize("heading", ["PnL", "Daily PnL", "PnL in EUR"])
@pytest.mark.parametrize(
    "row",
    [
        "{v}", "1{n} {v}", "-1 234 {v}", "EUR {v}", "{v} %", "(2 {v})", "- {v}", "Desk {n}",
        "{d:%d %b %Y}", "{d:%b %d, %Y}", "{d} 16:00:00", "{d:%Y %m %d}", '"1 {v}"',
    ],
)  # fmt: skip
def test_one_column_is_not_split(heading, row):
    assert spaces_as_tabs(lines(heading, row).encode()) is None


def test_spaces_never_shift_a_cell():
    text = lines("date        pnl    var", "{d}  {v}  9.5")
    with pytest.raises(InputError, match="row 4 has 2 cells under 3"):
        read(text.replace("115.5", "     "))
    assert read(lines("pnl var", "1 {v} 9.5")).names == ["pnl var"]


def test_a_folder_of_each_format(tmp_path):
    for n, ending in enumerate(PACKERS):
        text = f'"pnl" "var"\n"2024-01-0{n + 1}" {n}.5 9.5\n'
        (tmp_path / f"{n}.txt{ending}").write_bytes(PACKERS[ending](text.encode()))
    (tmp_path / "old.xls").write_bytes(workbook())
    source = TableSource(tmp_path)

    def stacks():
        parts = [p for file in files_of([tmp_path], source) for p in parts_of_file(file, source)]
        return read_stacks(parts, source, TableOptions())

    assert [raw.columns[1].to_pylist() for raw in stacks()] == [["0.5", "1.5", "2.5"], VALUES]
    (tmp_path / "new.csv.zst").write_bytes(pa.compress(CSV, "zstd", asbytes=True))
    with pytest.raises(InputError, match=r"new\.csv\.zst: it is packed with Zstandard"):
        stacks()


def test_spaced_text_that_is_cut_off():
    text = lines("date        pnl", "{d}    {v}0").rstrip().encode()
    assert cut_off(Part(Path("a.txt"), text), TableOptions(), None) is None
    assert "'124.5' seems cut off" in cut_off(Part(Path("a.txt"), text[:-1]), TableOptions(), None)
