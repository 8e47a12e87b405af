"""The returns' sheets, against figures worked out by hand or with pandas."""

import zipfile

import numpy as np
import pandas as pd
import pytest

import tailcheck
from tests.rules.test_regimes import year
from tests.support import Project

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
ROOT = np.sqrt(10)
SHEETS = ["C 24.00", "MR2-A", "MR3", "MR4", "FFIEC 102"]


def bank():
    """At the end of 2024Q3 it has 4 exceptions. At the end of Q4 it has 7 on actual P&L, and 5."""
    old = [150, 170, 190, 210]
    frame = year([*old, 300], [*old, 300, 310, 320], days=330, end="2024-12-31")
    frame["var_99"] = np.linspace(1, 1.5, 330)
    frame["stressed_var"] = (2 * frame["var_99"]).where(frame["date"].dt.day_of_week == 4)
    return frame


def packed(frame, path, regime=("basel25", "us"), **options):
    tailcheck.check(frame, regime=list(regime), **options).to_excel(path)
    return pd.read_excel(path, None, engine="openpyxl")


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return tmp_path_factory.mktemp("returns") / "pack.xlsx"


@pytest.fixture(scope="module")
def sheets(path):
    return packed(bank(), path)


def test_c24_uses_the_reference_dates_own_count(sheets):
    frame, row = bank(), sheets["C 24.00"].iloc[-1]
    var, stressed = ROOT * frame["var_99"], ROOT * frame["stressed_var"]
    assert list(sheets["C 24.00"]["quarter"]) == ["2024Q3", "2024Q4"]
    assert list(row[["exceptions", "var_multiplier", "svar_multiplier"]]) == [7, 3.65, 3.65]
    assert row["var_latest"] == pytest.approx(var.iloc[-1])
    assert row["svar_latest"] == pytest.approx(stressed.dropna().iloc[-1])
    wanted = 3.65 * (var.tail(60).mean() + stressed.tail(60).mean())
    assert list(row[["requirement", "risk_weighted"]]) == pytest.approx([wanted, 12.5 * wanted])
    held = sheets["quarter_ends"].query("regime == 'basel25'").iloc[-1]
    assert held["capital"] == pytest.approx(wanted * 3 / 3.65)
    assert "own count" in row["note"] and "ends before" not in row["note"]


def test_mr2a_has_the_same_amounts_by_line(sheets):
    lines = sheets["MR2-A"].query("quarter == '2024Q4'").set_index("line")["requirement"]
    assert lines["1"] == lines["1(b)"] > lines["1(a)"] and lines["2"] == lines["2(b)"]
    assert lines["1"] + lines["2"] == pytest.approx(sheets["C 24.00"]["requirement"].iloc[-1])


@pytest.mark.parametrize(
    "period, first", [("quarter", "2024-10"), ("half-year", "2024-07"), ("year", "2024-01")]
)
def test_mr3_spans_its_period(sheets, period, first):
    days = bank().set_index("date").loc[first:] * ROOT
    row = sheets["MR3"].set_index(["quarter", "period"]).loc["2024Q4", period]
    for name, own in ("var", days["var_99"]), ("svar", days["stressed_var"].dropna()):
        found = [row[f"{name}_{figure}"] for figure in ("maximum", "mean", "minimum", "last")]
        assert found == pytest.approx([own.max(), own.mean(), own.min(), own.iloc[-1]])


def test_mr4_has_each_excess_and_a_chart(sheets, path):
    days = sheets["MR4"]
    assert len(days) == 250 and days["hypothetical_excess"].count() == 5
    wanted = 2 - bank().query("actual_loss == 2")["var_99"]
    assert list(days["actual_excess"].dropna()) == pytest.approx(list(wanted))
    chart = zipfile.ZipFile(path).read("xl/charts/chart1.xml").decode()
    assert all(f"!${column}$2:${column}$251" in chart for column in "CDEF")


def test_ffiec_102_counts_the_quarters_hypothetical_pnl(sheets):
    days, row = bank().set_index("date").loc["2024-10":], sheets["FFIEC 102"].iloc[-1]
    assert list(row[["exceptions", "var_multiplier", "exceptions_in_quarter"]]) == [5, 3.4, 1]
    assert row["profit_days"] == (days["loss"] < 0).sum() == len(days) - row["loss_days"]
    wanted = (days["loss"] / days["var_99"]).nlargest(3)
    assert [row[f"loss_to_var_{rank}"] for rank in "123"] == pytest.approx(list(wanted))


def test_a_given_ten_day_var_binds_when_it_jumps_and_what_lacks_is_said(tmp_path):
    frame = year(end="2024-02-15", **{"VaR 99 10d": [4.0] * 249 + [100.0]})
    found = packed(frame, tmp_path / "a.xlsx", ["basel25"])
    [row] = found["C 24.00"].to_dict("records")
    assert row["requirement"] == pytest.approx(100) and np.isnan(row["svar_latest"])
    assert "no stressed VaR" in row["note"] and "ends before" in row["note"]
    assert "√10" not in row["note"] and "FFIEC 102" not in found


def test_a_missing_reference_date_gives_no_requirement(tmp_path):
    frame = bank().set_index("date").drop(pd.Timestamp("2024-09-30")).reset_index()
    row = packed(frame, tmp_path / "a.xlsx", calendar="weekdays")["C 24.00"].iloc[0]
    assert (str(row["date"].date()), row["exceptions"]) == ("2024-09-30", 5)
    assert np.isnan(row["requirement"]) and "a figure is missing" in row["note"]


def test_a_short_record_has_no_returns(tmp_path):
    assert not set(SHEETS) & set(packed(year(days=100), tmp_path / "a.xlsx"))


@pytest.mark.slow
def test_a_project_files_the_same_with_a_supervisors_multiplier(sheets, tmp_path, server):
    bank().to_csv(tmp_path / "a.csv", index=False)
    books = {"bank": {"kind": "reported", "path": "a.csv"}}
    rules = {"regimes": ["basel25", "us"], "stressed_var_multiplier": 3.5}
    project = Project(tmp_path, {}, books=books, rules=rules)
    project.run("2024-11-15")
    project.run("2024-12-31")
    tailcheck.open_project(tmp_path / "tailcheck.toml").to_excel(tmp_path / "a.xlsx")
    stored = pd.read_excel(tmp_path / "a.xlsx", None, engine="openpyxl")
    assert list(stored["C 24.00"]["svar_multiplier"]) == pytest.approx([3.5, 4.15])
    for name in SHEETS:
        same = sheets[name].filter(regex="^(var|date|exception|loss|actual|hypothetical)")
        pd.testing.assert_frame_equal(stored[name][same.columns], same)
