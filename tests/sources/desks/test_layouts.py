"""Headings, several models and desks, and rows that are no observations."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import event, given, settings
from hypothesis import strategies as st

import tailcheck
from tailcheck.errors import InputError
from tailcheck.sources.desks.headings import meaning_of
from tailcheck.sources.desks.options import DeskOptions
from tailcheck.sources.desks.read import read_desks
from tailcheck.sources.tables.raw import TableSource
from tests.support import Project, assert_same_results, desk

BASE = desk(120, understated=1.3)


def read(folder, frame, **options):
    frame.to_csv(folder / "a.csv", index=False)
    return read_desks(TableSource(folder / "a.csv"), DeskOptions(**options), "file")


def table(frame=BASE, **columns):
    """Each column is an expression in those of `frame`."""
    return pd.DataFrame({"date": frame["date"], **{k: frame.eval(v) for k, v in columns.items()}})


@pytest.mark.parametrize(
    "heading, role, level, tags",
    [
        ("VaR_hist_99", "var", 0.99, "hist"),
        ("99_garch_t_var", "var", 0.99, "garch t"),
        ("HistVaR95", "var", 0.95, "hist"),
        ("ewma_0.94_var_99", "var", 0.99, "ewma 0.94"),
        ("hs_250_VaR_97_5", "var", 0.975, "hs 250"),
        ("VaR 1d 99% (EUR k)", "var", 0.99, ""),
        ("var_0_01", "var", 0.99, ""),
        ("VaR 2,5 %", "var", 0.975, ""),
        ("q05", "var", 0.95, ""),
        ("quantile_0.025", "var", 0.975, ""),
        ("Valeur à risque 99 %", "var", 0.99, ""),
        ("VaR 10", "var", None, "10"),
        ("CVaR_mc_975", "es", 0.975, "mc"),
        ("histCVaR95", "es", 0.95, "hist"),
        ("historicVaR95", "var", 0.95, "historic"),
        ("C_VaR_99", "var", 0.99, "c"),
        ("t_VaR_99", "var", 0.99, "t"),
        ("realisedReturn", "loss", None, ""),
        ("logret", "loss", None, ""),
        ("Gewinn/Verlust", "loss", None, ""),
        ("Résultat hypothétique", "loss", None, ""),
        ("PnL_actual", "actual_loss", None, ""),
        ("VaR99_exceeded", "flag", 0.99, ""),
    ],
)
def test_a_heading(heading, role, level, tags):
    found = meaning_of(heading)
    assert (found.role, found.level, found.tags()) == (role, level, set(tags.split()))


@pytest.mark.parametrize(
    "heading", ["std_return", "VaR limit", "PnL YTD", "Variation", "q50", "VaR ratio", "sigma"]
)
def test_a_decoy(heading):
    assert meaning_of(heading) is None


@pytest.mark.slow
@settings(max_examples=150)
@given(st.data())
def test_a_record_in_any_layout_is_read_rightly_or_refused(tmp_path, data):
    def pick(*choices):
        return data.draw(st.sampled_from(choices))

    def heading(*words):
        words = data.draw(st.permutations([word for word in words if word]))
        return separator.join(words)

    separator, outcome = (
        pick("_", " ", "-"),
        pick("PnL", "return", "loss", "Rendite", "y", "actual"),
    )
    measure, level = pick("VaR", "var", "Value at Risk", "quantile"), pick("99", "1%", "0.99")
    desks, models = pick([""], ["Rates", "Credit"]), pick([""], ["hs", "garch", "ewma"])
    by_desk, by_model = pick("", "Desk", "Einheit"), pick("", "model", "Ansatz")
    early, ahead, blank = pick(0, 15), pick(0, 1), pick(0.0, np.nan)
    sign = -1 if outcome != "loss" and (outcome not in ("y", "actual") or pick(0, 1)) else 1
    signs = {m: pick(1, -1) if sign < 0 else 1 for m in models}
    truth, parts = {}, {}
    for seed, name in enumerate(desks):
        for number, model in enumerate(models):
            own = desk(80, seed, 1.3)[["date", "loss", "var_99"]]
            own["var_99"] += 1000 * number
            truth[name or "file", model or "reported"] = own[early : 80 - ahead]
            wide_desk, wide_model = name * (not by_desk), model * (not by_model)
            columns = {
                heading(wide_desk, outcome): (sign * own["loss"]).mask(own.index >= 80 - ahead),
                heading(wide_desk, wide_model, measure, level): signs[model]
                * own["var_99"].mask(own.index < early, blank),
            }
            keys = [(by_desk, name), (by_model, model)]
            part = parts.setdefault(tuple(key for key in keys if all(key)), {"date": own["date"]})
            for kind, (title, values) in zip(("", wide_model + "!"), columns.items(), strict=True):
                part[parts.setdefault((wide_desk, kind, None), title)] = values
    frames = [pd.DataFrame(p | dict(k)) for k, p in parts.items() if isinstance(p, dict)]
    frame = pd.concat(frames, ignore_index=True)
    for decoy in data.draw(st.sets(st.sampled_from(["volatility", "cum_pnl", "VaR limit"]))):
        frame[decoy] = np.arange(len(frame)) + 0.5
    frame = frame[data.draw(st.permutations(list(frame)))][:: pick(1, -1)]
    try:
        records = read(tmp_path, frame).records
    except InputError:
        event("refused")
        is_unnamed = (by_desk, by_model, len(desks), len(models)) == ("Einheit", "Ansatz", 2, 3)
        assert outcome in ("y", "actual") or is_unnamed
        return
    assert {(record.book, record.model) for record in records} == set(truth)
    for record in records:
        expected = truth[record.book, record.model]
        assert record.dates.tolist() == list(expected["date"].dt.date)
        for name in ("loss", "var_99"):
            np.testing.assert_allclose(record.columns[name], expected[name])


def test_parts_of_a_var_and_other_horizons_are_no_rivals(tmp_path):
    frame = table(
        PnL="-loss", FX_PnL="loss", VaR99="var_99", Equity_VaR99="var_975", VaR_10d_99="es_975"
    )
    [record] = read(tmp_path, frame.drop(columns="FX_PnL").assign(VaR_method="hs")).records
    assert record.model == "reported" and (record.columns["var_99"] == BASE["var_99"]).all()


def test_each_model_keeps_its_es_and_a_stated_column_picks_its_pair(tmp_path):
    frame = table(
        ret="-loss",
        VaR975_a="var_975",
        ES975_b="2 * es_975",
        VaR975_b="2 * var_975",
        ES975_a="es_975",
    )
    a, b = read(tmp_path, frame).records
    assert (a.model, b.model) == ("a", "b") and (
        b.columns["es_975"] == 2 * a.columns["es_975"]
    ).all()
    pairs = table(EUR_PnL="-loss", EUR_VaR99="var_99", USD_PnL="loss", USD_VaR99="var_975")
    assert [record.book for record in read(tmp_path, pairs).records] == ["EUR", "USD"]
    [record] = read(tmp_path, pairs, pnl="USD_PnL").records
    assert (record.columns["var_99"] == BASE["var_975"]).all()


def test_a_var_is_never_held_against_another_desks_pnl(tmp_path):
    pairs = table(Vol_PnL="-loss", Vol_VaR99="var_99", Desk2_PnL="loss", Desk2_VaR99="var_975")
    assert [record.book for record in read(tmp_path, pairs).records] == ["Desk2", "Vol"]
    [record] = read(tmp_path, pairs.drop(columns="Desk2_PnL")).records
    assert (record.columns["var_99"] == BASE["var_99"]).all()


def test_models_headed_as_in_matlab(tmp_path):
    frame = table(Returns="-loss", return_vol="es_975", Normal99="var_99", EWMA99="es_975")
    assert [record.model for record in read(tmp_path, frame).records] == ["Normal", "EWMA"]


def test_a_row_for_each_level(tmp_path):
    levels = {0.99: "var_99", 0.975: "var_975"}
    frame = pd.concat(table(PnL="-loss", VaR=v).assign(confidence=a) for a, v in levels.items())
    [record] = read(tmp_path, frame).records
    assert all((record.columns[name] == BASE[name]).all() for name in levels.values())


@pytest.mark.parametrize(
    "lower, upper", [("q01", "q99"), ("VaR_lower_99", "VaR_upper_99"), ("VaR 1%", "VaR 99%")]
)
def test_of_two_limits_the_one_on_the_side_of_losses_is_tested(tmp_path, lower, upper):
    found = read(tmp_path, table(ret="-loss", **{upper: "var_975", lower: "-var_99"}))
    assert (found.records[0].columns["var_99"] == BASE["var_99"]).all()
    assert len(found.records) == 1 and "upper limit" in found.warnings[0]


def test_zeros_and_gaps_in_mid_record_stay(tmp_path):
    frame = table(loss="loss", var_99="var_99")
    frame.loc[50, "var_99"], frame.loc[60, "loss"], frame.loc[70, "var_99"] = 0, 0, np.nan
    assert len(read(tmp_path, frame).records[0]) == 120


@pytest.mark.parametrize("rhythm", ["W-FRI", "BME"])
def test_rows_that_are_not_daily_get_no_daily_rule(cli, tmp_path, rhythm):
    frame = desk(260, understated=2).assign(date=pd.date_range("2000", periods=260, freq=rhythm))
    frame.to_csv(tmp_path / "a.csv", index=False)
    result = cli("check", tmp_path / "a.csv", "--tests", "basel_99,frtb_zone", "--format", "json")
    assert {row["test"] for row in result.rows()} == {"basel_99"} and "are absent" not in result.err


def test_models_are_ranked_at_the_level_that_they_share(cli, tmp_path):
    frame = table(desk(600), ret="-loss", good_VaR_95="0.707 * var_99", low_VaR_95="-0.3 * var_99")
    frame.loc[:99, "low_VaR_95"] = np.nan
    frame.to_csv(file := tmp_path / "a.csv", index=False)
    arguments = ["--view", "comparisons", "--format", "json", "--report", tmp_path / "a.html"]
    good, low, *_ = cli("check", file, "--tests", "verdict", *arguments).rows()
    assert (good["model"], good["rank"], good["n"], low["rank"]) == ("good", 1, 500, 2)
    assert "at 95%" in good["note"] and not low["in_confidence_set"]


@pytest.mark.slow
def test_extracts_of_several_models_equal_the_whole_file(tmp_path, server):
    frame = table(desk(280), PnL="-loss", hs_VaR99="var_99", garch_VaR99="1.1 * var_99")
    frame.loc[:19, "garch_VaR99"] = 0
    frame.loc[270, "hs_VaR99"] = np.nan
    project = Project(tmp_path, {}, books={"bank": {"kind": "reported", "path": "a.csv"}})
    for extract in (frame[:271].assign(PnL=frame["PnL"][:270]), frame[270:]):
        extract.to_csv(tmp_path / "a.csv", index=False)
        project.run("2023-03-01")
    frame.to_csv(tmp_path / "a.csv", index=False)
    (twin := project.twin()).backfill()
    assert_same_results(project, twin)
    counts = project.query("SELECT count(*) AS n FROM forecasts GROUP BY model ORDER BY n")
    assert counts["n"].tolist() == [260, 280] and len(project.query("FROM comparisons")) == 4


def same_day(days=500, seed=0):
    """An EWMA VaR that was computed at each day's close."""
    loss = pd.Series(np.random.default_rng(seed).standard_t(5, days))
    var = 2.6 * (loss**2).ewm(alpha=0.06).mean() ** 0.5
    return pd.DataFrame({"date": pd.bdate_range("2020", periods=days), "loss": loss, "var_99": var})


@pytest.mark.parametrize(
    "frame, warning",
    [
        (same_day(), "var_lag=1"),
        (desk(200).eval("es_975 = var_975"), "is equal to its VaR"),
        (
            desk(300).drop(columns="pit").assign(loss=100 + desk(300)["loss"].cumsum() / 1e6),
            "closes",
        ),
        (pd.DataFrame({"pit": np.random.default_rng(0).random(500) ** 2}), "other tail"),
        (desk(200).rename(columns={"var_99": "var_999"}).drop(columns="pit"), "too short"),
    ],
    ids=range(5),
)
def test_the_api_warns(frame, warning):
    with pytest.warns(UserWarning) as said:
        tailcheck.backtest(frame, tests=["binomial_99", "binomial_999"])
    assert any(warning in str(one.message) for one in said)


@pytest.mark.filterwarnings("error")
def test_honest_models_raise_no_warning_and_a_level_may_be_its_tail():
    frames = [same_day(seed=seed).assign(book=seed) for seed in range(200)]
    rows = tailcheck.backtest(pd.concat(frames), var_lag=1, tests=["binomial_99"])
    assert set(rows["n"]) == {499}
    arrays = {"loss": BASE["loss"], "var": BASE["var_99"], "tests": ["binomial_99"]}
    assert tailcheck.backtest(**arrays, level=0.01).equals(tailcheck.backtest(**arrays, level=0.99))


def test_forecast_warns_of_closes_and_of_a_short_window():
    losses = np.random.default_rng(0).standard_normal(200)
    with pytest.warns(UserWarning, match="look like closes"):
        tailcheck.forecast(100 + losses.cumsum(), "hs", window=100)
    with pytest.warns(UserWarning, match="too short for hs at 99%"):
        tailcheck.forecast(losses, "hs", window=60)
