"""Size and power, by simulation on samples that the null has not seen."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

import tailcheck
from tailcheck.backtests.monitoring import e_process, es_e_values, monitor, var_e_values
from tailcheck.backtests.nulls.simulation import Nulls, simulated_size, tail_probability
from tailcheck.backtests.registry import battery
from tailcheck.backtests.settings import BacktestSettings
from tailcheck.records import Record
from tailcheck.studies.design import Design
from tailcheck.studies.simulation import Study
from tailcheck.studies.truths import truth


def verdict_rate(name, n, replications):
    design = Design(
        study="size-power", truth=[name], n=[n], test=["verdict"], replications=replications
    )
    return Study(design).run()["percent"].item()


@pytest.mark.parametrize("n", [250, 500, 1000])
def test_the_verdict_raises_five_percent_false_alarms(n):
    assert 4 <= verdict_rate("normal", n, 10_000) <= 6


@pytest.mark.parametrize("name, least", [("t5", 72), ("t3", 90), ("st3", 97), ("clustered", 95)])
def test_the_verdicts_power(name, least):
    assert verdict_rate(name, 1000, 3000) >= least


@pytest.mark.slow
def test_no_finite_sample_p_value_rejects_too_often():
    rows = tailcheck.backtest(pit=np.random.default_rng(11).random((4000, 250))).dropna(
        subset="p_finite"
    )
    rates = (rows["p_finite"] <= 0.05).groupby(rows["test"]).mean()
    assert len(rates) > 40 and rates.max() < 0.05 + 4 * np.sqrt(0.05 * 0.95 / 3000)
    assert rates.filter(like="md_z").min() > 0.035


@pytest.mark.slow
def test_the_verdict_on_var_alone_holds_its_size():
    loss = np.random.default_rng(12).random((4000, 250))
    rows = tailcheck.backtest(loss=loss, var={0.99: 0.99, 0.975: 0.975}, tests=["verdict"])
    assert 0.03 < (rows["light"] != "green").mean() < 0.06
    assert "from VaR exceptions alone" in rows["note"][0]


@pytest.mark.parametrize(
    "name, scale, cause",
    [
        ("normal", 1.5, "too many"),
        ("normal", 0.5, "too few"),
        ("t3", 1, "tail too thin"),
        ("clustered", 1, "clustering"),
    ],
)
def test_the_verdict_names_the_fault(name, scale, cause):
    losses, _ = truth(name).simulate(np.random.default_rng(5), (100, 1000))
    rows = tailcheck.backtest(pit=stats.norm.cdf(scale * losses), tests=["verdict"])
    assert rows.loc[rows["light"] != "green", "note"].str.contains(cause).mean() > 0.9
    assert "red" in set(rows["light"]) or cause == "too few"


def alarmed(loss):
    figures = {"var_99": 2.3263479, "var_975": 1.959964, "es_975": 2.3378028}
    columns = {name: np.full(len(loss), value) for name, value in figures.items()}
    record = Record("", "", np.full(len(loss), "NaT", "datetime64[D]"), columns | {"loss": loss})
    return monitor(record, 20, "yearly")["alarm"].any()


@pytest.mark.slow
def test_the_monitor_seldom_alarms_on_a_correct_model_and_soon_on_a_bad_one():
    losses = np.random.default_rng(2).standard_normal((3000, 1000))
    assert np.mean([alarmed(loss) for loss in losses]) <= 0.05
    assert np.mean([alarmed(loss[:250] / 0.7) for loss in losses[:300]]) > 0.8


def test_e_values_average_one_for_a_correct_model():
    loss = stats.norm.ppf((np.arange(1_000_000) + 0.5) / 1_000_000)
    assert var_e_values(loss > 2.3263479, 0.99).mean() == pytest.approx(1, abs=1e-3)
    assert es_e_values(
        loss, np.array(1.959964), np.array(2.3378028), 0.975
    ).mean() == pytest.approx(1, abs=1e-3)


def test_a_bet_uses_earlier_days_only_and_a_restart_forgets_the_wealth():
    values, periods = np.array([100.0, 100, 0, 0, 0, 100]), np.array([0, 0, 0, 0, 1, 1])
    wealth = e_process(values, periods)
    assert wealth[:2] == pytest.approx([1, 100 / 62.5])
    assert wealth[4] == pytest.approx(1 - (200 / 62.5 - 1) / 99)


@pytest.mark.slow
@pytest.mark.parametrize("days", [262, 420, 524, 1024])
def test_a_nearby_size_gives_the_p_values_of_the_exact_one(days):
    settings = BacktestSettings()
    shared = [t for t in battery(settings, ["pit"]) if simulated_size(t, days) != days]
    with_atoms = [t.id for t in shared if t.counting and not t.id.startswith("duration")]
    assert len(shared) >= 14 and not with_atoms and "spectral_bin" not in [t.id for t in shared]
    nulls = Nulls(settings)
    exact = nulls.draws([replace(t, smooth_from=1.0) for t in shared], days)
    for test, own, near in zip(shared, exact, nulls.draws(shared, days), strict=True):
        critical = np.quantile(own, 0.95, keepdims=True)
        assert tail_probability(near, critical) == pytest.approx(0.05, abs=0.008), test.id
