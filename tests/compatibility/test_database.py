"""A database that an earlier release wrote can be read, reported on and carried forward."""

from datetime import date
from functools import cache

import duckdb
import pandas as pd
import pytest

from tests.compatibility import interface
from tests.compatibility.release import RELEASES
from tests.notices.receivers import webhook
from tests.support import query

LAST_STORED, LAST_INPUT = date(2020, 6, 29), date(2020, 7, 13)
NEW_DAYS = 10
PAST = f"date <= '{LAST_STORED}'"

each_release = pytest.mark.parametrize("release", RELEASES, ids=str)
releases_with_rules = pytest.mark.parametrize("release", RELEASES[1:], ids=str)


@pytest.fixture
def old(release, tmp_path):
    return release.unpack(tmp_path)


@pytest.fixture(scope="module")
def further_run(tmp_path_factory, server):
    """A release's project after one more run, made once. `posted` is what its webhook got."""
    from tailcheck.flows.daily import daily

    @cache
    def run(release):
        project = release.unpack(tmp_path_factory.mktemp("continued"))
        with webhook() as hook:
            settings = project.config.read_text()
            project.config.write_text(f'{settings}\n[alerts]\nwebhook = "{hook.url}"\n')
            daily(str(project.config), LAST_INPUT)
        project.posted = hook.received
        return project

    return run


@pytest.fixture
def continued(release, further_run):
    return further_run(release)


def rows(database, sql):
    with duckdb.connect(database, read_only=True) as connection:
        return connection.sql(sql).fetchall()


def models(release):
    desks = [(desk, "reported") for desk in release.desks]
    return sorted([("market", "garch-t"), ("market", "hs"), *desks])


@each_release
def test_the_database_holds_what_these_tests_need(release, old):
    ends = "SELECT book, model, max(date) FROM forecasts GROUP BY ALL ORDER BY ALL"
    assert rows(old.original, ends) == [
        (book, model, LAST_STORED) for book, model in models(release)
    ]
    assert interface.views(old.original) == release.interface["views"]
    assert rows(old.original, "FROM alerts WHERE run_id = 2")
    for view in ("price_history", "forecast_history"):
        assert rows(old.original, f"FROM {view} WHERE replaced_by = 2")


@pytest.mark.parametrize(
    ("release", "view"),
    [(release, view) for release in RELEASES for view in release.columns],
    ids=str,
)
def test_sql_and_export_give_every_row(release, old, cli, view):
    expected = rows(old.original, release.select(view))

    shown = cli("sql", release.select(view), "--format", "json", "--config", old.config)
    assert shown.status == 0, shown.err
    assert [list(row.values()) for row in shown.rows()] == [
        [str(value) if isinstance(value, date) else value for value in row] for row in expected
    ]

    out = old.folder / "view.parquet"
    exported = cli("export", out, "--view", view, "--config", old.config)
    assert exported.status == 0, exported.err
    pd.testing.assert_frame_equal(
        query(old.original, release.select(view, f"'{out}'")),
        query(old.original, release.select(view)),
        check_dtype=False,
        check_exact=True,
    )
    assert rows(old.database, release.select(view)) == expected


@each_release
def test_report_needs_no_run_first(release, old, cli):
    result = cli("report", "--config", old.config)
    assert result.status == 0, result.err
    page = (old.folder / "reports" / "index.html").read_text()
    assert all(name in page for name in ("market", "garch-t", *release.desks))


@pytest.mark.slow
@each_release
def test_a_further_run_keeps_every_view_with_its_columns_first(release, continued):
    today = interface.views(continued.database)
    for view, columns in release.interface["views"].items():
        assert today[view][: len(columns)] == columns, view


@pytest.mark.slow
@each_release
def test_a_further_run_adds_the_new_days(release, continued):
    latest = "SELECT run_id, command, as_of, outcome FROM runs WHERE run_id > 2"
    assert rows(continued.database, latest) == [(3, "run", LAST_INPUT, "completed")]
    for view in ("forecasts", "monitoring", "frtb_history"):
        added = f"SELECT count(*) FROM {view} WHERE date > '{LAST_STORED}' GROUP BY book, model"
        assert rows(continued.database, added) == [(NEW_DAYS,)] * len(models(release)), view
    ends = "SELECT DISTINCT end_date FROM backtests WHERE block = 'all' AND test = 'verdict'"
    assert rows(continued.database, ends) == [(LAST_INPUT,)]


@pytest.mark.slow
@each_release
def test_a_further_run_still_gives_every_test_on_every_block(release, continued):
    """Only the keys: a release may correct the values."""
    keys = "SELECT book, model, block, test FROM backtests"
    after = rows(continued.database, keys)
    assert set(rows(continued.original, keys)) <= set(after)
    assert len(after) == len(set(after))


@pytest.mark.slow
@each_release
@pytest.mark.parametrize(
    ("view", "earlier"),
    [
        ("runs", "run_id <= 2"),
        ("alerts", "run_id <= 2"),
        ("light_history", "run_id <= 2"),
        ("price_history", PAST),
        ("prices", PAST),
        ("forecast_history", "replaced_by <= 2"),
        ("forecast_history", f"model = 'reported' AND {PAST}"),
    ],
)
def test_a_further_run_keeps_the_past(release, continued, view, earlier):
    sql = release.select(view, where=earlier)
    assert rows(continued.database, sql) == rows(continued.original, sql) != []


@pytest.mark.slow
@each_release
def test_a_further_run_keeps_the_forecasts_and_rewrites_none_that_is_unchanged(release, continued):
    """A new release recomputes them, and on another machine the last digits may then differ."""
    earlier = release.select("forecasts", where=PAST)
    pd.testing.assert_frame_equal(
        query(continued.database, earlier), query(continued.original, earlier), rtol=1e-4, atol=1e-9
    )
    ever = release.select("forecasts", "forecast_history", "run_id <= 2")
    assert rows(continued.database, ever) == rows(continued.original, ever)
    rewritten = release.select("forecasts", "forecast_history", "replaced_by = 3")
    assert not rows(continued.database, f"({rewritten}) INTERSECT ({release.select('forecasts')})")


@pytest.mark.slow
@each_release
def test_a_further_run_sends_no_old_alert_again(release, continued):
    """Neither under its old id, nor as a new alert about a day that was already stored."""
    new = rows(continued.database, "SELECT alert_id, date FROM alerts WHERE run_id = 3")
    assert sorted(post["alert_id"] for post in continued.posted) == sorted(key for key, _ in new)
    assert [day for _, day in new if day <= LAST_STORED] == []


@pytest.mark.slow
@releases_with_rules
def test_a_further_run_announces_the_new_exception(release, continued):
    announced = [(post["kind"], post["book"], post["date"]) for post in continued.posted]
    assert announced.count(("exception", "credit", "2020-07-06")) == 1


@releases_with_rules
def test_the_database_holds_what_the_tests_of_rules_need(release, old):
    kinds = "SELECT DISTINCT kind FROM alerts WHERE event_sent AND webhook_sent"
    assert {("exception",), ("light",)} <= set(rows(old.original, kinds))
    assert rows(old.original, "FROM zones WHERE waived > 0")
    ahead = "SELECT book, as_of FROM next_forecasts WHERE model = 'reported'"
    assert ("credit", LAST_STORED) in rows(old.original, ahead)


@pytest.mark.slow
@releases_with_rules
def test_a_further_run_keeps_the_causes_and_waivers(release, continued):
    explained = """
        SELECT DISTINCT book, date, cause, waived FROM exceptions
        WHERE cause IS NOT NULL OR waived ORDER BY ALL
    """
    for database in (continued.original, continued.database):
        assert rows(database, explained) == [
            ("credit", date(2019, 10, 8), "market move", False),
            ("credit", date(2020, 2, 25), "bad data", True),
            ("rates", date(2020, 6, 17), "model", False),
        ]


@pytest.mark.slow
@releases_with_rules
@pytest.mark.parametrize(
    ("view", "earlier"),
    [
        ("exceptions", f"model = 'reported' AND {PAST}"),
        ("zones", PAST),
        ("desk_status", PAST),
    ],
)
def test_a_further_run_keeps_what_the_supervisor_was_told(release, continued, view, earlier):
    sql = release.select(view, where=earlier)
    before = query(continued.original, sql)
    assert len(before)
    after = query(continued.database, sql)
    if view == "exceptions":
        # The project is under the EU's FRTB, whose deadline at 97.5% that release lacked.
        assert before["notify_by"].isna().equals(before["level"] == 0.975)
        assert after["notify_by"].notna().all()
        after["notify_by"] = after["notify_by"].where(after["level"] == 0.99)
    pd.testing.assert_frame_equal(after, before, rtol=1e-10, atol=0)


@pytest.mark.slow
@releases_with_rules
def test_a_further_run_moves_the_zones_and_next_forecasts_on(release, continued):
    added = f"SELECT book, model, regime, count(*) FROM zones WHERE NOT {PAST} GROUP BY ALL"
    kept = f"SELECT DISTINCT book, model, regime, {NEW_DAYS} FROM zones"
    assert set(rows(continued.database, added)) == set(rows(continued.original, kept))

    ahead = "SELECT book, model, as_of FROM next_forecasts ORDER BY ALL"
    assert rows(continued.database, ahead) == [
        (book, model, LAST_INPUT) for book, model, _ in rows(continued.original, ahead)
    ]
    given = pd.read_csv(continued.folder / "desks.csv").iloc[-1]
    figure = "SELECT var_99 FROM next_forecasts WHERE book = 'credit'"
    assert rows(continued.database, figure) == [(given["var_99"],)]
