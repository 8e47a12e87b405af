"""Queries on SQLite, a DuckDB file and a real PostgreSQL server."""

import socket
import sqlite3
import sys
import traceback
from contextlib import closing
from datetime import date, datetime
from pathlib import Path
from types import SimpleNamespace

import duckdb
import pytest

from tailcheck.errors import InputError, TailcheckError
from tailcheck.sources import databases
from tailcheck.sources.databases import fetch_table, require_no_password, resolved_url, shown_url
from tailcheck.sources.tables import raw
from tailcheck.sources.tables.raw import TableSource
from tests.sources.postgres import PASSWORD, free_port, postgres_server

FILL = """
DROP TABLE IF EXISTS pnl;
CREATE TABLE pnl (day DATE, desk TEXT, pnl DECIMAL(12, 2), es DOUBLE PRECISION);
INSERT INTO pnl VALUES ('2024-01-02', '007', -10.25, NULL), ('2024-01-03', 'a:b 5%', 3, NULL),
    ('2024-01-04', ':since', NULL, NULL)
"""


def fetch(url, query, *more):
    return fetch_table(url, query, TableSource(Path(shown_url(url))), *more)


@pytest.fixture(scope="module")
def running():
    with postgres_server() as server:
        yield server


@pytest.fixture
def postgres(running, monkeypatch):
    monkeypatch.setenv("TAILCHECK_DB_PASSWORD", PASSWORD)
    running.execute(FILL)
    return running


@pytest.fixture
def sqlite(tmp_path):
    path = tmp_path / "it's #1.db"
    with closing(sqlite3.connect(path)) as connection:
        connection.executescript(FILL)
    return SimpleNamespace(url=f"sqlite:///{path}", path=path)


@pytest.fixture
def duck(tmp_path):
    path = tmp_path / "it's #1.duckdb"
    with duckdb.connect(path) as connection:
        connection.execute(FILL)
    return SimpleNamespace(url=f"duckdb:///{path}", path=path)


@pytest.fixture(params=["sqlite", "duck", pytest.param("postgres", marks=pytest.mark.slow)])
def url(request):
    return request.getfixturevalue(request.param).url


def test_values_arrive_as_they_are_stored(url):
    table = fetch(url, "SELECT * FROM pnl ORDER BY day; -- all of it").to_pydict()
    assert list(map(str, table["day"])) == ["2024-01-02", "2024-01-03", "2024-01-04"]
    assert table["desk"] == ["007", "a:b 5%", ":since"]
    assert table["pnl"] == [-10.25, 3, None] and table["es"] == [None] * 3


def test_since_is_bound_outside_literals_and_comments(url):
    query = """SELECT desk FROM pnl -- it's :since; or :later
        WHERE day >= :since AND :since <= day AND (desk LIKE '%:b 5%' OR desk IN (':since', '007'))
        AND desk <> ' :x;' ORDER BY day"""
    assert len(fetch(url, query)) == 3
    assert fetch(url, query, date(2024, 1, 3))["desk"].to_pylist() == ["a:b 5%", ":since"]
    assert len(fetch(url, "SELECT * FROM pnl WHERE desk LIKE '%5%'", date(2030, 1, 1))) == 1
    if not url.startswith("sqlite"):
        cast = "SELECT day::date FROM pnl WHERE day >= :since::date"
        assert len(fetch(url, cast, date(2024, 1, 4))) == 1


def test_no_rows_keep_their_columns(url):
    table = fetch(url, "SELECT day, pnl FROM pnl WHERE day >= :since", date(2030, 1, 1))
    assert (len(table), table.column_names) == (0, ["day", "pnl"])


@pytest.mark.parametrize(
    "query",
    [
        "DELETE FROM pnl",
        "SELECT 1; DELETE FROM pnl",
        "WITH old AS (SELECT 1) DELETE FROM pnl",
        "WITH gone AS (DELETE FROM pnl RETURNING *) SELECT * FROM gone",
        "SELECT nothing_like_it FROM pnl",
        "",
    ],
)
def test_a_bad_query_is_refused_and_writes_nothing(url, query):
    with pytest.raises(InputError, match="the query"):
        fetch(url, query)
    assert len(fetch(url, "SELECT * FROM pnl")) == 3


def test_an_endless_result_stops_at_the_limit(url, monkeypatch):
    monkeypatch.setattr(raw, "MOST_ROWS", 1000)
    query = """WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < 2000)
        SELECT a.i FROM n a, n b, n c, pnl WHERE day >= :since"""
    with pytest.raises(InputError, match="more than 1,000 rows"):
        fetch(url, query)


@pytest.mark.parametrize("batch", [1, 100])
def test_a_column_of_mixed_types(sqlite, monkeypatch, batch):
    monkeypatch.setattr(databases, "BATCH_ROWS", batch)
    table = fetch(sqlite.url, "VALUES (NULL, 1), (1.234, 2.5), ('n/a', NULL), (7, 3)")
    mixed, figures = (column.to_pylist() for column in table.columns)
    assert [mixed[0], float(mixed[1]), *mixed[2:]] == [None, 1.234, "n/a", "7"]
    assert figures == [1, 2.5, None, 3]


@pytest.mark.parametrize("kind", ["sqlite", "duckdb"])
def test_a_missing_or_foreign_file(tmp_path, kind):
    path = tmp_path / "risk.db"
    with pytest.raises(InputError, match="does not exist"):
        fetch(f"{kind}:///{path}", "SELECT 1")
    assert not list(tmp_path.iterdir())
    path.write_text("date,pnl\n" * 100)
    with pytest.raises(InputError, match="not a"):
        fetch(f"{kind}:///{path}", "SELECT * FROM pnl")


def test_a_locked_file_is_no_fault_of_the_input(sqlite):
    with closing(sqlite3.connect(sqlite.path)) as writer:
        writer.execute("BEGIN EXCLUSIVE")
        with pytest.raises(TailcheckError, match="locked") as raised:
            fetch(f"{sqlite.url}?timeout=0.05", "SELECT * FROM pnl")
    assert raised.value.exit_status == 1


@pytest.mark.parametrize("is_silent", [False, pytest.param(True, marks=pytest.mark.slow)])
def test_a_server_that_is_down_or_silent(monkeypatch, is_silent):
    monkeypatch.setattr(databases, "CONNECT_SECONDS", 2)
    with socket.create_server(("127.0.0.1", 0)) as silent:
        port = silent.getsockname()[1] if is_silent else free_port()
        with pytest.raises(TailcheckError, match="cannot be read") as raised:
            fetch(f"postgresql://risk@127.0.0.1:{port}/risk", "SELECT 1")
    assert raised.value.exit_status == 1


def test_a_bad_url_or_a_missing_driver(monkeypatch):
    monkeypatch.setitem(sys.modules, "psycopg", None)
    for url, message in {
        "risk.db": "cannot be understood",
        "sqlite://": "names no file",
        "postgresq://127.0.0.1/risk": "knows no database 'postgresq'",
        "postgres://127.0.0.1:1/risk": r'pip install "tailcheck\[postgres\]"',
    }.items():
        with pytest.raises(InputError, match=message):
            fetch(url, "SELECT 1")


@pytest.mark.parametrize(
    "url",
    [
        "postgresql://risk:hunter2@127.0.0.1:1/risk",
        "postgresql://risk:a@/?hunter2@127.0.0.1:1/risk",
        "postgresql://risk@127.0.0.1:1/risk?sslmode=require&password=hunter2",
        "mssql+pyodbc:///?odbc_connect=SERVER%3D127.0.0.1%3BPWD%3Dhunter2",
        "host=127.0.0.1 password = hunter2",
    ],
)
def test_a_password_in_the_url_is_refused_and_not_repeated(url):
    for refuse in (require_no_password, lambda url: fetch(url, "SELECT 1")):
        with pytest.raises(ValueError, match="TAILCHECK_DB_PASSWORD") as raised:
            refuse(url)
        assert "hunter2" not in str(raised.value)


def test_only_relative_files_are_resolved():
    folder = Path("/project")
    assert (
        resolved_url("sqlite:///a/b.db?timeout=1", folder) == "sqlite:////project/a/b.db?timeout=1"
    )
    assert resolved_url("duckdb:///b.duckdb", folder) == "duckdb:////project/b.duckdb"
    for url in ("sqlite:////data/b.db", "postgresql://risk@127.0.0.1:5432/risk?passfile=a"):
        assert resolved_url(url, folder) == require_no_password(url) == url


@pytest.mark.slow
def test_the_password_comes_from_the_environment_and_is_never_shown(postgres, monkeypatch):
    with pytest.raises(InputError) as echoed:
        fetch(postgres.url, f"SELECT CAST('{PASSWORD}' AS integer)")
    assert "***" in str(echoed.value) and PASSWORD not in str(echoed.value)
    wrong = "not " + "the one"
    monkeypatch.setenv("TAILCHECK_DB_PASSWORD", wrong)
    with pytest.raises(TailcheckError, match="authentication failed") as raised:
        fetch(postgres.url, "SELECT 1")
    assert wrong not in "".join(traceback.format_exception(raised.value))
    with pytest.raises(InputError, match="RISK_PASSWORD is not set"):
        fetch(postgres.url, "SELECT 1", None, "RISK_PASSWORD")
    monkeypatch.setenv("RISK_PASSWORD", PASSWORD)
    assert len(fetch(postgres.url, "SELECT 1", None, "RISK_PASSWORD")) == 1


@pytest.mark.slow
def test_postgres_is_read_only_and_gives_plain_values(postgres):
    postgres.execute("CREATE SEQUENCE counter")
    with pytest.raises(InputError, match="read-only transaction"):
        fetch(postgres.url, "SELECT nextval('counter')")
    query = """SELECT timestamptz '2024-01-02 23:30+00' AS at, 12345678901234567890123 AS code,
        0.1::numeric AS tenth, 0.99::real AS level, $$ :since; $$ AS quoted"""
    assert fetch(postgres.url, query).to_pylist() == [
        {
            "at": datetime(2024, 1, 2, 23, 30),
            "code": "12345678901234567890123",
            "tenth": 0.1,
            "level": 0.99,
            "quoted": " :since; ",
        }
    ]
