import csv
import io
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tailcheck.errors import InputError
from tailcheck.sources.desks.headings import meaning_of
from tailcheck.sources.desks.options import DeskOptions
from tailcheck.sources.desks.read import read_desks
from tailcheck.sources.tables import text
from tailcheck.sources.tables.raw import TableSource
from tests.support import desk

CLEAN = desk(60, understated=1.5)
DATES = [
    "%Y-%m-%d",
    "%d/%m/%Y",
    "%m/%d/%Y",
    "%d.%m.%Y",
    "%d-%b-%y",
    "%B %d, %Y",
    "%Y%m%d",
    "%Y-%m-%dT23:30:00-05:00",
    "%d/%m/%y",
    "serial",
]
HEADINGS = {
    "date": ["date", "COB Date", "As Of", "BUSINESS_DATE"],
    "desk": ["Desk", "Trading desk", "book"],
    "loss": ["loss", "Hypothetical P&L", "HPL", "PnL"],
    "var_99": ["var_99", "VaR (99%)", "VaR99", "99% VaR", "VaR 1%"],
    "var_975": ["VaR 97.5", "VAR_975", "1d VaR 97,5% (EUR)"],
    "es_975": ["ES 97.5", "es975", "Expected Shortfall 97.5%"],
    "pit": ["PIT", "p-value"],
}


def read(path, **options):
    return read_desks(TableSource(path), DeskOptions(**options), "one")


def saved(folder, frame):
    frame.to_csv(folder / "desk.csv", index=False)
    return folder / "desk.csv"


def assert_reads_as(record, frame):
    assert record.dates.tolist() == list(frame["date"].dt.date)
    assert set(record.columns) == set(frame.columns) - {"date", "desk"}
    for name, values in record.columns.items():
        np.testing.assert_allclose(values, frame[name], rtol=1e-12, atol=1e-12, err_msg=name)


@pytest.mark.slow
@settings(max_examples=200)
@given(st.data())
def test_a_table_in_any_form_reads_back_the_same(tmp_path, data):
    def pick(*choices):
        return data.draw(st.sampled_from(choices))

    frames = {"Crédit; EU": CLEAN.copy(), 'Rates, "long"': desk(45, 1)}
    frames["Crédit; EU"].loc[7, "var_99"] = np.nan
    table = pd.concat([frame.assign(desk=name) for name, frame in frames.items()])
    names = {column: pick(*choices) for column, choices in HEADINGS.items()}
    table["loss"] *= 1 if names["loss"] == "loss" else -1
    table["pit"] = table["pit"] if names["pit"] == "PIT" else 1 - table["pit"]
    table[["var_99", "var_975", "es_975"]] *= pick(1, -1)
    mark, group = pick((".", ""), (".", ","), (".", "'"), (",", ""), (",", "."), (",", " "))
    positive, negative = pick(
        ("{}", "-{}"), ("{}", "({})"), ("${}", "-${}"), ("{} €", "-{} €"), (" {} ", "{}-")
    )
    missing, spelling, percent = pick("", "#N/A", "null", "."), pick(*DATES), pick(False, True)

    def written(column, value):
        if column == "date":
            return (
                str((value - pd.Timestamp("1899-12-30")).days)
                if spelling == "serial"
                else value.strftime(spelling)
            )
        if column == "pit":
            return (f"{100 * value:.4f}%" if percent else f"{value:.6f}").replace(".", mark)
        if column == "desk" or np.isnan(value):
            return value if column == "desk" else missing
        digits = f"{abs(value):,.2f}".translate({ord(","): group, ord("."): mark})
        return (negative if value < 0 else positive).format(digits)

    order = data.draw(st.permutations(list(names)))
    rows = [[written(column, row[column]) for column in order] for row in table.to_dict("records")][
        :: pick(1, -1)
    ]
    rows[20:20] = pick([], [[]], [[""] * 7])
    rows = [
        *pick([], [["Backtesting report"], []], [["Run on", "2024-01-31"]]),
        [names[c] for c in order],
        *rows,
    ]
    file = tmp_path / "table"
    if pick("text", "text", "text", "xlsx") == "xlsx":
        book = openpyxl.Workbook()
        for row in rows:
            book.active.append(row)
        book.save(file)
    else:
        csv.writer(
            buffer := io.StringIO(),
            delimiter=pick(",", ";", "\t"),
            lineterminator=pick("\n", "\r\n"),
        ).writerows(rows)
        file.write_bytes(
            buffer.getvalue().encode(pick("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"))
        )
    records = read(file).records
    assert [record.book for record in records] == list(frames)
    for record in records:
        assert_reads_as(record, frames[record.book])


@pytest.mark.parametrize("suffix", ["xlsx", "parquet"])
def test_typed_cells(tmp_path, suffix):
    file = tmp_path / f"desk.{suffix}"
    getattr(CLEAN.set_index("date"), "to_excel" if suffix == "xlsx" else "to_parquet")(file)
    assert_reads_as(read(file).records[0], CLEAN)


def test_empty_weekends_are_left_out(tmp_path):
    every_day = CLEAN.set_index("date").asfreq("D").reset_index()
    assert_reads_as(read(saved(tmp_path, every_day)).records[0], CLEAN)


def test_two_kinds_of_pnl_with_opposite_signs_are_read_with_a_warning(tmp_path):
    assert "opposite signs" in read(saved(tmp_path, CLEAN.eval("APL = loss"))).warnings[-1]


def test_a_rounded_pit_is_named(tmp_path):
    assert "rounded to 3 decimals" in str(read(saved(tmp_path, CLEAN.round({"pit": 3}))).notes)


def test_a_stray_byte_or_a_second_spelling_does_not_split_a_desk_silently(tmp_path):
    file = saved(tmp_path, CLEAN.assign(desk=["crédit"] + ["Crédit"] * 59))
    assert read(file).warnings == ["'Crédit' and 'crédit' are taken as two desks"]
    file.write_bytes(file.read_bytes().replace("é".encode(), b"\xe9", 1))
    with pytest.raises(InputError, match="row 2 is not UTF-8"):
        read(file)


def test_another_code_page_is_named_by_the_user(tmp_path):
    CLEAN.assign(desk="Łódź").to_csv(tmp_path / "a.csv", index=False, encoding="cp1250")
    assert "--encoding" in read(tmp_path / "a.csv").notes[0]
    assert read(tmp_path / "a.csv", encoding="cp1250").records[0].book == "Łódź"


@pytest.mark.parametrize(
    "heading, role",
    [
        ("APL", "actual_loss"),
        ("Actual P&L", "actual_loss"),
        ("RTPL", "theoretical_loss"),
        ("Stressed VaR 99", "stressed_var"),
        ("variance", None),
    ],
)
def test_headings(heading, role):
    assert getattr(meaning_of(heading), "role", None) == role


@pytest.mark.parametrize(
    "frame, message",
    [
        (CLEAN.rename(columns={"var_99": "VaR"}), "--level"),
        (CLEAN.assign(pit=1 - CLEAN["pit"]), "--p-value"),
        (CLEAN.rename(columns={"pit": "p-value"}), "--pit"),
        (CLEAN.assign(var_99=CLEAN["var_99"] * np.where(CLEAN.index < 20, -1, 1)), "--var-sign"),
        (
            CLEAN.rename(columns={"var_99": "var_975", "var_975": "var_99"}).drop(columns="es_975"),
            "level is higher",
        ),
        (CLEAN.assign(pit=100 * CLEAN["pit"]), "row 2, column 'pit'"),
        (CLEAN.astype(str).replace(str(CLEAN["loss"][3]), "oops"), "row 5, column 'loss': 'oops'"),
        (pd.concat([CLEAN, CLEAN[:1].assign(loss=5)]), "rows 2 and 62"),
        (CLEAN[["date", "loss"]], "--var NAME"),
        (CLEAN[:0], "no rows"),
    ],
)
def test_what_is_uncertain_or_wrong_stops_with_its_remedy(tmp_path, frame, message):
    with pytest.raises(InputError, match=message):
        read(saved(tmp_path, frame))


def test_a_var_that_forecasts_a_gain_keeps_its_sign(tmp_path):
    gains = pd.DataFrame(
        {"date": CLEAN["date"], "loss": CLEAN["loss"] - 1e6, "var_99": CLEAN["var_99"] - 1e6}
    )
    with pytest.raises(InputError, match="--var-sign"):
        read(saved(tmp_path, gains))
    assert_reads_as(read(saved(tmp_path, gains), var_sign="positive").records[0], gains)
    mixed = pd.concat([gains[:2], CLEAN[gains.columns][2:]])
    assert_reads_as(read(saved(tmp_path, mixed)).records[0], mixed)


@pytest.mark.parametrize(
    "name, flags, test, days, exceptions",
    [
        (
            "esback_risk_forecasts.csv",
            "--pnl r --var q --es e --level 0.975",
            "binomial_975",
            4527,
            155,
        ),
        ("vartests_example.xlsx", "--level 0.99", "binomial_99", 691, 7),
    ],
)
def test_files_from_other_packages(cli, reference, name, flags, test, days, exceptions):
    result = cli(
        "check", reference / "desks" / name, *flags.split(), "--tests", test, "--format", "json"
    )
    assert [result.rows()[0][key] for key in ("block", "n", "statistic")] == [
        "all",
        days,
        exceptions,
    ]
    assert "written as a negative number" in result.err


def workbook_with_sheet(folder, pieces):
    CLEAN.to_excel(folder / "good.xlsx")
    with (
        zipfile.ZipFile(folder / "good.xlsx") as good,
        zipfile.ZipFile(folder / "bad.xlsx", "w", zipfile.ZIP_DEFLATED, compresslevel=1) as bad,
    ):
        for name in good.namelist():
            with bad.open(name, "w", force_zip64=True) as part:
                for piece in pieces if "sheet1" in name else [good.read(name)]:
                    part.write(piece)
    return folder / "bad.xlsx"


@pytest.mark.parametrize(
    "pieces",
    [
        [b" " * 10_000_000] * 101,
        [
            b'<worksheet><sheetData><row><c r="A1"><v>1</v></c><c r="XFD1048576"><v>1</v>'
            b"</c></row></sheetData></worksheet>"
        ],
    ],
    ids=["a gigabyte", "a far cell"],
)
def test_a_small_workbook_that_would_fill_memory_is_refused(tmp_path, pieces):
    with pytest.raises(InputError, match="more than the limit"):
        read(workbook_with_sheet(tmp_path, pieces))


def test_a_text_file_past_the_row_limit_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(text, "MOST_ROWS", 50)
    with pytest.raises(InputError, match="limit of 50 rows"):
        read(saved(tmp_path, CLEAN))


@settings(max_examples=150)
@given(st.integers(0, 600), st.integers(0, 30), st.binary(max_size=6), st.sampled_from([None, 300]))
def test_a_damaged_file_is_read_or_refused_and_never_crashes(tmp_path, place, cut, inserted, end):
    content = CLEAN[:12].to_csv(index=False).encode()
    (tmp_path / "a.csv").write_bytes((content[:place] + inserted + content[place + cut :])[:end])
    try:
        assert len(read(tmp_path / "a.csv").records[0]) <= 12
    except InputError as error:
        assert "a.csv" in str(error)
