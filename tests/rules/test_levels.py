"""Regimes on a VaR that is not at 99%, and the deadline that each regime sets."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import tailcheck
from tailcheck.rules.margin import binomial_bounds, simulated_bounds
from tests.rules.test_regimes import rows, today, year
from tests.support import desks

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def at_level(column, count):
    return year(range(count)).rename(columns={"var_99": column})


@pytest.mark.parametrize("level", [0.95, 0.975, 0.99, 0.995])
def test_bounds_are_the_binomial_points(level):
    expected = tuple(stats.binom.ppf([0.95, 0.9999], 250, 1 - level))
    assert binomial_bounds(level) == expected


def test_overlapping_bounds_follow_the_level():
    draws = np.random.default_rng(1).standard_normal((20_000, 254))
    sums = sum(draws[:, i : i + 250] for i in range(5))
    counts = (sums > stats.norm.ppf(0.995) * 5**0.5).sum(axis=1)
    assert simulated_bounds(5, 250, 40_000, 0.995)[0] == np.quantile(counts, 0.95)


@pytest.mark.parametrize(
    "regime, column, count, zone",
    [
        ("margin", "var_995", 2, "green"),
        ("margin", "var_995", 3, "amber"),
        ("margin", "var_995", 6, "amber"),
        ("margin", "var_995", 7, "red"),
        ("ucits", "var_95", 17, "green"),
        ("ucits", "var_95", 18, "amber"),
    ],
)
def test_a_zone_at_the_vars_own_level(regime, column, count, zone):
    row = today(at_level(column, count), regime)
    assert (row["exceptions"], row["zone"]) == (count, zone)
    assert f"counted at {100 * row['level']:g}%" in row["note"]


def test_gains_are_listed_at_the_margins_level():
    frame = at_level("var_995", 1)
    frame.loc[7, "loss"] = -3
    found = rows(frame, "margin", view="exceptions")
    assert list(found["pnl_kind"]) == ["hypothetical", "gain"] and set(found["level"]) == {0.995}


@pytest.mark.parametrize("regime", ["basel25", "us", "frtb", "frtb-eu", "sec-18f4"])
def test_a_regime_that_cannot_apply_says_why(regime):
    row = today(at_level("var_95", 12), regime)
    assert row[["exceptions", "zone", "capital"]].isna().all()
    assert row["note"] == "does not apply: it needs VaR at 99% or a PIT, and VaR is at 95%"
    assert "one-day P&L" in today(year(), regime, horizon=10)["note"]


def test_a_desk_that_a_regime_cannot_count_leaves_the_others_as_they_are():
    frame = desks(2, 300).drop(columns="pit")
    counted, other = frame["desk"].unique()
    frame.loc[frame["desk"] == other, "var_99"] = np.nan
    zones = tailcheck.check(frame).zones
    alone = tailcheck.check(frame[frame["desk"] == counted]).zones
    pd.testing.assert_frame_equal(zones[zones["book"] == counted], alone, check_dtype=False)
    assert alone["oldest_leaves_on"].notna().any()
    assert zones.loc[zones["book"] == other, ["zone", "oldest_leaves_on"]].isna().all(axis=None)


def test_the_summary_and_the_report_say_it_too(cli, tmp_path):
    at_level("var_95", 12).to_csv(file := tmp_path / "fund.csv", index=False)
    result = cli("check", file, "--regime", "us", "--report", report := tmp_path / "fund.html")
    for text in (" ".join(result.out.split()), report.read_text()):
        assert "No count under US for fund: it needs VaR at 99%" in text


@pytest.mark.parametrize(
    "regime, levels",
    [
        ("basel25", {0.99}),
        ("frtb-eu", {0.99, 0.975}),
        (["us", "frtb"], {0.99}),
        *((name, set()) for name in ("us", "ucits", "sec-18f4", "margin")),
    ],
)
def test_the_deadline_follows_the_regime(regime, levels):
    found = tailcheck.check(year([247], var_975=0.95), regime=regime).exceptions
    assert len(found) == 2 and set(found.dropna(subset="notify_by")["level"]) == levels


@pytest.mark.parametrize(
    "regime, var_99, said, has_deadline",
    [("us", 1.0, "1 at 99%", False), ("frtb-eu", 3.0, "1 at 97.5%", True)],
)
def test_a_new_exception_is_shown_with_any_deadline(
    cli, tmp_path, regime, var_99, said, has_deadline
):
    year([247], var_99=var_99, var_975=0.95).to_csv(file := tmp_path / "desk.csv", index=False)
    result = cli("check", file, "--regime", regime, "--report", report := tmp_path / "desk.html")
    for text in (result.out, report.read_text()):
        assert said in text and ("2024-04-02" in text) == has_deadline
