"""Awkward text files and workbooks, read down to their numbers and dates."""

import re
import struct
import zipfile

import numpy as np
import openpyxl
import pytest
import xlsxwriter
from openpyxl.utils.datetime import CALENDAR_MAC_1904

from tailcheck.errors import InputError
from tailcheck.sources.tables.dates import find_date_column, read_dates
from tailcheck.sources.tables.numbers import read_numbers
from tailcheck.sources.tables.raw import TableOptions, TableSource
from tailcheck.sources.tables.read import read_table

ROWS = [[f"2024-01-{day:02}", day + 0.5] for day in range(1, 21)]
VALUES = [row[1] for row in ROWS]


def read(file, **options):
    return read_table(TableSource(file), TableOptions(**options))


def text(folder, content, encoding="utf-8"):
    (folder / "a.csv").write_bytes(content.encode(encoding))
    return folder / "a.csv"


def numbers(raw, decimal=None):
    return read_numbers(raw, [1], decimal)[1].tolist()


def xlsx(folder, rows=ROWS, change=lambda book: None, **cells):
    book = openpyxl.Workbook()
    for row in [["Date", "PnL"], *rows]:
        book.active.append(row)
    for name, value in cells.items():
        book.active[name] = value
    change(book)
    book.save(folder / "a.xlsx")
    return folder / "a.xlsx"


def ods(folder, more):
    cell = '<table:table-cell office:value-type="string"><text:p>{}</text:p></table:table-cell>'
    rows = [cell.format("Date") + cell.format("PnL")]
    rows += [cell.format(day) + f'<table:table-cell office:value="{v}"/>' for day, v in ROWS]
    body = "".join(f"<table:table-row>{row}</table:table-row>" for row in rows)
    with zipfile.ZipFile(folder / "a.ods", "w") as archive:
        archive.writestr("content.xml", f'<table:table table:name="S">{body}{more}</table:table>')
    return folder / "a.ods"


def test_formulas_without_values_are_refused(tmp_path):
    with pytest.raises(InputError, match=r"B7 \(row 7\).*recalculate and save"):
        read(xlsx(tmp_path, B7="=1+1", B9="=2"))
    row = '<table:table-row><table:table-cell table:formula="of:=1"/></table:table-row>'
    with pytest.raises(InputError, match="A22"):
        read(ods(tmp_path, row))


def test_a_placeholder_zero_is_no_stored_value(tmp_path):
    def written(value):
        with xlsxwriter.Workbook(tmp_path / "a.xlsx") as book:
            sheet = book.add_worksheet()
            for number, row in enumerate([["Date", "PnL"], *ROWS]):
                sheet.write_row(number, 0, row)
            sheet.write_formula("B2", "=3+4", None, value)
        return tmp_path / "a.xlsx"

    assert numbers(read(written(7)))[0] == 7
    with pytest.raises(InputError, match="B2"):
        read(written(0))


@pytest.mark.parametrize("error", ["#DIV/0!", "#WERT!", "#¡VALOR!", "#NOM?", "#DEEL/0!", "Err:502"])
def test_error_cells_are_missing(tmp_path, error):
    raw = read(text(tmp_path, f"Date,PnL\n2024-01-02,1.5\n2024-01-03,{error}\n"))
    np.testing.assert_equal(numbers(raw), [1.5, np.nan])
    assert f"{error} in row 3" in raw.warnings[0]


def test_error_cells_in_a_workbook(tmp_path):
    raw = read(xlsx(tmp_path, B3="#REF!"))
    np.testing.assert_equal(numbers(raw)[:3], [1.5, np.nan, 3.5])
    assert "#REF! in row 3" in raw.warnings[0]


def test_serials_follow_the_1904_system(tmp_path):
    file = xlsx(tmp_path, [[43831, 1.5]], lambda book: setattr(book, "epoch", CALENDAR_MAC_1904))
    assert str(read_dates(read(file), 0, None)[0]) == "2024-01-02"


def test_hidden_sheets_are_read_only_by_name(tmp_path):
    def hide(book):
        copy = book.copy_worksheet(book.active)
        copy.title, copy.sheet_state, copy["B2"] = "Old", "hidden", 99

    file = xlsx(tmp_path, change=hide)
    assert numbers(read(file)) == VALUES
    assert "'Old'" in str(read(file).notes)
    assert numbers(read(file, sheet="Old"))[0] == 99


@pytest.mark.parametrize("cell", ["XFD1048576", "B900000", "XFD1", "H1", "H5", "B60", "A60"])
def test_a_stray_cell_is_left_out_and_said(tmp_path, cell):
    raw = read(xlsx(tmp_path, **{cell: 7}))
    assert (raw.names, numbers(raw)) == (["Date", "PnL"], VALUES)
    assert re.search(f"{cell}|row {cell[1:]}: a stray", str(raw.notes))


def test_repeats_in_ods_are_counted_before_they_unfold(tmp_path):
    block = (
        '<table:table-row table:number-rows-repeated="{}">'
        '<table:table-cell table:number-columns-repeated="{}" {}/></table:table-row>'
    )
    value = 'office:value="1"'
    raw = read(ods(tmp_path, block.format(10**6, 1024, "") + block.format(1, 1, value)))
    assert numbers(raw) == VALUES
    assert "A1000022" in str(raw.notes)
    with pytest.raises(InputError, match="more than the limit"):
        read(ods(tmp_path, block.format(10**6, 1024, value)))


def test_xlsb_is_measured_before_it_is_loaded(tmp_path):
    def record(kind, body=b""):
        head = [kind] if kind < 128 else [kind & 127 | 128, kind >> 7]
        return bytes([*head, len(body)]) + body

    def wide(name):
        return struct.pack("<I", len(name)) + name.encode("utf-16-le")

    def written(rows):
        sheet = record(129) + record(148, bytes(16)) + record(145)
        for row, cells in rows.items():
            sheet += record(0, struct.pack("<I", row) + bytes(13))
            for column, cell in cells.items():
                kind, body = (
                    (6, wide(cell)) if isinstance(cell, str) else (5, struct.pack("<d", cell))
                )
                sheet += record(kind, struct.pack("<II", column, 0) + body)
        book = record(156, bytes(8) + wide("r1") + wide("S")) + record(144) + record(132)
        with zipfile.ZipFile(tmp_path / "a.xlsb", "w") as archive:
            archive.writestr("xl/workbook.bin", book)
            archive.writestr("xl/worksheets/sheet1.bin", sheet + record(146))
            archive.writestr(
                "xl/_rels/workbook.bin.rels",
                '<Relationships><Relationship Id="r1" Target="worksheets/sheet1.bin"/>'
                "</Relationships>",
            )
        return tmp_path / "a.xlsb"

    rows = {0: {0: "Date", 1: "PnL"}, 1: {0: "2024-01-02", 1: 1.5}}
    assert numbers(read(written(rows))) == [1.5]
    with pytest.raises(InputError, match="XFD1048576, more than the limit"):
        read(written(rows | {1048575: {16383: 1.0}}))


def test_full_width_characters(tmp_path):
    wide = {code: code + 0xFEE0 for code in range(33, 127) if chr(code) != ","}
    raw = read(text(tmp_path, "Date,VaR99\n2024/01/02,-1.5\n".translate(wide)))
    assert (raw.names, numbers(raw)) == (["Date", "VaR99"], [-1.5])
    assert str(read_dates(raw, 0, None)[0]) == "2024-01-02"


@pytest.mark.parametrize(
    ("names", "encoding"),
    [
        ("Дата,Прибыль", "cp1251"),
        ("Дата,Прибыль", "koi8_r"),
        ("日付,損益", "cp932"),
        ("日期,损益", "gbk"),
        ("日期,損益", "big5"),
        ("날짜,손익", "cp949"),
        ("Journée,Résultat à 1 jour (€)", "cp1252"),
        ("Päivä,Variação “Größe”", "cp1252"),
    ],
)
def test_code_pages_are_detected(tmp_path, names, encoding):
    assert read(text(tmp_path, f"{names}\n2024-01-02,1.5\n", encoding)).names == names.split(",")


@pytest.mark.parametrize(
    ("name", "encoding"),
    [("Акции", "cp1251"), ("金利", "cp932"), ("株式", "cp932"), ("利率", "gbk"), ("채권", "cp949")],
)
def test_a_doubtful_code_page_is_refused_with_the_right_choice(tmp_path, name, encoding):
    file = text(tmp_path, f"desk,pnl\n{name},1.5\n", encoding)
    with pytest.raises(InputError) as refusal:
        read(file)
    advised = re.search(rf"--encoding (\w+) if it says '{name}'", str(refusal.value))[1]
    assert read(file, encoding=advised).columns[0].to_pylist() == [name]


@pytest.mark.parametrize(
    "units", [",EUR k", "yyyy-mm-dd,%", ",(bp)", ",-", "Date,in Mio. €", ",'000"]
)
def test_a_row_of_units_is_left_out(tmp_path, units):
    for file in (
        text(tmp_path, f"Date,PnL\n{units}\n2024-01-01,1.5\n"),
        xlsx(tmp_path, [units.split(","), ROWS[0]]),
    ):
        raw = read(file)
        assert (raw.names, numbers(raw)) == (["Date", "PnL"], [1.5])
        assert "row 2: units" in str(raw.notes)


@pytest.mark.parametrize("name", ["q05", "alpha(1%)", "VaR 0.01", "1d VaR", "95%", "Риск 99"])
def test_headings_with_digits(tmp_path, name):
    raw = read(text(tmp_path, f"Report\nDate,{name}\n2024-01-02,1.5\n"))
    assert raw.names == ["Date", name]


def test_an_added_column_has_no_ticker(tmp_path):
    raw = read(text(tmp_path, "Price,Close,Ret\nTicker,XYZ,\nDate,,\n2024-01-02,1.5,0.1\n"))
    assert raw.names == ["Date", "Close", "Ret"]


@pytest.mark.parametrize(
    ("name", "day"),
    [
        ("Stichtag", "5. März 2024"),
        ("date de valeur", "mardi 5 mars 2024"),
        ("Fecha de cierre", "5 de marzo de 2024"),
        ("Дата", "5 марта 2024"),
        ("日付", "2024年3月5日"),
        ("Data di riferimento", "45356"),
    ],
)
def test_dates_in_other_languages(tmp_path, name, day):
    raw = read(text(tmp_path, f"PnL,{name}\n1.5,{day}\n"))
    assert find_date_column(raw, TableOptions(), set()) == 1
    assert str(read_dates(raw, 1, None)[0]) == "2024-03-05"


def test_a_dot_for_thousands_is_not_guessed(tmp_path):
    raw = read(text(tmp_path, "Date,Close\n2024-01-02,987\n2024-01-03,1.012\n"))
    with pytest.raises(InputError, match="--decimal point or --decimal comma"):
        numbers(raw)
    assert numbers(raw, "comma") == [987, 1012]
    raw = read(text(tmp_path, "Date,Close\n2024-01-02,987.000\n2024-01-03,1.012\n"))
    assert numbers(raw) == [987, 1.012]


def test_decimal_commas(tmp_path):
    raw = read(text(tmp_path, "Date;PnL\n02.01.2024;-1,5\n03.01.2024;\n04.01.2024;2,125\n"))
    np.testing.assert_equal(numbers(raw), [-1.5, np.nan, 2.125])
