"""A supervisor's own terms, ten-day VaR and the excess, against sums done by hand."""

import numpy as np
import pandas as pd
import pytest

import tailcheck
from tailcheck.records import Record
from tailcheck.rules import frtb
from tailcheck.rules.frtb_rows import frtb_rows
from tailcheck.rules.ledger import Ledger
from tailcheck.rules.regimes import REGIMES
from tailcheck.rules.terms import Terms
from tailcheck.rules.zones import zones
from tests.rules.test_regimes import at, rows, today, year

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
ROOT = np.sqrt(10)


def ledger_of(frame, **terms):
    columns = {name: frame[name].to_numpy(float) for name in frame.columns[1:]}
    dates = frame["date"].to_numpy("datetime64[D]")
    return Ledger(Record("desk", "reported", dates, columns), terms=Terms(**terms))


def last_zone(frame, regime, **terms):
    return pd.DataFrame(zones(ledger_of(frame, **terms), REGIMES[regime], 1)).iloc[-1]


def test_each_multiplier_takes_the_addend_on_its_own_base():
    frame = year(range(5), stressed_var=2.0, imcc=70.0, ses=15.0)
    terms = {"var_multiplier": 3.3, "stressed_var_multiplier": 4, "imcc_multiplier": 2}
    row = last_zone(frame, "basel25", **terms)
    assert (row["multiplier"], row["stressed_multiplier"]) == (3.7, 4.4)
    assert row["capital"] == pytest.approx(ROOT * (3.7 + 2 * 4.4))
    assert row["capital_from_exceptions"] == pytest.approx(ROOT * 0.4 * 3)
    assert "3.3 for VaR and 4 for stressed VaR" in row["note"]
    assert last_zone(frame, "frtb", **terms)["capital"] == pytest.approx(2.2 * 70 + 15)
    assert frtb.history(ledger_of(frame, **terms))["multiplier"][-1] == 2.2


def test_hypothetical_alone_gives_the_zone_and_leaves_the_desks_limit():
    frame = year(range(5), range(13))
    row = last_zone(frame, "basel25", hypothetical_only=True)
    assert (row["exceptions"], row["exceptions_actual"], row["multiplier"]) == (5, 13, 3.4)
    zone, desk = frtb_rows(ledger_of(frame, hypothetical_only=True))
    assert (zone["statistic"], zone["light"]) == (5, "amber")
    assert (desk["statistic"], desk["light"]) == (13, "red")


@pytest.mark.parametrize("given", [2.9, 350, float("nan"), "high"])
def test_a_multiplier_that_no_supervisor_sets_is_refused(given):
    with pytest.raises(tailcheck.InputError, match="var_multiplier"):
        tailcheck.check(year(), var_multiplier=given)


@pytest.mark.parametrize(
    "columns, capital",
    [
        ({"VaR 99 10d": -4.0}, 12),
        ({"Equity VaR 99 10d": 4.0}, 3 * ROOT),
        ({"VaR 97.5 10d": 4.0}, 3 * ROOT),
        ({"VaR 99 10d": 4.0, "SVaR 1d": 2.0, "SVaR 10d": 7.0}, 33),
        ({"VaR 99 10d": at(240, np.nan, 4.0)}, 3 * (59 * 4 + ROOT) / 60),
    ],
)
def test_ten_day_var_is_for_capital_alone(columns, capital):
    row = today(year(range(4), **columns), "basel25")
    assert (row["exceptions"], row["capital"]) == (4, pytest.approx(capital))


def test_a_named_ten_day_var_is_not_scaled_and_a_bare_stressed_var_is_doubted():
    frame = year(var_99=2.0, regulatory=5.0, stressed_var=4.0)
    with pytest.warns(UserWarning, match="put 10d or 1d in its heading"):
        results = tailcheck.check(frame, regime="us", ten_day_var="regulatory", var_horizon=4)
    assert results.zones["capital"].iloc[-1] == pytest.approx(3 * (5 + 2 * ROOT))


def test_a_ten_day_var_that_starts_late_leaves_earlier_days_alone():
    frame = year(days=300)
    late = frame.assign(VaR_10d_99=np.where(np.arange(300) >= 280, 4.0, np.nan))
    pd.testing.assert_frame_equal(rows(late, "basel25")[:280], rows(frame, "basel25")[:280])
    assert "on the days without a ten-day VaR" in today(late, "basel25")["note"]


def test_excess_is_beyond_var_in_either_tail():
    frame = year([3], var_99=at(9, np.nan, 1.25))
    frame.loc[5, "loss"] = -4
    found = rows(frame, ["basel25", "margin"], view="exceptions")
    assert list(found["pnl_kind"]) == ["hypothetical", "gain", "missing"]
    np.testing.assert_array_equal(found["excess"], [0.75, 2.75, np.nan])
