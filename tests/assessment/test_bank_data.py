"""Grids, ES with no PIT, horizons and many desks, as a user meets them."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import tailcheck
from tests.support import Project, assert_same_results, desk, desks


def verdicts(*data, **options):
    return tailcheck.backtest(*data, tests=["verdict"], **options)


def failing(rows):
    return (rows["light"] != "green").mean()


@pytest.mark.slow
def test_the_calibration_study(cli):
    cases = "k/250,2 decimals,VaR and ES,10-day VaR"
    arguments = ["study", "calibration", "--format", "json"]
    rows = cli(*arguments, "--tests", cases, "--n", 250, "--truth", "t3").rows()
    assert len(rows) == 4 and all(1 < row["percent"] <= 6.5 for row in rows)
    faults = {"among 500 normal scenarios": 50, "normal ES ratio": 85, "10-day VaR 30% low": 80}
    rows = cli(*arguments, "--tests", ",".join(faults), "--n", 1000).rows()
    assert [row["percent"] >= faults[row["test"]] for row in rows] == [True] * 3


@pytest.mark.slow
def test_every_light_keeps_its_size_on_a_grid_unless_that_is_turned_off():
    pit = np.random.default_rng(1).integers(251, size=(2000, 250)) / 250
    rows = tailcheck.backtest(pit=pit).dropna(subset="p_finite")
    assert (rows["p_finite"] <= 0.05).groupby(rows["test"]).mean().max() < 0.07
    assert failing(verdicts(pit=pit, scenarios=0)) > 0.15


@pytest.mark.slow
def test_historical_simulation_is_not_blamed_for_its_resolution():
    samples = np.random.default_rng(2).standard_normal((150, 1250))
    frames = [tailcheck.forecast(losses, "hs", window=250) for losses in samples]
    # Its VaR is truly noisy, which the part on tracking may see. The PITs alone isolate the grid.
    assert failing(pd.concat(verdicts(frame[["pit"]]) for frame in frames)) < 0.065
    faults = pd.concat(verdicts(frame) for frame in frames)["faults"].dropna()
    assert (faults != "poor_tracking").sum() < 0.065 * len(frames)
    assert failing(verdicts(pit=np.array([frame["pit"] for frame in frames]))) > 0.15


def test_an_es_that_copies_its_var_fails_and_one_of_zero_is_left_out():
    frame = desk(500).drop(columns="pit")
    [row] = verdicts(frame.assign(es_975=frame["var_975"])).itertuples()
    assert row.light == "red" and "ES too low" in row.note
    assert "exceptions alone" in verdicts(frame.assign(es_975=0.0))["note"][0]


def overlapping(days=600, seed=0):
    daily = np.random.default_rng(seed).standard_normal(days + 9)
    loss = np.convolve(daily, np.ones(10), "valid")
    dates = pd.bdate_range("2021-01-04", periods=days)
    return pd.DataFrame({"date": dates, "loss": loss, "var_99": 2.3263 * np.sqrt(10)})


@pytest.mark.slow
def test_overlap_is_suspected_and_once_stated_is_allowed_for(cli, tmp_path):
    overlapping().to_csv(file := tmp_path / "a.csv", index=False)
    assert "--horizon" in cli("check", file).err
    result = cli(
        "check", file, "--horizon", 10, "--format", "json", "--report", tmp_path / "a.html"
    )
    rows = {row["test"]: row for row in result.rows() if row["block"] == "last_250"}
    assert "warning" not in result.err and "frtb_zone" not in rows
    assert rows["verdict"]["light"] and rows["binomial_99"]["light"]
    assert rows["dq_99"]["light"] is None and "overlap" in rows["dq_99"]["note"]
    assert (
        cli("check", file, "--horizon", 10, "--view", "monitoring", "--format", "json").rows() == []
    )


def test_rows_that_are_a_horizon_apart_do_not_overlap():
    rows = tailcheck.backtest(overlapping(3000)[::10], horizon=10, tests=["dq_99"])
    assert rows["light"].notna().all()


def test_a_ten_day_var_on_daily_pnl_is_suspected_and_can_be_scaled(cli, tmp_path):
    frame = desk(250)[["date", "loss", "var_99"]]
    long = frame.assign(var_99=frame["var_99"] * np.sqrt(10))
    long.to_csv(file := tmp_path / "a.csv", index=False)
    assert "--var-horizon" in cli("check", file).err
    result = cli("check", file, "--var-horizon", 10, "--view", "forecasts", "--format", "json")
    assert "square root of time" in result.err and "warning" not in result.err
    assert [row["var_99"] for row in result.rows()] == pytest.approx(frame["var_99"].tolist())
    with pytest.warns(UserWarning, match="var_horizon="):
        verdicts(long)


@pytest.fixture
def bank():
    return pd.concat([desks(19, 300), desk(300, 99, understated=1.6).assign(desk="bad")])


def test_adjusted_p_values_are_scipys_and_the_pooled_test_follows_its_formula(bank):
    rows = verdicts(bank)
    assert rows["p_adjusted"].tolist() == pytest.approx(
        stats.false_discovery_control(rows["p_finite"])
    )
    w = ((bank.pivot(index="date", columns="desk", values="pit") - 0.9805) / 0.019).clip(0, 1)
    mean = 0.0005 + 0.019 / 2
    spread = (0.0005 + 0.019 / 3 - mean**2) * max(w.corr().to_numpy().sum(), 20)
    statistic = np.sqrt(300) * 20 * (w.to_numpy().mean() - mean) / np.sqrt(spread)
    [row] = tailcheck.backtest(bank, view="bank_wide").itertuples()
    assert (row.desks, row.p_value) == (20, pytest.approx(stats.norm.sf(statistic)))


@pytest.mark.slow
def test_the_summary_opens_with_the_flagged_desks_and_can_fail_on_them(bank, cli, tmp_path):
    bank.to_csv(file := tmp_path / "a.csv", index=False)
    result = cli("check", file, "--fail-on", "adjusted")
    assert result.status == 3 and result.out.startswith("1 of 20 desks is flagged")
    bank.query("desk != 'bad'").to_csv(file, index=False)
    assert cli("check", file, "--fail-on", "adjusted").status == 0
    assert cli("check", file, "--fail-on", "amber").status == 3


@pytest.mark.slow
def test_daily_runs_on_a_grid_equal_a_backfill(tmp_path, server):
    table = desks(3, 280)
    table.assign(pit=np.floor(table["pit"] * 251) / 250).to_csv(tmp_path / "a.csv", index=False)
    books = {"bank": {"kind": "reported", "path": "a.csv"}}
    project = Project(tmp_path, {}, books=books, backtest={"tests": ["verdict", "nass_8"]})
    for day in ("2022-01-12", "2023-01-20", "2023-02-28"):
        project.run(day)
    (twin := project.twin()).backfill()
    assert_same_results(project, twin)
    assert project.query(
        "FROM backtests WHERE p_adjusted > p_finite AND note LIKE '%250 scen%'"
    ).size
