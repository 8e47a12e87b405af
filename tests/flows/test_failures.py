from copy import deepcopy

import pandas as pd
import pytest

from tests.support import assert_same_results


def typo(project):
    project.tables["forecast"]["windw"] = 100


def zero_close(project):
    project.series["b"].iloc[5] = 0


def two_closes(project):
    project.series["b"] = pd.concat([project.series["b"], project.series["b"][:1] * 2])


def missing_file(project):
    project.tables["factors"]["b"]["path"] = "nowhere.csv"


def short_history(project):
    project.tables["books"]["b"]["start"] = "2019-02-01"


@pytest.mark.slow
def test_bad_input_gets_one_line_and_changes_nothing(project, cli):
    project.backfill()
    content = project.database.read_bytes()
    cases = {
        typo: "did you mean 'window'",
        zero_close: "b.csv: row 7",
        two_closes: "two different closes for 2019-01-01",
        missing_file: "nowhere.csv: the file does not exist",
        short_history: "too little history",
    }
    good = project.series["b"].copy(), deepcopy(project.tables)
    for spoil, message in cases.items():
        spoil(project)
        project.save()
        for name in ("backfill", "run"):
            result = cli(name, "--config", project.config)
            assert (result.status, result.err.count("\n"), result.out) == (2, 1, ""), result.err
            assert message in result.err and project.database.read_bytes() == content
        project.series["b"], project.tables = good[0].copy(), deepcopy(good[1])


@pytest.mark.slow
def test_one_failing_source_does_not_stop_the_others(project, cli):
    project.series["b"][:"2020-03-02"].to_csv(project.folder / "b.csv")
    project.run("2020-03-02")
    (project.folder / "b.csv").unlink()
    result = cli("run", "--as-of", "2020-04-01", "--config", project.config)
    assert result.status == 1 and "b.csv" in result.err.splitlines()[-1]
    ends = project.query("SELECT max(date)::TEXT AS day FROM forecasts GROUP BY book ORDER BY book")
    assert ends["day"].tolist() == ["2020-04-01", "2020-03-02"]
    assert project.query("FROM runs WHERE run_id = 2")["outcome"].item() == "failed"
    assert "b.csv: the file does not exist" in (project.folder / "reports/index.html").read_text()
    project.save()
    project.run("2020-08-10")
    (twin := project.twin()).backfill()
    assert_same_results(project, twin)


@pytest.mark.parametrize(
    "flags",
    [
        ("--from", "2020-13-01"),
        ("--from", "2020-06-01", "--to", "2020-01-01"),
        ("--from", "2030-01-01"),
    ],
)
def test_a_period_that_holds_no_day_is_refused(project, cli, flags):
    result = cli("backfill", *flags, "--config", project.config)
    assert (result.status, result.err.count("\n")) == (2, 1) and not project.database.exists()
