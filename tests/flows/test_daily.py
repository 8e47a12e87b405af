"""Whatever the history of runs, the database ends as one clean backfill would leave it."""

import os
import re
import sqlite3
from contextlib import closing
from datetime import UTC, date, datetime

import pandas as pd
import pytest
from prefect import get_client
from prefect.flow_engine import run_flow
from prefect.states import Scheduled

from tailcheck.flows.daily import daily
from tests.support import assert_same_results, command, desks

END = "2020-08-10"


def assert_clean(project):
    twin = project.twin()
    twin.backfill()
    assert_same_results(project, twin)


# Never marked slow: it is the daily flow that the quick tests run from end to end.
def test_runs_in_any_steps_give_the_rows_of_one_backfill(project):
    project.tables["forecast"]["models"] += ["garch-hs", "garch-evt"]
    project.tables["books"]["b"] |= {"horizon": 5, "paths": 1000, "models": ["garch-t"]}
    project.save()
    for day in ("2019-12-20", "2019-12-23", "2019-12-23", "2020-01-02", "2019-12-27", END):
        project.run(day)
    assert_clean(project)
    runs = project.query("FROM runs ORDER BY run_id")
    assert list(runs["forecasts_written"][1:3]) in ([4, 0], [5, 0]) and runs["fits_written"][1] == 0
    assert set(runs["outcome"]) == {"completed"}


@pytest.mark.slow
def test_backfills_of_parts_add_up(project):
    project.backfill(date(2020, 3, 2), date(2020, 5, 1))
    span = project.query("SELECT min(date)::TEXT, max(date)::TEXT FROM forecasts")
    assert span.iloc[0].tolist() == ["2020-03-02", "2020-05-01"]
    project.backfill()
    assert_clean(project)


@pytest.mark.slow
def test_a_revised_close_recomputes_what_follows_and_keeps_what_was_sent(project):
    project.run(END)
    before, day = project.query("FROM forecasts ORDER BY ALL"), pd.Timestamp("2019-11-15")
    old = project.series["a"][day]
    project.series["a"][day] *= 0.9
    project.save()
    project.run(END)
    assert_clean(project)
    after, figures = project.query("FROM forecasts ORDER BY ALL"), ["var_975", "var_99", "es_975"]
    moved = after[(after[figures] != before[figures]).any(axis=1)]
    assert set(moved["book"]) == {"a"} and moved["date"].min() == pd.Timestamp("2019-11-18")
    replaced = project.query(
        "SELECT close, run_id, replaced_by FROM price_history WHERE replaced_by > 0"
    )
    assert replaced.to_numpy().tolist() == [[old, 1, 2]]
    sent = project.query(
        "SELECT * EXCLUDE (run_id, replaced_by) FROM forecast_history WHERE run_id = 1 ORDER BY ALL"
    )
    pd.testing.assert_frame_equal(sent, before)
    assert project.query("FROM runs WHERE run_id = 2")["fits_written"].item() <= 11


@pytest.mark.slow
def test_a_late_close_and_changed_settings_leave_nothing_stale(project):
    whole = project.series["a"]
    project.series["a"] = whole.drop(pd.Timestamp("2020-02-04"))
    project.tables["books"]["gone"] = {"kind": "index", "factor": "b"}
    project.save()
    project.run(END)
    project.series["a"], project.series["b"] = whole, project.series["b"].drop(whole.index[-5])
    del project.tables["books"]["gone"]
    project.tables["books"]["b"] |= {
        "models": ["hs", "ewma"],
        "block_years": 2,
        "start": "2019-08-01",
    }
    project.tables["backtest"]["tests"] += ["kupiec_975"]
    project.save()
    project.run(END)
    assert_clean(project)
    assert project.query("FROM data_checks WHERE kind = 'removed'")["subject"].tolist() == ["b"]


@pytest.mark.slow
def test_reported_desks_take_part_in_daily_runs_and_revisions(project):
    table, file = desks(2, 300).assign(**{"VaR 95": 30_000.0}), project.folder / "desks.csv"
    project.series, project.tables["factors"] = {}, {}
    project.tables["books"] = {"bank": {"kind": "reported", "path": "desks.csv"}}
    project.tables["backtest"]["tests"] += ["frtb_desk", "kupiec_95"]
    project.save()
    table.to_csv(file, index=False)
    project.run("2022-12-15")
    table.loc[240, "VaR 95"], table.loc[241, "loss"], table.loc[280, "loss"] = 31_000, 12.5, None
    # Row 280 is not stored yet, but its figure has come, and an empty cell removes nothing.
    table[table["date"] > "2022-11-01"].to_csv(file, index=False)
    table.loc[280, "loss"] = desks(2, 300).loc[280, "loss"]
    project.run("2023-03-01")
    table[table["date"].between("2022-06-01", "2022-06-10")].to_csv(file, index=False)
    project.run("2023-03-01")
    table.to_csv(file, index=False)
    assert_clean(project)
    assert len(project.query("FROM forecast_history WHERE replaced_by = 2")) == 2
    assert project.query("FROM data_checks WHERE kind = 'missing'").empty


@pytest.mark.slow
def test_a_late_run_keeps_its_scheduled_date_and_leaves_a_summary(project):
    late = Scheduled(scheduled_time=datetime(2020, 3, 4, 2, tzinfo=UTC))
    with get_client(sync_client=True) as client:
        flow_run = client.create_flow_run(
            daily, parameters={"config": str(project.config)}, state=late
        )
        run_flow(daily, flow_run, parameters={"config": str(project.config)})
        [summary] = [a for a in client.read_artifacts() if a.flow_run_id == flow_run.id]
    assert project.query("SELECT max(date)::TEXT FROM forecasts").iloc[0, 0] == "2020-03-03"
    assert "as of 2020-03-03" in summary.data


@pytest.mark.slow
def test_a_command_with_its_own_server_is_quiet_and_leaves_whole_records(project):
    own = {name: value for name, value in os.environ.items() if not name.startswith("PREFECT_")}
    result = command("run", cwd=project.folder, env=own | {"PREFECT_HOME": str(project.folder)})
    assert result.returncode == 0 and result.stderr.replace("\n  ", " ").count("\n") == 4, (
        result.stderr
    )
    assert result.stderr.count("is late: nothing new") == 2  # the closes end years ago
    with closing(sqlite3.connect(project.folder / "tailcheck/prefect.db")) as records:
        states = records.execute("SELECT name, state_type FROM task_run").fetchall()
    assert {state for _, state in states} == {"COMPLETED"} and "summarise" in str(states)


def test_a_study_flow_stores_its_rows(project, cli):
    flags = ("--n", 250, "--tests", "nass_8", "--replications", 100, "--format", "json")
    rows = cli("study", "size-power", *flags, "--store", "--config", project.config).rows()
    assert project.query("FROM studies")["percent"].tolist() == pytest.approx(
        [row["percent"] for row in rows]
    )
    assert len(rows) == 4


def test_a_failed_fit_is_stored_as_a_fallback(project):
    project.series["a"][50:200] = project.series["a"].iloc[50]
    project.save()
    project.backfill()
    fits = project.query("FROM fits WHERE status = 'fallback'")
    days = project.query("FROM forecasts WHERE status = 'fallback'")
    assert len(days) == 10 * len(fits) > 0 and fits["note"].str.contains("hs is used").all()
    assert "repeated" in set(project.query("FROM data_checks")["kind"])


@pytest.mark.slow
def test_old_reports_go_on_request_with_the_files_that_only_they_use(project):
    reports = project.folder / "reports"
    for day in ("2020-03-02", "2020-03-03"):
        project.run(day)
    (reports / "2020-03-02/minutes.txt").write_text("the user's own")
    project.tables["project"] = {"keep_reports": 2}
    project.save()
    project.run("2020-03-04")
    assert sorted(p.parent.name for p in reports.glob("*/index.html")) == [
        "2020-03-03",
        "2020-03-04",
    ]
    assert [path.name for path in (reports / "2020-03-02").iterdir()] == ["minutes.txt"]
    pages = "".join(page.read_text() for page in reports.glob("*/books/*.html"))
    used = set(re.findall(r'assets/([^"]+)"', pages))
    assert used == {path.name for path in (reports / "assets").iterdir()}
    assert "2020-03-02/" not in (reports / "index.html").read_text()
