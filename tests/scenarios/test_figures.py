"""VaR, ES and the PIT of a vector, against published figures and NumPy; and the reconciliation."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import tailcheck
from tailcheck.scenarios.day import Basis, Vector
from tailcheck.scenarios.figures import (
    QUANTILE_RULES,
    built_in_rate,
    expected_shortfall,
    pit,
    value_at_risk,
)
from tailcheck.scenarios.order import Order, order_of
from tests.scenarios.bank import bank, matrix

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
quick = settings(max_examples=60, derandomize=True, deadline=None)
PNLS = st.lists(st.integers(-(10**6), 10**6).map(lambda cents: cents / 100), min_size=10)
LEVELS = st.sampled_from([0.9, 0.95, 0.975, 0.99, 0.999])
AFTER_ORE = pd.DataFrame({"date": ["2019-12-30", "2019-12-31"], "pnl": [1000.0, -9e5]})


@pytest.fixture
def ore(reference):
    return reference / "scenarios" / "ore_historical_PnL.csv"


@pytest.mark.parametrize(
    ("rule", "var"),
    [
        ("weibull", 904_539.5348),
        ("hazen", 887_018.4253),
        ("inverted_cdf", 874_503.3470),
        ("linear", 872_902.9945),
    ],
)
def test_the_file_of_ore_gives_the_known_figures(ore, rule, var):
    [row] = tailcheck.check(AFTER_ORE, vectors=ore, quantile_rule=rule).forecasts.itertuples()
    assert row.var_99 == pytest.approx(var, abs=1e-4)
    assert row.es_975 == pytest.approx(873_894.8250, abs=1e-4)


def test_the_file_of_ore_has_the_known_es_at_99(ore):
    pnl = pd.read_csv(ore).query("RiskType == 'All' and RiskClass == 'All'")["PLAmount"]
    assert expected_shortfall(np.sort([pnl]), 0.99) == pytest.approx(958_802.8048, abs=1e-4)


def test_the_risk_classes_of_ore_have_the_known_contributions(ore):
    rows = pd.read_csv(ore).query("RiskType == 'All'")
    parts = rows.pivot(index="PLDate2", columns="RiskClass", values="PLAmount")
    parts["Rest"] = parts.pop("All") - parts["FX"] - parts["InterestRate"]
    vectors = parts.rename_axis(index="scenario", columns="desk").stack().rename("pnl")
    pnl = pd.concat(AFTER_ORE.assign(desk=desk) for desk in parts)
    tree = pd.DataFrame({"name": parts.columns, "parent": "Bank"})
    found = tailcheck.check(pnl, vectors=vectors.reset_index(), tree=tree).contributions
    assert dict(zip(found["part"], found["es_975"], strict=True)) == pytest.approx(
        {"InterestRate": 7_871.3294, "FX": 866_184.4587, "Rest": -160.9631}, abs=1e-4
    )


@quick
@given(st.integers(10, 1200), LEVELS, st.sampled_from(QUANTILE_RULES))
def test_var_is_the_quantile_of_numpy(scenarios, level, rule):
    pnl = np.random.default_rng(scenarios).standard_t(3, (2, scenarios)).round(2)
    expected = -np.quantile(pnl, round(1 - level, 6), axis=1, method=rule)
    np.testing.assert_allclose(value_at_risk(np.sort(pnl), level, rule), expected, atol=1e-12)


@quick
@given(PNLS, LEVELS)
def test_es_is_the_minimum_of_rockafellar_and_uryasev(pnl, level):
    losses = -np.array(pnl)
    least = min(own + np.maximum(losses - own, 0).mean() / (1 - level) for own in losses)
    assert expected_shortfall(np.sort([pnl]), level)[0] == pytest.approx(least, abs=1e-7)


def test_the_pit_is_the_share_of_scenarios_that_lose_less():
    pnl = np.tile(-np.arange(10.0), (4, 1))
    np.testing.assert_array_equal(pit(pnl, np.array([-1, 2.5, 99, np.nan])), [0, 0.3, 1, np.nan])
    assert pit(np.zeros((1, 10)), np.zeros(1)) == 0.5


@pytest.mark.parametrize("rule", QUANTILE_RULES)
def test_the_built_in_rate_is_the_chance_of_an_exception(rule):
    uniform = np.sort(np.random.default_rng(1).random((8000, 250)))
    chance = -value_at_risk(uniform, 0.99, rule).mean()
    assert built_in_rate(rule, 0.99, 250) == pytest.approx(chance, abs=3e-4)


def evenings(rows):
    return [{"Rates": Vector(row, Basis(len(row)))} for row in rows]


def test_the_order_of_scenarios_is_found_from_their_shift():
    rows = matrix(bank(8, 250)[1], "Rates")
    assert order_of(evenings(rows)) is Order.OLDEST_FIRST
    assert order_of(evenings(rows[:, ::-1])) is Order.NEWEST_FIRST
    assert order_of(evenings(np.sort(rows))) is None
    assert order_of(evenings(np.random.default_rng(0).permuted(rows, axis=1))) is None
    assert order_of(evenings(rows[:1])) is None


def test_dated_scenarios_are_in_order_from_the_first_evening():
    assert order_of([{"Rates": Vector(np.arange(20.0), Basis(20, is_dated=True))}]) is Order.DATED


def reporting(rule, lag=1, decimals=2):
    pnl, vectors = bank(40, 250, desks=("Rates",))
    var = -np.quantile(matrix(vectors, "Rates"), 0.01, axis=1, method=rule)
    return pnl.assign(var_99=pd.Series(var.round(decimals)).shift(lag)), vectors


def note_of(results):
    [note] = [line for line in results._views.readings if "reproduce" in line]
    return note


def differences(results):
    return results.data_checks.query("kind == 'vector'")


@pytest.mark.parametrize(
    ("rule", "rate"),
    [("weibull", "1.00"), ("hazen", "1.20"), ("linear", "1.39")],
)
def test_the_rule_behind_a_reported_var_is_named_with_its_rate(rule, rate):
    pnl, vectors = reporting(rule, decimals=0)
    results = tailcheck.check(pnl, vectors=vectors)
    assert f"by the rule {rule}" in note_of(results)
    assert "with a lag of 1, on 39 of 39 days" in note_of(results)
    assert f"{rate}% exceptions built in" in note_of(results)
    assert differences(results).empty


def test_two_rules_with_the_same_rank_are_both_named():
    pnl, vectors = reporting("inverted_cdf")
    assert "hazen or inverted_cdf" in note_of(tailcheck.check(pnl, vectors=vectors))


@pytest.mark.parametrize("lag", [0, 2])
def test_another_lag_is_pointed_out(lag):
    pnl, vectors = reporting("linear", lag)
    note = note_of(tailcheck.check(pnl, vectors=vectors))
    assert f"linear with a lag of {lag}" in note
    assert "check var_lag" in note


def test_an_evenings_var_and_vector_are_lagged_together():
    pnl, vectors = reporting("linear", 0)
    note = note_of(tailcheck.check(pnl, vectors=vectors, var_lag=1))
    assert "linear with a lag of 1, on 39 of 39 days" in note
    assert "var_lag" not in note


def test_the_days_on_which_the_var_differs_are_listed():
    pnl, vectors = reporting("hazen")
    pnl.loc[[7, 20], "var_99"] *= 0.9
    results = tailcheck.check(pnl, vectors=vectors)
    assert "on 37 of 39 days" in note_of(results)
    assert list(pd.to_datetime(differences(results)["date"])) == list(pnl["date"][[7, 20]])


def test_a_var_that_no_rule_gives_is_compared_in_size():
    pnl, vectors = reporting("weibull")
    results = tailcheck.check(pnl.assign(var_99=1.25 * pnl["var_99"]), vectors=vectors)
    assert "do not reproduce" in note_of(results)
    assert "about 1.25 times" in differences(results)["detail"].item()
