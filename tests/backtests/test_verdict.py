"""Records that would game the verdict, and correct ones that would trip it."""

import math

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import tailcheck
from tailcheck.backtests.samples import Samples
from tailcheck.backtests.statistics.tracking import tracking
from tailcheck.studies import moving_books as books
from tailcheck.studies.truths import truth
from tests.support import desk

FIGURES = ["loss", "var_99", "var_975", "es_975"]
pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def results_of(frame, *tests):
    return tailcheck.backtest(frame, tests=list(tests) or None).set_index("test")


def verdict(frame):
    return results_of(frame, "verdict").loc["verdict"]


def simulated(book, replications, days=1000):
    """A table with one desk for each replication."""
    shape = replications, days
    columns = book(truth("t6"), np.random.default_rng(1), shape)
    table = {name: np.broadcast_to(values, shape).ravel() for name, values in columns.items()}
    names = np.repeat([f"desk {number}" for number in range(replications)], days)
    dates = np.tile(pd.bdate_range("2020-01-06", periods=days), replications)
    return pd.DataFrame({"desk": names, "date": dates, **table})


def plain_tracking(loss, var, level):
    variance, ratios = sum(x * x for x in loss[:20]) / 20, []
    for day in range(20, len(loss)):
        ratios.append(math.sqrt(variance) / var[day])
        variance = 0.94 * variance + 0.06 * loss[day] ** 2
    scores = -np.log(1 - stats.rankdata(ratios) / (len(ratios) + 1))
    scores -= scores.mean()
    return scores[(loss > var)[20:]].sum() / math.sqrt(level * (1 - level) * sum(scores**2))


@pytest.mark.parametrize("days", [40, 120, 121, 122, 5000])
def test_tracking_equals_a_plain_loop(days):
    generator = np.random.default_rng(days)
    loss, var = generator.standard_t(4, (3, days)), generator.uniform(1, 2, (3, days))
    expected = [plain_tracking(*own, 0.95) for own in zip(loss, var, strict=True)]
    found = tracking(Samples({"loss": loss, "var_95": var}), 0.95)
    assert found.statistic == pytest.approx(expected)
    assert found.p_value == pytest.approx(stats.norm.sf(expected))


def test_tracking_is_tested_at_each_level_that_has_a_var():
    frame = desk(250, understated=1.3)
    rows = results_of(frame, "tracking_99", "tracking_975")
    for tag, level in (("99", 0.99), ("975", 0.975)):
        expected = plain_tracking(frame["loss"].to_numpy(), frame[f"var_{tag}"].to_numpy(), level)
        assert rows["statistic"][f"tracking_{tag}"] == pytest.approx(expected)


@pytest.mark.parametrize("with_pit", [False, True])
def test_a_var_that_is_widened_only_over_its_quota_fails_and_gets_no_factor(with_pit):
    table = simulated(books.quota, 20)
    if with_pit:
        # PITs that agree with the exceptions, and show nothing else.
        place = np.random.default_rng(2).random(len(table))
        table["pit"] = np.where(table["loss"] > table["var_99"], 0.99 + place / 100, 0.99 * place)
    rows = results_of(table, "verdict")
    assert (rows["faults"].str.contains("poor_tracking", na=False)).sum() >= 18
    assert rows["note"].str.contains("VaR does not track volatility").sum() >= 18
    assert not rows["note"].str.contains("times as large").any()


def test_tracking_needs_forty_days():
    short, enough = (results_of(desk(days), "tracking_99").iloc[0] for days in (39, 40))
    assert np.isnan(short["p_finite"]) and "40" in short["note"]
    assert 0 < enough["p_finite"] <= 1


@settings(max_examples=12)
@given(
    places=st.lists(st.integers(1, 250), min_size=1, max_size=150),
    pit=st.sampled_from([0.0, 0.5, 1.0, np.nan]),
    kind=st.sampled_from(["no PIT", "continuous", "ranks"]),
)
@pytest.mark.slow
def test_days_with_no_position_change_no_test(places, pit, kind):
    frame = desk(250, understated=1.2).drop(columns="date")
    if kind == "ranks":
        frame["pit"] = np.floor(frame["pit"] * 251).clip(0, 250) / 250
    padded = pd.DataFrame(
        np.insert(frame.to_numpy(), places, [0, 0, 0, 0, pit], axis=0), columns=frame.columns
    )
    columns = FIGURES if kind == "no PIT" else frame.columns
    before, after = results_of(frame[columns]), results_of(padded[columns])
    statistical = before.index[before["p_finite"].notna() & ~before.index.str.startswith("frtb")]
    assert {"verdict", "tracking_99", "ridge"} <= set(statistical)
    results = ["n", "statistic", "p_value", "p_finite", "light", "faults"]
    pd.testing.assert_frame_equal(before.loc[statistical, results], after.loc[statistical, results])
    assert f"{len(places)} day" in after["note"]["verdict"]


@pytest.mark.parametrize("columns", [FIGURES, [*FIGURES, "pit"], ["loss", "var_99"]])
def test_a_day_with_no_position_is_told_and_is_a_business_day(cli, tmp_path, columns):
    frame = desk(250, understated=1.3)
    frame.loc[100:159, FIGURES] = 0.0
    frame.loc[100:159, "pit"] = 1.0
    frame[["date", *columns]].to_csv(file := tmp_path / "a.csv", index=False)
    result = cli("check", file, "--view", "zones", "--format", "json")
    assert "60 days have no position" in " ".join(result.err.split())
    assert "warning" not in result.err
    zone = result.rows()[-1]
    assert (zone["days"], zone["missing_days"]) == (250, 0)
    assert zone["exceptions"] == (frame["loss"] > frame["var_99"]).sum() > 0


@pytest.mark.slow
def test_the_report_counts_the_days_with_no_position(cli, tmp_path):
    frame = desk(251)[["date", "loss", "var_99"]]
    frame.loc[100, ["loss", "var_99"]] = 0.0
    frame.to_csv(file := tmp_path / "a.csv", index=False)
    cli("check", file, "--tests", "kupiec_99", "--report", report := tmp_path / "a.html")
    assert "tests leave out 1 day with no position" in report.read_text("utf-8")


def test_the_monitor_does_not_bet_on_a_day_with_no_position():
    frame = desk(200, understated=1.6)
    frame.loc[100:159, FIGURES] = 0.0
    frame.loc[100:159, "pit"] = 1.0
    wealth = tailcheck.backtest(frame, view="monitoring")[["e_var", "e_es"]].to_numpy()
    assert (wealth[99] > 1).all() and (wealth[160] != wealth[99]).all()
    assert (wealth[100:160] == wealth[99]).all()


@pytest.mark.parametrize("view", ["comparisons", "cell_counts"])
def test_days_with_no_position_change_no_score_and_no_cell(view):
    def rows(frame):
        wide = frame.assign(**{name: 1.2 * frame[name] for name in FIGURES[1:]})
        models = pd.concat([frame.assign(model="a"), wide.assign(model="b")])
        return tailcheck.backtest(models, view=view)

    frame = desk(300)
    frame.loc[100:149, FIGURES] = 0.0
    frame.loc[100:149, "pit"] = 1.0
    found = rows(frame)
    assert set(found["model"]) == {"a", "b"}
    pd.testing.assert_frame_equal(found, rows(frame.drop(index=range(100, 150))))


def test_a_loss_against_a_var_of_zero_is_an_exception():
    frame = desk(250)[["loss", "var_99"]]
    frame.loc[100] = 1.0, 0.0
    row = results_of(frame, "binomial_99").iloc[0]
    assert (row["n"], row["statistic"]) == (250, (frame["loss"] > frame["var_99"]).sum())


@pytest.mark.parametrize("unusable", [0.0, -1.0, np.nan])
def test_one_unusable_es_leaves_the_rest_tested(unusable):
    frame = desk(250)[FIGURES]
    frame["es_975"] = frame["var_975"]
    frame.loc[100, "es_975"] = unusable
    rows = results_of(frame, "verdict", "ridge")
    assert (rows["n"]["verdict"], rows["light"]["verdict"]) == (250, "red")
    assert rows["faults"]["verdict"] == "es_too_low"
    without = results_of(frame.drop(index=100), "ridge")
    assert rows["statistic"]["ridge"] == without["statistic"]["ridge"]


@pytest.mark.parametrize("missing, is_judged", [(125, True), (126, False)])
def test_an_es_is_in_the_verdict_if_half_of_its_days_are_usable(missing, is_judged):
    frame = desk(250)[FIGURES]
    frame["es_975"] = frame["var_975"].where(frame.index >= missing)
    row = verdict(frame)
    assert row["n"] == 250
    assert ("from VaR and ES" in row["note"]) == (row["light"] != "green") == is_judged


@pytest.mark.parametrize("days, is_judged", [(99, False), (100, True)])
def test_an_es_beside_only_the_var_at_99_needs_a_hundred_days(days, is_judged):
    frame = desk(days)[["loss", "var_99", "es_975"]]
    rows = results_of(frame.assign(es_975=frame["es_975"] / 3), "verdict", "ridge")
    assert pd.notna(rows["p_finite"]["ridge"]) == is_judged
    assert ("ES too low" in rows["note"]["verdict"]) == is_judged


@pytest.mark.slow
def test_an_es_beside_only_the_var_at_99_is_tested():
    frame = desk(1000)[["loss", "var_99", "es_975"]]
    assert verdict(frame)["light"] == "green"
    rows = results_of(frame.assign(es_975=frame["es_975"] / 2), "verdict", "ridge")
    assert (rows["light"]["verdict"], rows["faults"]["verdict"]) == ("red", "es_too_low")
    worst = np.sort(2 * frame["loss"] / frame["es_975"])[-25:]
    assert rows["statistic"]["ridge"] == pytest.approx(worst.mean())


def test_losses_that_equal_their_var_are_not_too_few_but_a_wrong_var_still_fails():
    table = simulated(books.defaults, 40)[["desk", "date", "loss", "var_99"]]
    rows = results_of(table, "verdict", "kupiec_99")
    assert (rows.loc["kupiec_99", "p_value"] < 0.05).mean() > 0.4
    assert (rows["light"] != "green").mean() <= 0.1
    for shift, fault in ((-1, "too_many_exceptions"), (2, "too_few_exceptions")):
        wrong = results_of(table.assign(var_99=table["var_99"] + shift), "verdict")
        assert wrong["faults"].str.contains(fault, na=False).all()


@pytest.mark.slow
@pytest.mark.parametrize("book", [books.defaults, books.rounded])
def test_a_correct_model_of_lumpy_pnl_passes_on_every_column(book):
    rows = results_of(simulated(book, 100), "verdict")
    assert (rows["light"] != "green").sum() <= stats.binom.ppf(0.99, 100, 0.05)
    assert rows["note"].str.contains("losses that equal their VaR").any()


@pytest.mark.parametrize("scale", [1.5, 0.6])
def test_the_factor_is_given_for_a_fault_of_scale_and_not_from_pits_alone(scale):
    frame = desk(1000, understated=scale)
    factor = np.sort(frame["loss"] / frame["var_99"])[989]
    for columns in (["loss", "var_99"], ["loss", "var_99", "pit"]):
        assert f"should have been {factor:.2f} times as large" in verdict(frame[columns])["note"]
    alone = verdict(frame[["pit"]])
    assert alone["light"] != "green" and "times as large" not in alone["note"]


def test_the_interval_of_the_factor_covers_an_error_of_scale():
    notes = results_of(simulated(books.low_var, 200), "verdict")["note"]
    bounds = notes.str.extract(r"90% interval ([\d.]+) to ([\d.]+)").dropna().astype(float)
    assert len(bounds) > 120
    assert ((bounds[0] <= 1 / 0.8) & (bounds[1] >= 1 / 0.8)).mean() >= 0.85


def test_no_factor_is_given_where_too_many_exceptions_come_at_the_wrong_time():
    volatility = np.where(np.arange(1000) // 100 % 5 == 4, 3.0, 1.0)
    loss = volatility * np.random.default_rng(3).standard_normal(1000)
    row = verdict(pd.DataFrame({"loss": loss, "var_99": 2.33}))
    assert {"too_many_exceptions", "poor_tracking"} <= set(row["faults"].split(","))
    assert "times as large" not in row["note"]


def test_a_note_gives_both_counts_where_the_pit_and_the_var_differ():
    frame = desk(500, understated=1.6)
    beyond = frame.index[frame["loss"] > frame["var_99"]]
    frame.loc[beyond[0], "pit"] = 0.989
    expected = f"({len(beyond) - 1} at 99% by the PIT and {len(beyond)} by the VaR, where 5.0"
    assert expected in results_of(frame, "verdict")["note"]["verdict"]


def test_no_factor_is_given_for_an_es_below_its_var():
    frame = desk(1000)[FIGURES]
    notes = results_of(frame.assign(es_975=0.5 * frame["es_975"]), "verdict", "ridge")["note"]
    assert notes.str.contains("ES is below its own VaR").all()
    assert not notes.str.contains("times as large").any()


def test_no_factor_is_given_for_an_es_that_ignores_volatility():
    volatility = np.where(np.arange(1000) // 100 % 5 == 4, 3.0, 1.0)
    loss = volatility * np.random.default_rng(3).standard_normal(1000)
    row = verdict(pd.DataFrame({"loss": loss, "var_99": 2.33, "var_975": 1.96, "es_975": 2.34}))
    assert "es_too_low" in row["faults"] and "times as large" not in row["note"]


@pytest.mark.slow
def test_the_calibration_study_catches_gamed_and_understated_models(cli):
    least = {"quota VaR": 95, "adaptive VaR": 70, "noisy VaR": 65, "VaR 20% low": 83}
    least |= {"ES 20% low": 90, "ES 20% low with a flat day": 90}
    cases = ",".join(least)
    rows = cli("study", "calibration", "--tests", cases, "--n", 1000, "--format", "json").rows()
    assert [row["test"] for row in rows if row["percent"] >= least[row["test"]]] == list(least)
