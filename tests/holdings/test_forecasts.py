"""Forecasts from holdings: against a portfolio book, the past alone, and a backfill."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import tailcheck
from tailcheck.errors import InputError
from tests.support import Project, assert_same_results, closes

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
NAMES = ["A", "B", "C"]
FIGURES = ["loss", "pit", "var_99", "var_975", "es_975"]


def prices_of(days=330):
    return pd.DataFrame({name: closes(days, seed) for seed, name in enumerate(NAMES)})


def positions_of(prices, first=260, every=7):
    days, generator = prices.index[first::every], np.random.default_rng(0)
    index = pd.MultiIndex.from_product([days, NAMES], names=["date", "instrument"])
    rows = pd.DataFrame({"quantity": generator.integers(-20, 100, len(index))}, index).reset_index()
    return rows.assign(group=np.where(rows["instrument"] == "C", "Banks", "Industry"))


def history_of(prices, positions, day):
    """The losses that the positions of that evening would have had, and then the next day's."""
    latest = positions[positions["date"] == positions["date"][positions["date"] <= day].max()]
    values = latest.set_index("instrument")["quantity"] * prices.loc[day]
    moves = prices.pct_change()[1 : prices.index.get_loc(day) + 2]
    return -(moves * values)


def laplace(window):
    return stats.laplace(np.median(window), np.abs(window - np.median(window)).mean())


@pytest.mark.parametrize("model", ["auto", "gjr-t", "vol-hs", "age-hs", "garch-evt", laplace])
def test_a_days_forecast_is_the_models_on_the_history_that_the_book_would_have_had(model):
    prices = prices_of(275)
    positions = positions_of(prices)
    rows = tailcheck.forecast_holdings(prices, positions, model, window=250).forecasts
    assert list(rows["date"]) == list(prices.index[261:])
    history = history_of(prices, positions, prices.index[-2]).sum(axis=1)
    expected = tailcheck.forecast(history[-251:], model, window=250).iloc[-1]
    assert list(rows.iloc[-1][FIGURES]) == pytest.approx(list(expected[FIGURES]), rel=1e-6)


def test_a_fit_that_serves_several_days_follows_the_size_of_the_book():
    prices = prices_of(280)
    one = pd.DataFrame({"date": prices.index[260:], "instrument": "A", "value": 100.0})
    grown = one.assign(value=np.where(np.arange(20) < 13, 100.0, 700.0))
    small, large = (
        tailcheck.forecast_holdings(prices, own, "garch-t", window=250, refit_every=10).forecasts
        for own in (one, grown)
    )
    np.testing.assert_allclose(large["var_99"] / small["var_99"], grown["value"][:-1] / 100)


def test_no_forecast_changes_with_later_positions_or_prices():
    prices = prices_of()
    positions, day = positions_of(prices), prices.index[300]
    other_prices, other = prices.copy(), positions.copy()
    other_prices.loc[other_prices.index > day] *= [1.3, 0.8, 1.1]
    other.loc[other["date"] >= day, "quantity"] *= -3
    other_prices["D"] = prices["A"][305:]
    other = pd.concat([other, other[-1:].assign(instrument="D")])
    before, after = (
        tailcheck.forecast_holdings(*given, ["auto", "hs"], window=100).sql(
            f"SELECT {', '.join(FIGURES)}, other_levels['stressed_var'] FROM forecasts "
            f"WHERE date <= '{day.date()}' ORDER BY model, date"
        )
        for given in ((prices, positions), (other_prices, other))
    )
    assert len(before) == 80 and before.notna().all(axis=None)
    pd.testing.assert_frame_equal(before, after, rtol=1e-9, atol=0)


def test_contributions_add_up_and_follow_the_models_own_filter():
    prices = prices_of()
    prices.iloc[320:, 2] *= 0.8
    positions = positions_of(prices)
    positions.loc[positions["instrument"] == "C", "quantity"] = 90
    results = tailcheck.forecast_holdings(prices, positions, ["hs", "ewma"], window=200)
    parts = results.contributions
    sums = parts.dropna(subset="loss").groupby(["model", "date"])[["es_975", "loss"]].sum()
    beyond = results.forecasts.query("loss > var_99").set_index(["model", "date"]).sort_index()
    pd.testing.assert_frame_equal(sums, beyond[["es_975", "loss"]])

    losses = history_of(prices, positions, prices.index[-1])[-200:]
    total, variances = losses.sum(axis=1), [losses.sum(axis=1).var(ddof=0)]
    for loss in total[:-1]:
        variances.append(0.94 * variances[-1] + 0.06 * loss**2)
    for model, scale in {"hs": np.ones(200), "ewma": np.sqrt(variances)}.items():
        filtered = losses.div(scale, axis=0)
        risk = filtered.loc[filtered.sum(axis=1).nlargest(5).index].sum()
        es = results.next_forecasts.set_index("model")["es_975"][model]
        ahead = parts[parts["loss"].isna() & (parts["model"] == model)]
        np.testing.assert_allclose(ahead["es_975"], es * risk / risk.sum(), rtol=1e-3)
    crash = results.exceptions[results.exceptions["date"] == prices.index[320]]
    assert crash["drivers"].iloc[0].startswith("the group Banks lost")
    assert "; C lost" in crash["drivers"].iloc[0]


def test_a_split_is_a_problem_with_its_effect_and_a_young_holding_has_its_share():
    prices = prices_of()
    positions = pd.DataFrame({"instrument": NAMES, "value": [500.0, 300.0, 200.0]})
    prices.iloc[:300, 2] = np.nan
    clean = tailcheck.forecast_holdings(prices, positions, "ewma", window=100)
    assert clean.holdings["borrowed_share"].iloc[-1] == pytest.approx(0.2)
    assert clean.data_checks.empty
    prices.iloc[325:, 0] /= 2
    split = tailcheck.forecast_holdings(prices, positions, "ewma", window=100)
    [problem] = split.data_checks.itertuples()
    assert (problem.kind, problem.date) == ("jump", prices.index[325]) and "'A'" in problem.detail
    wrong, right = (own.next_forecasts["var_99"].item() for own in (split, clean))
    told = problem.detail.rpartition("VaR of ewma is ")[2].split()
    assert float(told[0].strip(",")) == pytest.approx(wrong, rel=1e-3)
    assert float(told[4]) == pytest.approx(right, rel=0.1) and wrong > 1.5 * right
    assert "jumps from" in split.exceptions["drivers"].iloc[-1]


def test_idle_weekends_and_an_option_with_no_quantity_are_problems():
    prices = prices_of().resample("D").asfreq().assign(coin=1.0)
    terms = {"kind": "option", "factor": "A", "right": "put", "strike": 90, "volatility": 0.2}
    rows = [{"instrument": "A"}, {"instrument": "put", "expiry": "2021-01-15", **terms}]
    results = tailcheck.forecast_holdings(prices, pd.DataFrame(rows).assign(value=9.0), "hs")
    said = " ".join(results.data_checks["detail"])
    assert "Saturdays and Sundays" in said and "'put' has no quantity" in said


def test_stressed_var_completes_the_capital():
    prices = prices_of(520)
    results = tailcheck.forecast_holdings(prices, positions_of(prices), "hs", window=250)
    zone, days = results.zones.query("regime == 'basel25'").iloc[-1], results.forecasts[-60:]
    stressed = results.holdings["stressed_var"][-61:-1]
    expected = zone["multiplier"] * 10**0.5 * (days["var_99"].mean() + stressed.mean())
    assert zone["capital"] == pytest.approx(expected)


def test_the_command_gives_the_next_forecast_its_parts_and_the_files(cli, tmp_path):
    prices = prices_of()
    prices.to_csv(tmp_path / "prices.csv")
    positions_of(prices).to_csv(tmp_path / "fund.csv", index=False)
    command = ["forecast", tmp_path / "prices.csv", "--holdings", tmp_path / "fund.csv"]
    files = ["--report", tmp_path / "a.html", "--export", tmp_path / "a.xlsx"]
    result = cli(*command, "--model", "hs", *files)
    assert result.status == 0 and "fund holds 3 positions" in result.out
    assert "By group: " in result.out and "verdict" in result.out
    assert "fund" in (tmp_path / "a.html").read_text() and (tmp_path / "a.xlsx").exists()
    [row] = cli(*command, "--model", "hs", "--format", "json").rows()
    history = history_of(prices, positions_of(prices), prices.index[-1]).sum(axis=1)[-250:]
    assert row["var_99"] == pytest.approx(np.quantile(history, 0.99))
    assert "--value is for a single series" in cli(*command, "--value", 5).err
    assert "--view needs --holdings" in cli(*command[:2], "--view", "zones").err


def test_the_flags_that_name_the_columns_of_positions(cli, tmp_path):
    prices_of().to_csv(tmp_path / "prices.csv")
    rows = pd.DataFrame({"what": NAMES, "x": [500.0, 300.0, 200.0], "y": [50.0, 30.0, 20.0]})
    rows.to_csv(tmp_path / "fund.csv", index=False)
    command = ["forecast", tmp_path / "prices.csv", "--holdings", tmp_path / "fund.csv"]
    command += ["--model", "hs", "--format", "json", "--instrument", "what"]
    [by_value] = cli(*command, "--market-value", "x").rows()
    [by_weight] = cli(*command, "--weight", "y", "--weight-unit", "percent").rows()
    assert by_value["var_99"] == pytest.approx(1000 * by_weight["var_99"])


def test_a_book_of_today_alone_still_gets_its_forecast():
    prices = prices_of()
    results = tailcheck.forecast_holdings(prices, positions_of(prices, first=329), "hs")
    assert len(results.next_forecasts) == 1 and len(results.contributions) == 3
    assert results.forecasts.empty and repr(results)


@pytest.mark.slow
def test_daily_weights_reproduce_a_portfolio_which_warns_of_its_join(tmp_path, server):
    prices, weights = prices_of(), {"A": 0.7, "B": -0.2, "C": 0.5}
    rows = pd.DataFrame(weights, prices.index).melt(ignore_index=False)
    rows.set_axis(["instrument", "weight"], axis=1).to_csv(tmp_path / "weights.csv")
    held = [{"factor": name, "weight": weight} for name, weight in weights.items()]
    books = {
        "old": {"kind": "portfolio", "positions": held},
        "new": {"kind": "holdings", "path": "weights.csv"},
        "gappy": {"kind": "portfolio", "positions": [*held, {"factor": "D", "weight": 1}]},
    }
    series = {name: prices[name].rename("close") for name in NAMES}
    series["D"] = series["A"][np.arange(330) % 10 > 0]
    project = Project(tmp_path, series, books=books, forecast={"models": ["hs"], "window": 100})
    project.backfill()
    old, new = (
        project.query(f"SELECT date, {', '.join(FIGURES)} FROM forecasts WHERE book = '{book}'")
        for book in ("old", "new")
    )
    pd.testing.assert_frame_equal(old, new, rtol=1e-9, atol=1e-14)
    [warning] = project.query("FROM data_checks WHERE kind = 'join'").itertuples()
    assert warning.subject == "gappy" and "'D' lacks 33" in warning.detail


@pytest.mark.slow
def test_daily_runs_equal_a_backfill_also_after_a_correction(tmp_path, server):
    prices = prices_of(290)
    positions, days = positions_of(prices, every=3), prices.index
    book = {"kind": "holdings", "path": "positions.csv", "prices": "prices.csv", "benchmark": "A"}
    tables = {"books": {"fund": book}, "forecast": {"models": ["hs", "garch-t"], "window": 100}}
    project = Project(tmp_path / "daily", {}, **tables)

    def deliver(own_positions, own_prices):
        own_positions.to_csv(project.folder / "positions.csv", index=False)
        own_prices.to_csv(project.folder / "prices.csv")

    wrong = positions.copy()
    wrong.loc[9, "quantity"] += 50
    deliver(wrong[wrong["date"] <= days[285]], prices[:286])
    project.backfill()
    deliver(positions[positions["date"] == days[287]], prices[286:288])
    assert project.run(days[287]).summary.written["forecasts"] == 4
    deliver(positions[positions["date"] == positions["date"][9]], prices[288:])
    # Two new days, and the three on which the corrected position stood, for each model.
    assert project.run(days[-1]).summary.written["forecasts"] == 10
    assert project.run(days[-1]).summary.written["forecasts"] == 0

    deliver(positions, prices)
    (twin := project.twin()).backfill()
    assert_same_results(project, twin)
    stored = tailcheck.open_project(project.config)
    assert len(stored.holdings) == 30 and "fund" in repr(stored)

    next(project.folder.glob("*.deliveries")).unlink()
    deliver(positions[-3:], prices)
    with pytest.raises(InputError, match="no longer give 27 of the stored days"):
        project.run(days[-1])
    assert_same_results(project, twin)
