"""Each rule's known answers. Windows are 250 days, and the exceptions named are the only ones."""

import numpy as np
import pandas as pd
import pytest

import tailcheck
from tailcheck.rules.desk_status import Status, under_basel, under_eu
from tailcheck.rules.margin import margin_bounds, simulated_bounds

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def year(hypothetical=(), actual=None, days=250, end="2024-03-28", **columns):
    """A VaR of 1, with a loss of 2 on the days named."""

    def losses(named):
        return np.where(np.isin(np.arange(days), named), 2, 0.9 * np.sin(np.arange(days) * 2.0))

    frame = pd.DataFrame({"date": pd.bdate_range(end=end, periods=days), "var_99": 1.0})
    both = {} if actual is None else {"actual_loss": losses(actual)}
    return frame.assign(loss=losses(hypothetical), **both).assign(**columns)


def rows(frame, regime, view="zones", horizon=1, var_horizon=None, **rules):
    rules |= {"regime": regime}
    return tailcheck.backtest(
        frame, view=view, rules=rules, horizon=horizon, var_horizon=var_horizon
    )


def today(*given, **options):
    return rows(*given, **options).iloc[-1]


def answer(row):
    return row["exceptions"], row["zone"], row["multiplier"]


def at(day, value, usual, days=250):
    return np.where(np.arange(days) == day, value, usual)


@pytest.mark.parametrize(
    "frame, regime, expected",
    [
        (year(range(5), var_99=at(4, 2, 1.0)), "basel25", (4, "green", 3.0)),
        (year(range(3), range(10, 14)), "basel25", (4, "green", 3.0)),
        (year(range(5), range(7)), "basel25", (7, "amber", 3.65)),
        (year(range(5), range(7)), "us", (5, "amber", 3.4)),
        (year(range(4), var_99=at(99, np.nan, 1)), "frtb", (5, "amber", 1.7)),
        (year(range(4), var_99=at(99, np.nan, 1)), "us", (4, "green", 3.0)),
        *(
            (year(range(n)), "basel25", (n, "amber", m))
            for n, m in [(6, 3.5), (8, 3.75), (9, 3.85)]
        ),
        (year(range(10)), "frtb-eu", (10, "red", 2.0)),
        (year(range(11)), "us", (11, "red", 4.0)),
    ],
    ids=range(11),
)
def test_count_zone_and_multiplier(frame, regime, expected):
    assert answer(today(frame, regime)) == expected


def test_a_multiplier_is_held_until_the_next_quarters_count():
    frame = year([200, 201, 202, 203, 260], days=330, end="2024-07-05")
    assert frame["date"][260] == pd.Timestamp("2024-04-01")
    found = rows(frame, "us").set_index("date")
    second = found["2024-04-01":"2024-06-28"]
    assert set(second["multiplier"]) == {3.4} and set(second["multiplier_in_force"]) == {3.0}
    assert found.loc["2024-07-01", "multiplier_in_force"] == 3.4


def ending(last, mean):
    """Figures whose last 60 have this mean."""
    return at(249, last, (60 * mean - last) / 59)


def test_basel_capital():
    frame = year(var_99=ending(100, 30), stressed_var=ending(150, 60), loss=at(0, 0, 1.0))
    frame.loc[1:5, "loss"] = 99
    found = today(frame, "basel25", var_horizon=10)
    assert answer(found) == (5, "amber", 3.4) and found["capital"] == pytest.approx(306)
    assert found["capital_from_exceptions"] == pytest.approx(306 - 100 - 180)
    assert today(frame, "basel25")["capital"] == pytest.approx(306 * np.sqrt(10))
    assert "√10" in found["note"]


def test_frtb_capital_and_its_absence():
    found = today(year(range(6), imcc=ending(100, 70), ses=ending(20, 15)), "frtb")
    assert answer(found) == (6, "amber", 1.76) and found["capital"] == pytest.approx(138.2)
    lacking = today(year(imcc=1.0), "frtb")
    assert np.isnan(lacking["capital"]) and "it needs SES" in lacking["note"]


def test_a_waived_exception_leaves_the_count_and_stays_in_the_tests(tmp_path):
    frame, register = year(range(10)), tmp_path / "register.csv"
    register.write_text(f"date,cause,waived\n{frame['date'][3]:%F},a non-modellable factor,yes\n")
    found = today(frame, "frtb", register=register)
    assert (*answer(found), found["waived"]) == (9, "amber", 1.92, 1)
    tests = rows(frame, "frtb", "backtests", register=register).set_index("test")["statistic"]
    assert (tests["binomial_99"], tests["frtb_zone"]) == (10, 9)


def test_ucits():
    quiet, reported = (today(year(range(count)), "ucits") for count in (4, 5))
    assert (quiet["zone"], reported["zone"]) == ("green", "amber")
    assert "report" in reported["note"] and "report" not in quiet["note"]


@pytest.mark.parametrize("count, zone", [(8, "green"), (9, "amber"), (24, "amber"), (25, "red")])
@pytest.mark.parametrize("sign", [1, -1])
def test_margin_counts_each_tail_apart(count, zone, sign):
    frame = year(range(count))
    frame.loc[100:104, "loss"] = -2
    found = today(frame.assign(loss=sign * frame["loss"]), "margin", horizon=10)
    assert (found["exceptions"], found["zone"]) == (count, zone)


@pytest.mark.slow
def test_the_simulation_gives_the_customary_margin_bounds():
    assert simulated_bounds(1, 250, 200_000)[0] == margin_bounds(1)[0]
    assert simulated_bounds(10, 250, 400_000) == pytest.approx(margin_bounds(10), abs=1)
    assert simulated_bounds(10, 500, 100_000)[0] == 14


def test_what_would_change_the_zone():
    frame = year([10, 50, 90])
    found = today(frame, "basel25")
    assert (found["more_to_next_zone"], found["oldest_leaves_in"]) == (2, 11)
    later = rows(year([10, 50, 90], days=261, end=found["oldest_leaves_on"]), "basel25")
    assert later["exceptions"].tolist()[-2:] == [3, 2]


def test_business_days():
    frame = year(days=400, end="2024-12-31").set_index("date")
    holidays = pd.to_datetime(["2024-07-04", "2024-11-28", "2024-12-25"])
    frame.loc[holidays[0], "loss"], frame.loc[holidays[1], "loss"] = np.nan, 2
    frame = frame.drop([holidays[2], pd.Timestamp("2024-10-01")]).reset_index()
    found = today(frame, "frtb", calendar="XNYS")
    assert (found["exceptions"], found["missing_days"]) == (2, 1)
    listed = rows(frame, "frtb", "exceptions", calendar="XNYS")
    assert listed["pnl_kind"].tolist() == ["missing", "hypothetical"]
    assert listed["notify_by"].tolist() == list(pd.to_datetime(["2024-10-08", "2024-12-05"]))
    assert today(frame, "frtb", calendar="weekdays")["missing_days"] == 3
    assert "rows are the days" in today(frame, "frtb")["note"]


def test_years_that_a_calendar_lacks_are_said_and_not_assumed(tmp_path):
    frame = year(days=300, end="1999-12-30").drop(200)
    found = today(frame, "frtb", calendar="XLON")
    assert found["missing_days"] == 0 and "does not cover" in found["note"]
    (tmp_path / "own.txt").write_text("1999-01-01\n1999-12-24\n")
    assert today(frame, "frtb", calendar=tmp_path / "own.txt")["missing_days"] == 1


@pytest.mark.parametrize("was_out, zone", [(True, "orange"), (False, "yellow")])
def test_the_eu_zone_between_green_and_red(was_out, zone):
    assert under_eu(Status("green", was_out), "amber", True) == (zone, was_out)


def test_a_red_desk_stays_out_until_it_has_earned_its_return():
    results = [("red", True), ("amber", True), ("green", False), ("green", True), ("amber", True)]
    status, history = Status(), []
    for light, passes in results:
        history.append(status := under_basel(status, light, passes))
    assert history == [("red", True)] * 3 + [("green", False), ("amber", False)]


def test_status_by_quarter():
    frame = year(days=900, end="2024-05-15")
    noise = np.random.default_rng(0).uniform(-0.9, 0.9, 900)
    frame["theoretical_loss"] = np.where(np.arange(900) < 415, noise, frame["loss"])
    found = rows(frame, "frtb-eu", "desk_status")
    assert (found["quarter"].iloc[0], found["quarter"].iloc[-1]) == ("2021Q4", "2024Q1")
    assert list(dict.fromkeys(found["zone"])) == ["red", "orange", "green"]
    assert (found["eligible"] == (found["zone"] == "green")).all()
