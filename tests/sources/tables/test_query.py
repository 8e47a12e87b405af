"""SQL on a file's table, before its headings are interpreted."""

import subprocess
import sys
from datetime import date
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import tailcheck
from tailcheck.errors import InputError
from tailcheck.sources.confined_sql import SOURCE_SETTINGS
from tailcheck.sources.series.column import SeriesOptions, read_column
from tailcheck.sources.tables import raw
from tailcheck.sources.tables.raw import TableOptions, TableSource
from tailcheck.sources.tables.read import read_table
from tests.support import desk

GERMAN = "Datum;desk;pnl;var\n12.01.2024;007;-1.234,5;21.500\n15.01.2024;012;2,25;n/a\n"


@pytest.fixture
def file(tmp_path):
    def write(text):
        (tmp_path / "a.csv").write_text(text)
        return TableSource(tmp_path / "a.csv")

    return write


def queried(source, query, **options):
    table = read_table(source, TableOptions(query=query, **options))
    return [column.to_pylist() for column in table.columns]


def test_numbers_and_dates_are_typed_and_codes_are_not(file):
    query = "SELECT Datum + 1, desk, pnl * 1000, var / 2, var IS NULL FROM source"
    assert queried(file(GERMAN), query) == [
        [date(2024, 1, 13), date(2024, 1, 16)],
        ["007", "012"],
        [-1234500, 2250],
        [10750, None],
        [False, True],
    ]


def test_groups_unpivots_and_pivots_without_the_closing_total(file):
    source = file("date,NA,EU\n2024-01-02,1,2.5\n2024-01-03,3,4.5\nTotal,4,7.0\n")
    long = "(UNPIVOT source ON NA, EU INTO NAME desk VALUE pnl)"
    sums = f"SELECT desk, sum(pnl) FROM {long} GROUP BY desk ORDER BY desk"
    assert queried(source, sums) == [["EU", "NA"], [7, 4]]
    wide = f"PIVOT {long} ON desk USING sum(pnl) ORDER BY date"
    assert queried(source, wide)[1:] == [[2.5, 4.5], [1, 3]]


def test_times_of_day_keep_snapshots_in_order(file):
    source = file("date,pnl\n1/15/2024 9:30 AM,1\n1/15/2024 5:00 PM,2\n1/15/2024 12:10 AM,3\n")
    assert queried(source, "SELECT pnl FROM source ORDER BY date") == [[3, 1, 2]]


SERIES = {
    "percent": "date,Return %\n2024-01-02,1.25%\n2024-01-03,-0.5%\n",
    "percent and commas": "date;Return %\n2024-01-02;1,25%\n2024-01-03;-0,5%\n",
    "accounts": 'date,pnl\n13/01/2024,"($1,234.50)"\n14/01/2024,NA\n15/01/2024,7\n',
    "compact dates": "date,pnl\n20240102,1\n20240103,2\n",
    "serial dates": ",pnl\n45293,1\n45294,2\n",
    "zones": "date,pnl\n2024-01-02T23:30:00-05:00,1\n2024-01-03T00:30:00+09:00,2\n",
    "error cell": "date,pnl\n2024-01-02,#REF!\n2024-01-03,2\n",
    "open date": "date,pnl\n01/02/2024,1\n01/03/2024,2\n",
    "open mark": "date;pnl\n2024-01-02;1.234\n2024-01-03;2.345\n",
    "open mark and a version": "date;pnl;v\n2024-01-02;1.234;1.2\n2024-01-03;2.345;1.2\n",
}


@pytest.mark.parametrize("case", SERIES)
@pytest.mark.parametrize("query", ["SELECT * FROM source", "FROM source ORDER BY 1 DESC"])
def test_selecting_everything_changes_nothing(file, case, query):
    def outcome(query):
        try:
            column = read_column(file(SERIES[case]), SeriesOptions(column="#2", query=query))
        except InputError as error:
            return "--decimal" in str(error), "--date-order" in str(error)
        dates, values = column.series.dates.tolist(), column.series.values.tolist()
        return dates, values, bool(column.has_percent_signs), column.raw.warnings

    assert outcome(query) == outcome(None)
    assert (True in outcome(None)[:2]) == case.startswith("open")


def test_an_open_decimal_mark_is_named_and_settled(file):
    source, query = file(SERIES["open mark"]), "SELECT pnl * 2 FROM source"
    with pytest.raises(InputError, match="--decimal comma"):
        queried(source, query)
    assert queried(source, query, decimal="comma") == [[2468, 4690]]
    assert queried(source, query, decimal="point") == [[2.468, 4.69]]


def test_a_failure_lists_the_columns_by_usable_names(file):
    source = file(",pnl,PnL,pnl_2\n2024-01-02,1,2,x\n2024-01-03,3,4,y\n")
    listed = r'"column1" \(date\), "pnl" \(number\), "PnL_3" \(number\), "pnl_2" \(text\)'
    with pytest.raises(InputError, match=listed):
        queried(source, "SELECT loss FROM source")
    assert queried(source, "SELECT pnl + pnl_3 FROM source WHERE column1 > '2024-01-02'") == [[7]]


def test_a_file_without_headings(file):
    source = file("2024-01-02;Rates;1,5\n2024-01-03;Rates;2,5\n")
    assert queried(source, "SELECT column2, column3 * 2 FROM source") == [["Rates"] * 2, [3, 5]]
    assert queried(file("1.5,2\n3,4.5\n"), "SELECT column1 + column2 FROM source") == [[3.5, 7.5]]
    with pytest.raises(InputError, match="no row of column names"):
        queried(file("1,5\n2,5\n"), "SELECT column1 FROM source")


@pytest.mark.parametrize(
    "query",
    [
        "SELECT * FROM 'a.csv'",
        "SELECT * FROM read_text('a.csv')",
        "SELECT * FROM raw",
        "COPY source TO 'b.csv'",
        "ATTACH 'b.duckdb'",
        "SELECT 1; SELECT 2",
        "SELECT * FROM source WHERE false",
        "SELECT CAST(CASE WHEN range < 300000 THEN '1' ELSE 'x' END AS INT) FROM range(400000)",
        "",
    ],
)
def test_it_reads_nothing_else_and_writes_nothing(file, tmp_path, monkeypatch, query):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(InputError, match="the query"):
        queried(file(GERMAN), query)
    assert [path.name for path in tmp_path.iterdir()] == ["a.csv"]


def test_rows_and_memory_are_bounded(file, monkeypatch):
    monkeypatch.setattr(raw, "MOST_ROWS", 1000)
    monkeypatch.setitem(SOURCE_SETTINGS, "memory_limit", "30MB")
    with pytest.raises(InputError, match="more than 1,000 rows"):
        queried(file(GERMAN), "FROM range(1000000000000)")
    with pytest.raises(InputError, match="Out of Memory"):
        queried(file(GERMAN), "FROM range(100000000) ORDER BY hash(range)")


def test_a_frame_keeps_its_days_and_its_digits():
    days = pd.date_range("2024-01-02 00:30", periods=2, tz="Asia/Tokyo", name="cob")
    frame = pd.DataFrame({"level": np.float32([0.99, np.nan])}, days)
    query = "SELECT cob::DATE, level FROM source WHERE level = 0.99"
    assert queried(TableSource(Path("frame"), frame=frame), query) == [[date(2024, 1, 2)], [0.99]]


@pytest.mark.slow
def test_a_check_through_a_query_equals_that_of_the_clean_file(tmp_path, cli):
    clean = desk(250, 1)[["date", "loss", "var_99"]].round({"loss": 4, "var_99": 4})
    clean.to_csv(tmp_path / "a.csv", index=False)
    wanted = cli("check", tmp_path / "a.csv", "--view", "exceptions", "--format", "json").rows()
    horizons = [clean.assign(h=1), clean.assign(h=10, var_99=3 * clean["var_99"])]
    pd.concat(horizons).to_csv(tmp_path / "a.csv", index=False, sep=";", decimal=",")
    query = "SELECT * EXCLUDE h FROM source WHERE h = 1"
    found = tailcheck.check(tmp_path / "a.csv", query=query).sql("FROM exceptions")
    assert wanted and list(found["loss"]) == [row["loss"] for row in wanted]


@pytest.mark.slow
def test_without_a_query_no_database_is_loaded(tmp_path):
    desk(250, 1).to_csv(tmp_path / "a.csv", index=False)
    program = """import sys, tailcheck; tailcheck.check("a.csv")
assert not {"duckdb", "sqlalchemy", "prefect"} & set(sys.modules)"""
    subprocess.run([sys.executable, "-c", program], cwd=tmp_path, check=True)
