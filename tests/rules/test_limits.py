"""A fund's limit on VaR: the published equivalents, the days in breach, and the alerts."""

from dataclasses import replace
from datetime import date

import numpy as np
import pandas as pd
import pytest

import tailcheck
from tailcheck.assessment.assess import assess
from tailcheck.assessment.book import AssessedBook, AssessmentSettings
from tailcheck.assessment.views.limits import LIMITS
from tailcheck.assessment.views.next_forecasts import NEXT_FORECASTS
from tailcheck.backtests.settings import BacktestSettings
from tailcheck.errors import InputError
from tailcheck.records import Record
from tailcheck.records.makeup import Makeup
from tailcheck.records.next_forecast import NextForecast
from tailcheck.rules.rulebook import Rulebook
from tests.support import Project, desk, desks

DAYS = pd.bdate_range("2024-01-01", periods=40)


def fund(shares, nav=1e6):
    """Each evening's 20-day VaR is this share of net assets. Read it with a lag of one row."""
    var = np.array(shares) * nav / np.sqrt(20)
    pnl = nav * np.random.default_rng(0).normal(0, 0.01, len(var))
    return pd.DataFrame({"date": DAYS[: len(var)], "pnl": pnl, "var_99": var, "assets": nav})


def limits(table, **options):
    return tailcheck.check(table, **options).limits


@pytest.mark.parametrize(
    ("level", "days", "within", "beyond"),
    [(0.99, 20, 20.0, 20.001), (0.95, 20, 14.14, 14.15), (0.99, 5, 10.0, 10.001)],
)
def test_the_limit_at_other_levels_and_horizons(level, days, within, beyond):
    table = pd.DataFrame({"date": DAYS[:4], "pnl": [1, -1, 2, -2.0], "q": [within, beyond] * 2})
    rows = limits(table, var="q", level=level, var_horizon=days, nav=100)
    assert rows["in_breach"].tolist() == [False, True] * 2
    assert rows["share_of_nav"].tolist() == pytest.approx([0.2] * 4, rel=1e-3)


def test_tonights_var_has_a_row_and_a_gap_does_not_end_a_breach():
    table = fund([0.1, 0.25, 0.1, 0.3, np.nan, 0.3, 0.22])
    table.loc[6, "assets"] = 5e5
    results = tailcheck.check(table, nav="assets", var_lag=1)
    rows = results.limits
    assert pd.to_datetime(rows["date"]).tolist() == list(DAYS[[0, 1, 2, 3, 5, 6]])
    assert rows["share_of_nav"].tolist() == pytest.approx([0.1, 0.25, 0.1, 0.3, 0.3, 0.44])
    assert rows["days_in_breach"].tolist() == [0, 1, 0, 1, 3, 4]
    assert pd.Timestamp(rows["breach_since"].iloc[-1]) == DAYS[3] and rows["binding"].all()
    assert not results.next_forecasts["other_levels"].any()
    for days in (3, 6):
        earlier = limits(table, nav="assets", var_lag=1, as_of=DAYS[days])
        pd.testing.assert_frame_equal(earlier, rows[: len(earlier)])
    absent = limits(table.drop(5), nav="assets", var_lag=1, calendar="weekdays")
    assert absent["days_in_breach"].iloc[-1] == 4


@pytest.mark.parametrize(
    ("heading", "scale"),
    [
        ("Reference", 1),
        ("Benchmark VaR 99% 20d", 20**0.5),
        ("Benchmark VaR 95%", 1.64485 / 2.32635),
    ],
)
@pytest.mark.parametrize("pieces", [1, 2])
def test_a_benchmark_sets_the_limit_in_the_terms_of_its_heading(tmp_path, heading, scale, pieces):
    table = fund([0.3] * 4)
    table[heading] = scale * table["var_99"] / [1.5, 2.1, 1.9, 2.5]
    for piece in range(pieces):
        table[piece::pieces].to_csv(tmp_path / f"{piece}.csv", index=False)
    rows = limits(tmp_path, nav="assets", benchmark_var=heading, var_lag=1)
    assert rows["times_benchmark"].tolist() == pytest.approx([1.5, 2.1, 1.9, 2.5], rel=1e-5)
    assert rows["in_breach"].tolist() == [False, True, False, True]
    assert set(rows["approach"]) == {"relative"}


def test_net_assets_serve_each_model_and_the_first_binds():
    table = fund([0.1] * 4).rename(columns={"var_99": "HS VaR 99"})
    rows = limits(table.assign(**{"GARCH VaR 99": 3 * table["HS VaR 99"]}), nav="assets")
    found = set(rows[["model", "in_breach", "binding"]].itertuples(index=False, name=None))
    assert found == {("HS", False, True), ("GARCH", True, False)}


def test_other_units_and_impossible_amounts_are_pointed_out():
    table = fund([0.3] * 30, nav=1.0)
    assert limits(table, nav=1)["in_breach"].all()
    assert limits(table, regime="ucits").empty
    with pytest.warns(UserWarning, match="one unit"):
        limits(table.assign(assets=1e6), nav="assets")
    with pytest.warns(UserWarning, match="blank or not positive in 29 of the rows"):
        assert len(limits(table.assign(assets=[1.0] + [0.0] * 29), nav="assets")) == 1
    priced = table[["date", "var_99"]].assign(price=100 * np.cumprod(1 + table["pnl"]))
    with pytest.raises(InputError, match="fraction of net assets already"):
        limits(priced, nav=1e6)
    for amount in (0, "-5", "nan", True):
        with pytest.raises(InputError, match="a column or a positive amount"):
            limits(table, nav=amount)


def test_a_breach_is_in_the_summary_and_the_report_and_fails_the_check(cli, tmp_path):
    table, file, report = desk(), tmp_path / "fund.csv", tmp_path / "fund.html"
    table.to_csv(file, index=False)
    at_limit = table["var_99"].iloc[-1] * np.sqrt(20) / 0.2
    flags = ("--regime", "sec-18f4", "--tests", "verdict", "--fail-on", "red")
    assert cli("check", file, *flags, "--nav", 2 * at_limit).status == 0
    failed = cli("check", file, *flags, "--nav", 0.8 * at_limit, "--report", report)
    sentence = "20-day VaR of 25.00% of net assets, against a limit of 20%"
    assert failed.status == 3 and sentence in " ".join(failed.out.split())
    assert sentence in report.read_text() and "125.0%" in report.read_text()


def test_the_sec_counts_actual_pnl_and_gives_no_zone():
    table = desk(260).drop(columns="pit").assign(loss=0.0, actual_loss=0.0)
    table.loc[100:111, "actual_loss"] = table.loc[120:134, "loss"] = 1e5
    with pytest.warns(UserWarning):
        zones = tailcheck.check(table, regime="sec-18f4").zones
    assert zones["exceptions"].iloc[-1] == 12
    assert zones[["zone", "multiplier", "more_to_next_zone"]].isna().all().all()


@pytest.mark.parametrize(("regime", "binding"), [("basel25", set()), ("ucits", {"auto"})])
@pytest.mark.parametrize("ended", [0, 2])
def test_holdings_bind_auto_under_a_funds_regime_from_their_first_evening(regime, binding, ended):
    evenings = np.array(["2024-03-28", "2024-04-02", "2024-04-03"], "datetime64[D]")[: ended + 1]
    columns = {name: np.full(ended + 1, 10.0) for name in ("loss", "var_99")}
    columns["nav"] = np.full(ended + 1, 100.0)
    days = {name: values[:-1] for name, values in columns.items()}
    settings = AssessmentSettings(
        BacktestSettings(),
        rules=Rulebook((regime,)),
        ahead=tuple(NextForecast.of(model, evenings[-1], columns) for model in ("hs", "auto")),
        makeup=Makeup(holdings=Record("fund", "", evenings, {})),
    )
    records = tuple(Record("fund", model, evenings[1:], days) for model in ("hs", "auto"))
    book = AssessedBook("fund", records, settings)
    found = assess([book], [LIMITS, NEXT_FORECASTS])
    rows = found.rows(LIMITS).to_pylist()
    assert [row["date"] for row in rows] == 2 * evenings.tolist()
    assert [row["days_in_breach"] for row in rows] == 2 * list(range(1, ended + 2))
    assert {row["model"] for row in rows if row["binding"]} == binding
    assert found.rows(NEXT_FORECASTS)["other_levels"].null_count == 2
    closed = replace(book, settings=replace(settings, closed={"fund": date(2024, 4, 3)}))
    assert len(assess([closed], [LIMITS]).rows(LIMITS)) == 2 * ended


@pytest.mark.slow
def test_a_breach_is_announced_on_its_first_evening_and_on_its_fifth(tmp_path, server):
    shares = np.full(30, 0.1)
    shares[[3, 4, 12]], shares[15:23] = 0.3, 0.25
    table, file = fund(shares), tmp_path / "fund.csv"
    table = table.assign(actual_pnl=table["pnl"].mask(table.index == 11, -2e5))
    table.to_csv(file, index=False)
    book = {"kind": "reported", "path": file.name, "nav": "assets", "var_lag": 1}
    project = Project(tmp_path, {}, books={"fund": book}, rules={"regimes": ["sec-18f4"]})

    def news(day):
        run = project.run(DAYS[day]).summary.run_id
        alerts = project.query(f"FROM alerts WHERE run_id = {run} AND kind = 'limit' ORDER BY date")
        return [(DAYS.get_loc(row.date), row.message) for row in alerts.itertuples()]

    assert news(8) == []
    (first, past), (second, tonight) = news(15)
    assert (first, second) == (12, 15) and "since ended" in past and "since ended" not in tonight
    assert "25.00% of net assets" in tonight
    on_the_day = f"WHERE date = '{DAYS[11].date()}'"
    [drivers] = project.query(f"FROM exceptions {on_the_day}")["drivers"]
    [message] = project.query(f"FROM alerts {on_the_day}")["message"]
    assert drivers and message.endswith(f". Drivers: {drivers}")
    # A correction brings the start forward, which makes it no other breach.
    table.loc[14, "assets"] = 4e5
    table.to_csv(file, index=False)
    [(fifth, board)] = news(18)
    assert fifth == 18 and "the board must be told" in board
    assert news(29) == []
    stored = project.query("FROM limits ORDER BY date")
    checked = limits(file, nav="assets", var_lag=1)
    for column in ("utilisation", "days_in_breach", "binding"):
        assert stored[column].tolist() == checked[column].tolist()


def test_in_frtbs_history_only_the_top_has_a_multiplier_and_only_desks_a_light():
    table = desks(2, 255).drop(columns="pit")
    table = pd.concat([table.assign(parent="bank"), desk(255).assign(desk="bank")])
    rows = tailcheck.check(table.drop(columns="pit"), parent="parent").frtb_history
    known = rows.groupby("book")[["multiplier", "desk_light"]].count() > 0
    assert known.loc["bank"].tolist() == [True, False]
    assert known.loc["desk 0000"].tolist() == [False, True]
