"""A stack holds what its files hold when they are read one by one."""

import io
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tailcheck.errors import InputError
from tailcheck.sources.parts.files import Part, files_of, parts_of_file
from tailcheck.sources.parts.stacks import read_stacks
from tailcheck.sources.tables.dates import AmbiguousDates, read_dates
from tailcheck.sources.tables.numbers import read_numbers
from tailcheck.sources.tables.raw import TableOptions, TableSource
from tailcheck.sources.tables.read import read_table

SOURCE = TableSource(Path("feed"))
DAY = "desk,pnl,var_99\nRates,1.5,2.5\nFX,-1.5,3.5\n"


def stacks(files, **options):
    parts = [
        Part(Path(name), text.encode() if isinstance(text, str) else text)
        for name, text in files.items()
    ]
    return read_stacks(parts, SOURCE, TableOptions(**options))


def cells(raw, name):
    return raw.columns[raw.find(name)].to_pylist()


def saved(frame, kind, **keywords):
    file = io.BytesIO()
    getattr(frame, f"to_{kind}")(file, index=False, **keywords)
    return file.getvalue()


LINES = st.sampled_from(
    [
        *["2024-10-01,1.5,2", "2024-10-02, -3 ,4"] * 4,
        '2024-10-03,"1,200.5",2',
        '2024-10-03,"1\n2",2',
        '2024-10-03,1"2,2',
        "2024-10-04,#REF!,2",
        "Total,1,2",
        "date,pnl,var_99",
        "End of report",
        ",,",
        "",
    ]
)
FILES = st.tuples(
    st.sampled_from(["", "", "Run 7\n", "Run 12\n\n", "\ufeff"]),
    st.lists(LINES, max_size=4),
    st.sampled_from(["\n", "\r\n", "\r"]),
    st.sampled_from(["", "\n", "\n\n"]),
)


@settings(max_examples=60, derandomize=True, deadline=None)
@given(st.lists(FILES, min_size=1, max_size=6))
def test_a_stack_equals_its_files(drawn):
    files = {
        f"{number}.csv": (
            "\n".join([f"{top}date,pnl,var_99", "2024-09-30,1,2", *lines]) + end
        ).replace("\n", newline)
        for number, (top, lines, newline, end) in enumerate(drawn)
    }
    alone = [
        read_table(TableSource(Path(name), content=text.encode()), TableOptions())
        for name, text in files.items()
    ]
    [raw] = stacks(files)
    assert raw.rows.tolist() == [row for one in alone for row in one.rows]
    assert raw.part_of_row.tolist() == [i for i, one in enumerate(alone) for _ in one.rows]
    for name in raw.names:
        assert cells(raw, name) == [cell for one in alone for cell in cells(one, name)]
    if len(alone) == 1:
        assert (raw.notes, raw.warnings) == (alone[0].notes, alone[0].warnings)


def test_errors_name_their_own_file_and_row():
    files = {"a.csv": DAY, "b.csv": DAY.replace("3.5", "#REF!"), "c.csv": DAY.replace("-1.5", "x")}
    [raw] = stacks(files)
    assert "the first #REF! in row 3 of b.csv" in raw.warnings[0]
    raw.cut(raw.part_of_row == 0, "sent before")
    assert raw.warnings
    raw.cut(raw.part_of_row == 1, "sent before")
    assert not raw.warnings
    with pytest.raises(InputError, match=r"^c\.csv: row 3, column 'pnl'"):
        read_numbers(raw, [1], None)


@pytest.mark.parametrize("bad", ["", "failed,sorry\n", DAY + "EQ,1\n", DAY + "A,1\nB,1,2,3\n"])
def test_a_bad_part_raises_its_own_error(bad):
    with pytest.raises(InputError) as alone:
        read_table(TableSource(Path("b.csv"), content=bad.encode()), TableOptions())
    with pytest.raises(InputError) as together:
        stacks({"a.csv": DAY, "b.csv": bad, "c.csv": DAY})
    assert str(together.value) == str(alone.value)


@pytest.mark.parametrize("empty", ["desk,pnl,var_99\n", "Date;Close\n"])
def test_a_part_with_headings_only_is_left_out(empty):
    [raw] = stacks({"a.csv": DAY, "b.csv": empty, "c.csv": DAY})
    assert raw.part_indexes == [0, 2]


@pytest.mark.parametrize("first", ["EQ,n/a,n/a", "EQ,1.50 EUR,EUR 2.50"])
def test_an_undated_first_row_is_not_taken_for_the_headings(first):
    [raw] = stacks({"a.csv": DAY.replace("Rates", f"{first}\nRates")})
    assert cells(raw, "desk") == ["EQ", "Rates", "FX"]


def test_one_file_settles_the_decimal_mark_of_another():
    [raw] = stacks({"a.csv": "desk;pnl\nA;1,234\n", "b.csv": "desk;pnl\nA;1,5\n"})
    assert read_numbers(raw, [1], None)[1].tolist() == [1.234, 1.5]


def test_formats_share_a_stack_and_other_headings_do_not():
    frame = pd.DataFrame({"date": pd.to_datetime(["2024-10-01"]), "pnl": [1.234]})
    files = {kind: saved(frame, kind) for kind in ("parquet", "csv", "excel")}
    first, second = stacks({"whole": saved(frame.assign(pnl=7), "parquet"), "day": DAY, **files})
    assert (first.part_indexes, second.part_indexes) == ([0, 2, 3, 4], [1])
    assert read_numbers(first, [1], None)[1].tolist() == [7, 1.234, 1.234, 1.234]
    assert set(read_dates(first, 0, None).astype(str)) == {"2024-10-01"}


@pytest.mark.parametrize(
    "name",
    [
        "pnl_2024-10-21.csv",
        "var99_20241021_183000.csv",
        "20241021183000.csv",
        "pnl 21.10.2024.csv",
        "pnl_10-21-2024.csv",
        "pnl21102024.csv",
        "var_99_21Oct2024.csv",
        "var 99 Oct 21, 2024.csv",
        "pnl_21-Oct-24.csv",
        "2024-12-31/pnl_2024_10_21.csv",
        "2024-10-21/risk/pnl.csv",
        "2024/10/21/pnl.csv",
        "2024-10/21.csv",
        "year=2024/month=10/day=21/part-0.csv",
        "date=2024-10-21/part-20241022.csv",
        "pnl_20241021.zip/pnl.csv",
    ],
)
def test_the_date_comes_from_the_path(name):
    [raw] = stacks({name: DAY})
    assert raw.names == ["desk", "pnl", "var_99", "date"]
    assert cells(raw, "date") == ["2024-10-21"] * 2
    assert "taken from" in raw.notes[-1]


def test_the_date_comes_from_a_title():
    files = {f"{n}.csv": f"Backtest as of {n} October 2024\n\n{DAY}" for n in (9, 10)}
    rows = [["COB", pd.Timestamp("2024-10-11"), ""], *(line.split(",") for line in DAY.split())]
    [raw] = stacks(files | {"c.xlsx": saved(pd.DataFrame(rows), "excel", header=False)})
    assert cells(raw, "date")[::2] == ["2024-10-09", "2024-10-10", "2024-10-11"]


def test_a_title_that_disagrees_with_the_name_is_noted():
    [raw] = stacks({"p_2024-10-02.csv": f"COB 2024-10-01\n{DAY}"})
    assert "its title says 2024-10-01" in raw.notes[-1]


def test_an_ambiguous_date_is_never_guessed():
    with pytest.raises(AmbiguousDates, match=r"^p_01-02-2024\.csv: .*--date-order dmy"):
        stacks({"p_01-02-2024.csv": DAY})
    with pytest.raises(InputError, match="two dates"):
        stacks({"p_20240201_run_20240202.csv": DAY})
    assert cells(stacks({"p_01-02-2024.csv": DAY}, date_order="mdy")[0], "date")[0] == "2024-01-02"
    [raw] = stacks({"p_01-02-2024.csv": DAY, "p_13-02-2024.csv": DAY})
    assert cells(raw, "date")[0] == "2024-02-01"


@pytest.mark.parametrize(
    ("text", "is_one_day"),
    [
        ("pnl,var_99\n1,2\n", True),
        ("unit,pnl,var_99\nA,1,2\nB,3,4\n", True),
        ("desk,pnl,var_99\n101,1,2\n102,3,4\n", True),
        ("desk,model,pnl,var_99\nA,x,1,2\nA,y,1,3\nB,x,2,4\nB,y,2,5\n", True),
        ("pnl,var_99\n1,2\n3,4\n", False),
        ("desk,pnl,var_99,size\nA,1,2,EUR 5\nA,3,4,EUR 6\n", False),
        ("obs,pnl,var_99\nt1,1,2\nt2,3,4\n", False),
        ("desk,pnl,var_99\nA,1,2\nB,3,4\nA,5,6\nB,7,8\n", False),
    ],
)
def test_an_undated_history_stays_undated(text, is_one_day):
    [raw] = stacks({"backtest_2024-10-01.csv": text})
    assert ("date" in raw.names) == is_one_day


def test_a_feed_remembers_the_order_that_its_names_have_shown():
    source = TableSource(Path("feed"), conventions={})
    for name in ("p_31-01-2024.csv", "p_01-02-2024.csv"):
        [raw] = read_stacks([Part(Path(name), DAY.encode())], source, TableOptions())
    assert cells(raw, "date")[0] == "2024-02-01"


def test_a_dated_part_gains_no_second_date():
    [raw] = stacks({"date=2024-10-02/p_2024-10-02.csv": "cob,pnl\n2024-10-01,1\n"})
    assert raw.names == ["cob", "pnl"]


def test_partitioned_parquet_gives_back_its_frame(tmp_path):
    frame = pd.DataFrame({"pnl": np.arange(4.0), "desk": ["FX/EM", "Rates EU"] * 2})
    frame["date"] = ["2024-10-01"] * 2 + ["2024-10-02"] * 2
    frame.to_parquet(tmp_path, partition_cols=["desk", "date"])
    parts = [part for file in files_of([tmp_path], SOURCE) for part in parts_of_file(file, SOURCE)]
    [raw] = read_stacks(parts, SOURCE, TableOptions())
    read = pd.DataFrame({name: cells(raw, name) for name in raw.names})
    assert read.sort_values("pnl").to_dict("list") == frame.to_dict("list")


def test_a_query_runs_on_each_part():
    files = {f"p_2024-10-0{day}.csv": DAY for day in (1, 2)}
    [raw] = stacks(files, query="SELECT sum(pnl) AS pnl, count(*) AS n FROM source")
    assert [int(n) for n in cells(raw, "n")] == [2, 2]
    assert cells(raw, "date") == ["2024-10-01", "2024-10-02"]
