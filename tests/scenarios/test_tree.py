"""Nodes, their contributions and the drivers of their exceptions, against plain NumPy."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import tailcheck
from tailcheck.scenarios.figures import es_contributions, expected_shortfall
from tests.scenarios.bank import DESKS, bank, matrix, tree_frame

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def checked(pnl, vectors, **options):
    return tailcheck.check(pnl, vectors=vectors, tree=tree_frame(), tests=["verdict"], **options)


def with_loss(pnl, day, **losses):
    pnl, date = pnl.copy(), pnl["date"].iloc[day]
    for desk, loss in losses.items():
        pnl.loc[(pnl["date"] == date) & (pnl["desk"] == desk), "pnl"] = -loss
    return pnl, date


def test_a_node_has_the_quantile_of_its_summed_vectors_against_its_summed_pnl():
    pnl, vectors = bank(60, 200)
    results = checked(pnl, vectors)
    for node, desks in {"Bank": DESKS, "Macro": ("Rates", "FX")}.items():
        total, rows = matrix(vectors, *desks), results.forecasts.set_index("book").loc[node]
        var = -np.quantile(total, 0.01, axis=1, method="weibull")
        loss = -pnl[pnl["desk"].isin(desks)].groupby("date")["pnl"].sum().to_numpy()[1:]
        np.testing.assert_allclose(rows["var_99"], var[:-1])
        np.testing.assert_allclose(rows["loss"], loss)
        np.testing.assert_allclose(rows["es_975"], -np.sort(total)[:-1, :5].mean(axis=1))
        np.testing.assert_allclose(rows["pit"], (-total[:-1] < loss[:, None]).mean(axis=1))
        assert results.next_forecasts.set_index("book")["var_99"][node] == pytest.approx(var[-1])


def test_only_desks_are_adjusted_and_only_the_top_has_capital():
    results = checked(*bank(300))
    verdicts = results.backtests.query("block == 'all'").set_index("book")
    assert set(verdicts["p_adjusted"].dropna().index) == set(DESKS)
    assert set(results.bank_wide["desks"]) == {3}
    assert set(results.zones.dropna(subset="capital")["book"]) == {"Bank"}
    assert set(results.desk_status["book"]) == set(DESKS)


def test_the_parts_add_up_on_each_exception_and_for_the_next_forecast():
    pnl, vectors = bank(300)
    results = checked(with_loss(pnl, 299, FX=20_000)[0], vectors)
    parts = results.contributions
    ahead = parts[parts["loss"].isna()].groupby("book")["es_975"].sum()
    np.testing.assert_allclose(
        ahead, results.next_forecasts.set_index("book")["es_975"][ahead.index]
    )
    sums = parts.dropna(subset="loss").groupby(["book", "date"])[["es_975", "loss"]].sum()
    beyond = results.forecasts.query("book in ('Bank', 'Macro') and loss > var_99")
    assert len(beyond) > 2
    pd.testing.assert_frame_equal(sums, beyond.set_index(["book", "date"])[["es_975", "loss"]])


@settings(max_examples=30, derandomize=True, deadline=None)
@given(st.integers(10, 300), st.integers(1, 6), st.integers(0, 99))
def test_contributions_add_up_and_none_exceeds_its_own_es(scenarios, count, seed):
    parts = np.random.default_rng(seed).standard_t(3, (count, scenarios)).round(1)
    found, total = es_contributions(parts.sum(axis=0), parts, 0.975), parts.sum(axis=0)
    assert found.sum() == pytest.approx(expected_shortfall(np.sort(total)[None], 0.975)[0])
    assert np.all(found <= expected_shortfall(np.sort(parts), 0.975) + 1e-9)


def test_the_drivers_name_the_part_the_kinds_of_pnl_and_the_problem_but_no_cause():
    pnl, vectors = bank(60)
    pnl, day = with_loss(pnl, 40, Rates=1000, FX=9000, Equity=0)
    pnl = pnl.assign(actual_pnl=pnl["pnl"] - 50, theoretical_pnl=pnl["pnl"] / 4)
    total = pnl[pnl["desk"] != "Equity"].groupby("date", as_index=False).sum(numeric_only=True)
    total.loc[40, "pnl"] = -12_000
    results = checked(pd.concat([pnl, total.assign(desk="Macro")]), vectors)
    row = (
        results.exceptions.set_index("date")
        .loc[day]
        .query("book == 'Macro' and level == 0.99")
        .iloc[0]
    )
    clauses = row["drivers"].split("; ")
    assert clauses[0].startswith("FX lost 9,000, 75% of the loss on ")
    assert "actual P&L was 1,900 above hypothetical" in clauses
    assert any("leaves 9,500 of the hypothetical loss unexplained (79%)" in c for c in clauses)
    assert clauses[-1].endswith("reported as -12,000, and its parts add up to -10,000")
    assert pd.isna(row["cause"])
    parts = results.contributions.set_index("date").loc[day].query("book == 'Macro'")
    assert parts["loss"].sum() == 12_000
    assert results.data_checks[["subject", "kind"]].to_numpy().tolist() == [["Macro", "total"]]


def test_a_sum_that_lacks_a_part_is_missing_and_never_smaller():
    pnl, vectors = bank(60)
    days = pnl["date"].unique()
    pnl = pnl[(pnl["desk"] != "FX") | (pnl["date"] != days[20])]
    vectors = vectors[(vectors["desk"] != "Equity") | (vectors["date"] != days[30])]
    results = checked(pnl, vectors)
    top = results.forecasts.query("book == 'Bank'").set_index("date")
    assert list(top.index[top["loss"].isna()]) == [days[20]]
    assert list(top.index[top["var_99"].isna()]) == [days[31]]
    found = results.data_checks.query("kind == 'part'")
    assert set(zip(found["subject"], found["date"], strict=True)) == {
        ("Macro", days[20]), ("Bank", days[20]), ("Bank", days[31]),
    }  # fmt: skip


def test_a_desk_with_vectors_and_no_pnl_leaves_its_parent_without_a_loss():
    pnl, vectors = bank(60)
    results = checked(pnl[pnl["desk"] != "FX"], vectors)
    assert set(results.forecasts["book"]) == {"Rates", "Equity"}
    assert any("'FX'" in warning for warning in results.warnings)


def test_a_young_desk_and_a_closed_one_count_on_their_own_days():
    pnl, vectors = bank(90)
    days = pnl["date"].unique()

    def lived(frame, first):
        young, closed = frame["desk"] == "FX", frame["desk"] == "Equity"
        return frame[~(young & (frame["date"] < first)) & ~(closed & (frame["date"] > days[50]))]

    pnl = lived(pnl, days[20])
    results = checked(pnl, lived(vectors, days[19]))
    top = results.forecasts.query("book == 'Bank'")
    np.testing.assert_allclose(top["loss"], -pnl.groupby("date")["pnl"].sum()[1:])
    held = np.arange(90)[:, None]
    total = matrix(vectors, "Rates") + (held >= 19) * matrix(vectors, "FX")
    total += (held < 50) * matrix(vectors, "Equity")
    np.testing.assert_allclose(top["var_99"], -np.quantile(total, 0.01, 1, method="weibull")[:-1])
    assert results.data_checks.query("kind == 'part'").empty


def test_without_vectors_a_node_is_tested_on_its_own_var_alone():
    pnl, day = with_loss(bank(60)[0], 30, Rates=100, FX=7000, Equity=-100)
    top = pd.DataFrame({"date": pnl["date"].unique(), "desk": "Bank", "var_99": 6000.0})
    results = tailcheck.check(pd.concat([pnl.assign(var_99=3000.0), top]), tree=tree_frame())
    assert set(results.forecasts["book"]) == {*DESKS, "Bank"}
    rows = results.forecasts.query("book == 'Bank'")
    np.testing.assert_allclose(rows["loss"], -pnl.groupby("date")["pnl"].sum())
    parts = results.contributions.set_index("date").loc[day].set_index("part")
    assert parts["loss"].to_dict() == {"Equity": -100, "Macro": 7100}
    assert parts["es_975"].isna().all()


def test_a_reported_var_stays_the_model_under_the_rules():
    pnl, vectors = bank(300)
    results = tailcheck.check(pnl.assign(var_99=3000.0), vectors=vectors, tests=["verdict"])
    assert set(results.backtests["model"]) == {"reported", "scenarios"}
    for view in (results.zones, results.exceptions, results.desk_status):
        assert set(view["model"]) == {"reported"}


def test_stressed_var_and_net_assets_go_with_vectors_that_have_no_reported_var():
    pnl, vectors = bank(300, desks=["FX"])
    results = tailcheck.check(pnl.assign(stressed_var=9000.0), vectors=vectors, nav=50_000)
    zone, var = results.zones.query("regime == 'basel25'").iloc[-1], results.forecasts["var_99"]
    assert set(results.forecasts["model"]) == {"scenarios"}
    multiplier = zone["multiplier_in_force"]
    assert zone["capital"] == pytest.approx(multiplier * 10**0.5 * (var[-60:].mean() + 9000))
    assert len(results.limits) == 300


def test_vectors_of_a_growing_window_have_uniform_pits():
    generator = np.random.default_rng(0)
    dates = pd.bdate_range("2020-01-01", periods=400)
    keys = {"date": dates, "desk": "FX"}
    vectors = pd.DataFrame(keys | {"vector": [generator.normal(size=20 + i) for i in range(400)]})
    pnl = pd.DataFrame(keys | {"pnl": generator.normal(size=400)})
    results = tailcheck.check(pnl, vectors=vectors, tests=["verdict"])
    pit = results.forecasts["pit"]
    assert pit.between(0, 1, "neither").all() and pit.mean() == pytest.approx(0.5, abs=0.04)
    assert results.data_checks.empty


@pytest.mark.parametrize("step", [1, -1])
def test_the_challenger_on_a_vector_is_auto_on_that_history(step):
    pnl, vectors = bank(12, 300, desks=["FX"])
    given = vectors.assign(vector=[row[::step] for row in vectors["vector"]])
    results = tailcheck.check(pnl, vectors=given, challenger=True, tests=["binomial_99"])
    row = results.forecasts.query("model == 'auto'").iloc[-1]
    history = -np.append(vectors["vector"].iloc[-2], pnl["pnl"].iloc[-1])
    expected = tailcheck.forecast(history, "auto", window=300).iloc[-1]
    for name in ("var_99", "es_975", "pit"):
        assert row[name] == pytest.approx(expected[name], rel=1e-6)
    assert not results.comparisons["note"].str.contains("past P&L").any()


def test_the_challenger_states_its_exceptions_and_capital():
    results = checked(*bank(270, 120), challenger=True)
    [row] = results.challenges.query(
        "book == 'Bank' and model == 'auto' and regime == 'basel25'"
    ).itertuples()
    days = results.forecasts.query("book == 'Bank' and model == 'auto'")[-250:]
    assert row.exceptions == (days["loss"] > days["var_99"]).sum()
    assert row.capital == pytest.approx(row.multiplier * 10**0.5 * days["var_99"][-60:].mean())
    assert "auto" not in set(results.zones["model"])


def test_without_an_order_the_challenger_falls_back_and_says_so(cli, tmp_path):
    pnl, vectors = bank(300, desks=["FX"])
    generator = np.random.default_rng(0)
    vectors["vector"] = [generator.permutation(row) for row in vectors["vector"]]
    pnl.to_csv(tmp_path / "pnl.csv", index=False)
    vectors.to_parquet(tmp_path / "v.parquet")
    arguments = ["--vectors", tmp_path / "v.parquet", "--challenger", "--view", "comparisons"]
    result = cli("check", tmp_path / "pnl.csv", *arguments, "--format", "json")
    assert "the challenger falls back to past P&L" in result.err
    assert any("only past P&L" in (row["note"] or "") for row in result.rows())
