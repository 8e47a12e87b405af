"""One file gives the same rows in `check` and in a project, and only what changed is redone."""

import duckdb
import numpy as np
import pandas as pd
import pytest
from pyarrow import parquet
from scipy import stats

from tailcheck.assessment.views.monitoring import MONITORING
from tailcheck.assessment.whole_file import VIEWS
from tailcheck.forecasters.parametric import GarchStudent
from tailcheck.settings import version
from tests.support import Project, command, desks

TESTS = ["verdict", "basel_99", "frtb_zone", "frtb_desk", "pla_ks"]


@pytest.fixture(scope="module")
def bank(tmp_path_factory, server):
    folder, table = tmp_path_factory.mktemp("bank"), desks(3, 280)
    noise = np.random.default_rng(0).normal(0, 4000, (2, len(table)))
    table = table.assign(
        actual_loss=table["loss"] + noise[0],
        theoretical_loss=table["loss"] + noise[1],
        var_95=0.7 * table["var_99"],
    )
    table.loc[[7, 300], "var_99"] = np.nan
    table.loc[12, "es_975"] = 1.0
    table.loc[len(table) - 1, ["loss", "actual_loss", "theoretical_loss", "pit"]] = np.nan
    table = table.drop(range(600, 610))
    # A second model, so that there is something to compare.
    low = table.assign(**{name: 0.8 * table[name] for name in table.filter(regex="^(var|es)_")})
    low["pit"] = stats.norm.cdf(stats.norm.ppf(table["pit"]) / 0.8)
    both = pd.concat([table.assign(model="right"), low.assign(model="low")])
    both.to_csv(folder / "bank.csv", index=False)
    books = {"bank": {"kind": "reported", "path": "bank.csv"}}
    project = Project(folder, {}, books=books, backtest={"tests": TESTS})
    project.backfill()
    return project


# These need a tree and a challenger, and are compared in tests/scenarios.
OF_A_TREE = ("contributions", "challenges")
# These need a fund, and are compared in its tests.
OF_A_FUND = ("holdings", "limits")


@pytest.mark.parametrize("view", [view for view in VIEWS if view not in OF_A_TREE + OF_A_FUND])
def test_check_gives_what_a_project_stores(bank, cli, tmp_path, view):
    ours, stored = tmp_path / "check.parquet", tmp_path / "project.parquet"
    file, tests = bank.folder / "bank.csv", ",".join(TESTS)
    assert cli("check", file, "--tests", tests, "--view", view, "--export", ours).status == 0
    assert cli("export", stored, "--view", view, "--config", bank.config).status == 0
    ours, stored = parquet.read_table(ours), parquet.read_table(stored)
    assert ours.column_names == stored.column_names
    assert len(ours) == len(stored) > 0
    assert sorted(map(str, ours.to_pylist())) == sorted(map(str, stored.to_pylist()))


def test_a_view_is_printed_and_an_unknown_one_is_named(bank, cli):
    rows = cli("check", bank.folder / "bank.csv", "--view", "monitoring", "--format", "json").rows()
    assert len(rows) == 2 * 829 and rows[0]["evidence"] == 1
    refused = cli("check", bank.folder / "bank.csv", "--view", "monitor")
    assert refused.status == 2 and "did you mean 'monitoring'" in refused.err


def test_check_loads_neither_prefect_nor_duckdb(bank, monkeypatch):
    monkeypatch.setenv("PYTHONPROFILEIMPORTTIME", "1")
    result = command("check", bank.folder / "bank.csv", "--view", "frtb_history")
    modules = {line.rpartition("|")[2].strip() for line in result.stderr.splitlines()}
    assert result.returncode == 0 and "pandas" in modules and not {"prefect", "duckdb"} & modules


@pytest.mark.slow
def test_results_follow_the_revision_of_their_method_and_not_the_release(project, monkeypatch):
    def tamper():
        with duckdb.connect(project.database) as connection:
            connection.execute("UPDATE store.monitoring SET evidence = -1")
            connection.execute("UPDATE store.backtests SET note = 'kept'")

    def redone():
        fits = project.backfill().summary.written["fits"] > 0
        monitoring = project.query("FROM monitoring WHERE evidence = -1").empty
        return fits, monitoring, project.query("FROM backtests WHERE note = 'kept'").empty

    project.backfill()
    tamper()
    monkeypatch.setattr(version, "__version__", "99.0")
    assert redone() == (False, False, False)
    monkeypatch.setitem(MONITORING.__dict__, "revision", 99)
    assert redone() == (False, True, False)
    monkeypatch.setattr(GarchStudent, "revision", 99)
    assert redone()[0] and project.query("FROM forecast_history WHERE replaced_by > 0").empty
