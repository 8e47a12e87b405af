"""A database that 0.1.0 wrote can be read, reported on and carried forward."""

from datetime import date

import duckdb
import pandas as pd
import pytest

from tests.compatibility import interface
from tests.compatibility.release import COLUMNS, INTERFACE, unpack
from tests.support import query

LAST_STORED, LAST_INPUT = date(2020, 6, 29), date(2020, 7, 13)
NEW_DAYS = 10


@pytest.fixture
def old(tmp_path):
    return unpack(tmp_path)


@pytest.fixture(scope="module")
def continued(tmp_path_factory, server):
    from tailcheck.flows.daily import daily

    project = unpack(tmp_path_factory.mktemp("continued"))
    daily(str(project.config), LAST_INPUT)
    return project


def select(view, source=None, where="true"):
    columns = ", ".join(f'"{column}"' for column in COLUMNS[view])
    return f"SELECT {columns} FROM {source or view} WHERE {where} ORDER BY ALL"


def rows(database, sql):
    with duckdb.connect(database, read_only=True) as connection:
        return connection.sql(sql).fetchall()


def test_the_database_holds_what_these_tests_need(old):
    ends = "SELECT book, model, max(date) FROM forecasts GROUP BY ALL ORDER BY ALL"
    assert rows(old.original, ends) == [
        ("market", "garch-t", LAST_STORED),
        ("market", "hs", LAST_STORED),
        ("rates", "reported", LAST_STORED),
    ]
    assert interface.views(old.original) == INTERFACE["views"]
    assert rows(old.original, "FROM alerts WHERE run_id = 2")
    for view in ("price_history", "forecast_history"):
        assert rows(old.original, f"FROM {view} WHERE replaced_by = 2")


@pytest.mark.parametrize("view", COLUMNS)
def test_sql_and_export_give_every_row(old, cli, view):
    expected = rows(old.original, select(view))

    shown = cli("sql", select(view), "--format", "json", "--config", old.config)
    assert shown.status == 0, shown.err
    assert [list(row.values()) for row in shown.rows()] == [
        [str(value) if isinstance(value, date) else value for value in row] for row in expected
    ]

    out = old.folder / "view.parquet"
    exported = cli("export", out, "--view", view, "--config", old.config)
    assert exported.status == 0, exported.err
    pd.testing.assert_frame_equal(
        query(old.original, select(view, f"'{out}'")),
        query(old.original, select(view)),
        check_dtype=False,
        check_exact=True,
    )
    assert rows(old.database, select(view)) == expected


def test_report_needs_no_run_first(old, cli):
    result = cli("report", "--config", old.config)
    assert result.status == 0, result.err
    page = (old.folder / "reports" / "index.html").read_text()
    assert all(name in page for name in ("market", "rates", "garch-t"))


def test_a_further_run_keeps_every_view_with_its_columns_first(continued):
    today = interface.views(continued.database)
    for view, columns in INTERFACE["views"].items():
        assert today[view][: len(columns)] == columns, view


def test_a_further_run_adds_the_new_days(continued):
    latest = "SELECT run_id, command, as_of, outcome FROM runs WHERE run_id > 2"
    assert rows(continued.database, latest) == [(3, "run", LAST_INPUT, "completed")]
    for view in ("forecasts", "monitoring", "frtb_history"):
        added = f"SELECT count(*) FROM {view} WHERE date > '{LAST_STORED}' GROUP BY book, model"
        assert rows(continued.database, added) == [(NEW_DAYS,)] * 3, view
    ends = "SELECT DISTINCT end_date FROM backtests WHERE block = 'all' AND test = 'verdict'"
    assert rows(continued.database, ends) == [(LAST_INPUT,)]


def test_a_further_run_still_gives_every_test_on_every_block(continued):
    """Only the keys: a release may correct the values."""
    keys = "SELECT book, model, block, test FROM backtests"
    after = rows(continued.database, keys)
    assert set(rows(continued.original, keys)) <= set(after)
    assert len(after) == len(set(after))


@pytest.mark.parametrize(
    ("view", "earlier"),
    [
        ("runs", "run_id <= 2"),
        ("alerts", "run_id <= 2"),
        ("light_history", "run_id <= 2"),
        ("price_history", f"date <= '{LAST_STORED}'"),
        ("prices", f"date <= '{LAST_STORED}'"),
        ("forecast_history", "replaced_by <= 2"),
        ("forecast_history", f"book = 'rates' AND date <= '{LAST_STORED}'"),
    ],
)
def test_a_further_run_keeps_the_past(continued, view, earlier):
    sql = select(view, where=earlier)
    assert rows(continued.database, sql) == rows(continued.original, sql) != []


def test_a_further_run_keeps_the_forecasts_and_rewrites_none_that_is_unchanged(continued):
    """A new release recomputes them, and on another machine the last digits may then differ."""
    earlier = select("forecasts", where=f"date <= '{LAST_STORED}'")
    pd.testing.assert_frame_equal(
        query(continued.database, earlier), query(continued.original, earlier), rtol=1e-4, atol=1e-9
    )
    ever = select("forecasts", "forecast_history", "run_id <= 2")
    assert rows(continued.database, ever) == rows(continued.original, ever)
    rewritten = select("forecasts", "forecast_history", "replaced_by = 3")
    assert not rows(continued.database, f"({rewritten}) INTERSECT ({select('forecasts')})")
