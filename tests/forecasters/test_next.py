"""Tomorrow's forecast, further levels, remedies and the challenger."""

import re

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, stats

import tailcheck
from tailcheck.forecasters.registry import MODELS
from tests.support import Project, assert_same_results, closes, desk, garch_losses

FIGURES = ["var_975", "var_99", "es_975"]


@pytest.mark.parametrize("model", MODELS)
def test_the_row_ahead_is_the_one_that_is_later_backtested(model):
    losses = pd.Series(garch_losses(275), pd.bdate_range("2020", periods=275))
    later = tailcheck.forecast(losses, model, window=250, levels=[0.8])
    for days in (250, 260, 273):
        ahead = tailcheck.forecast(losses[:days], model, window=250, levels=[0.8], ahead=True)[-1:]
        assert ahead[["loss", "pit"]].isna().all(axis=None) and ahead.index[0] == losses.index[days]
        for name in [*FIGURES, "es_80", "status"]:
            assert ahead[name].item() == later.loc[ahead.index[0], name]


def test_it_is_so_for_a_period_of_several_days():
    losses = pd.Series(garch_losses(280), pd.bdate_range("2020", periods=280))
    later = tailcheck.forecast(losses, window=250, horizon=5)
    ahead = tailcheck.forecast(losses[:262], window=250, horizon=5, ahead=True)[-1:]
    assert ahead[FIGURES].equals(later.loc[ahead.index, FIGURES])


@pytest.mark.parametrize("model", ["hs", "garch-t", "garch-evt", "auto"])
def test_es_at_any_level_is_the_mean_of_the_vars_beyond_it(model):
    levels = [round(1 - 0.2 * 0.9**step, 8) for step in range(110)]
    [row] = tailcheck.forecast(garch_losses(501), model, levels=levels).to_dict("records")
    var = [row[f"var_{f'{level:.8f}'[2:].rstrip('0').ljust(2, '0')}"] for level in levels]
    assert row["es_80"] == pytest.approx(integrate.trapezoid(var, levels) / 0.2, rel=0.003)


@pytest.mark.slow
def test_a_project_stores_it_and_tests_the_further_levels(project):
    project.tables |= {"forecast": {"models": ["hs", "auto"], "window": 200, "levels": [0.05]}}
    project.tables["backtest"] = {"tests": ["binomial_95"]}
    project.save()
    days = project.series["a"].index
    for day in days[[299, 300, 301]]:
        project.run(day)
        ahead = project.query("FROM next_forecasts ORDER BY book, model")
        assert set(ahead["as_of"]) == {day}
    project.run(days[-1])
    later = project.query(f"FROM forecasts WHERE date = '{days[302]:%F}' ORDER BY book, model")
    columns = [*FIGURES, "status", "other_levels"]
    assert ahead[columns].equals(later[columns]) and set(ahead["other_levels"][0]) == {
        "var_95",
        "es_95",
    }
    beyond = project.query("FROM forecasts WHERE loss > other_levels['var_95']")
    assert project.query("FROM backtests WHERE block = 'all'")["statistic"].sum() == len(beyond)
    (twin := project.twin()).backfill()
    assert_same_results(project, twin)


def test_the_command_goes_from_closes_to_money(cli, tmp_path):
    series = closes(900)
    series.to_csv(file := tmp_path / "index.csv")
    flags = ["--model", "garch-t,hs", "--level", 0.95, "--value", 1000, "--format", "json"]
    row, _ = cli("forecast", file, *flags).rows()
    frame = tailcheck.forecast(-np.log(series).diff().dropna(), levels=[0.95], ahead=True)
    assert [row["var_99"], row["es_95"]] == pytest.approx(
        1000 * frame[["var_99", "es_95"]].iloc[-1]
    )
    assert row["p_value"] == tailcheck.backtest(frame[:-1], tests=["verdict"])["p_finite"][0]
    assert row["as_of"] == f"{series.index[-1]:%F}"
    [day], [ten] = (
        cli("forecast", file, "--horizon", d, "--format", "json").rows() for d in (1, 10)
    )
    assert ten["as_of"] == row["as_of"] and 2 < ten["var_99"] / day["var_99"] < 5
    series[:80].to_csv(file)
    assert "--window 79" in cli("forecast", file).err
    assert cli("forecast", file, "--window", 79).status == 0


def test_the_interval_for_the_factor_covers_the_true_one():
    loss = np.random.default_rng(0).standard_normal((400, 1000)) * 1.5
    notes = tailcheck.backtest(loss=loss, var=stats.norm.ppf(0.99), level=0.99, tests=["verdict"])
    found = notes["note"].str.extract(r"been ([\d.]+) times .* ([\d.]+) to ([\d.]+)").astype(float)
    # Each of two checks of timing withholds the factor by chance in at most 5% of the records.
    found = found.dropna()
    assert len(found) >= 0.9 * len(loss)
    assert found[0].mean() == pytest.approx(1.5, abs=0.02)
    assert 0.88 < ((found[1] <= 1.5) & (found[2] >= 1.5)).mean() < 0.97


@pytest.mark.slow
@pytest.mark.parametrize("dated", [True, False])
def test_a_challenger_is_ranked_and_decides_no_gate(cli, tmp_path, dated):
    frame = desk(900, understated=1.6)[["date", "loss", "var_99"]]
    frame.loc[400, "loss"], frame.loc[899, "loss"] = np.nan, np.nan
    frame.iloc[:, 1 - dated :].to_csv(file := tmp_path / "a.csv", index=False)
    rows = cli("check", file, "--challenger", "--view", "comparisons", "--format", "json").rows()
    assert {row["model"]: row["rank"] for row in rows} == {"auto": 1, "reported": 2}
    assert "changed positions" in rows[1]["note"]
    own, _ = cli(
        "check", file, "--challenger", "--view", "next_forecasts", "--format", "json"
    ).rows()
    assert own["var_99"] == frame["var_99"].iloc[-1]
    out = cli("check", file, "--challenger").out
    assert "The verdict is red." in out and re.search(r"use auto, our challenger", out)


@pytest.mark.slow
def test_a_challenger_in_a_project_equals_that_of_check(tmp_path, server, cli):
    desk(330).to_csv(file := tmp_path / "a.csv", index=False)
    project = Project(
        tmp_path, {}, books={"a": {"kind": "reported", "path": "a.csv", "challenger": True}}
    )
    for day in ("2023-01-10", "2023-03-01", "2023-05-01"):
        project.run(day)
    rows = cli("check", file, "--challenger", "--view", "forecasts", "--format", "json").rows()
    stored = project.query("FROM forecasts WHERE model = 'auto' ORDER BY date")["var_99"].tolist()
    assert len(stored) == 80 and stored == [row["var_99"] for row in rows if row["model"] == "auto"]


@pytest.mark.filterwarnings("ignore:.*its other tail")
def test_a_wrong_scale_is_not_blamed_on_the_tail():
    pit = stats.norm.cdf(np.random.default_rng(1).standard_normal((200, 1000)) * 1.4)
    notes = tailcheck.backtest(pit=pit, tests=["verdict"])["note"]
    assert notes.str.contains("too many").all() and notes.str.contains("too thin").mean() < 0.05
