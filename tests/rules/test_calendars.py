"""Markets' calendars, against closures that are on public record."""

import subprocess
import sys

import holidays
import numpy as np
import pandas as pd
import pytest

import tailcheck
from tailcheck.errors import InputError
from tailcheck.rules.calendars import named_calendar
from tailcheck.rules.markets import market_names
from tests.rules.test_regimes import answer, today, year
from tests.support import Project

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def is_closed(market, day):
    return named_calendar(market).is_closed(np.array([day], "datetime64[D]"))[0]


@pytest.mark.parametrize(
    "names, closed, traded",
    [
        ("BVMF B3", "2019-07-09", "2019-07-10"),  # a holiday of São Paulo alone
        ("XTKS XJPX OSE tse", "2020-10-01", "2020-10-02"),  # the outage
        ("XATH ASEX", "2024-03-25", "2024-03-26"),
        ("XMIL", "2019-08-15", "2019-08-16"),
        ("XJSE", "2024-05-29", "2024-05-30"),  # an election, which only `holidays` has
        ("XSES", "2027-08-09", "2027-08-10"),  # after `exchange_calendars` ends
        ("XTAE", "2025-06-13", "2025-06-15"),  # Sunday to Thursday
        ("XTAE", "2026-01-11", "2026-01-16"),  # and then Monday to Friday
        ("TARGET XECB", "2024-05-01", "2024-05-09"),
    ],
)
def test_closures(names, closed, traded):
    for name in names.split():
        assert is_closed(name, closed) and not is_closed(name, traded), name


def test_real_closures_do_not_turn_a_green_desk_amber():
    closed = (
        "2019-01-01 2019-01-25 2019-03-04 2019-03-05 2019-04-19 2019-05-01 2019-06-20 2019-07-09 "
        "2019-11-15 2019-11-20 2019-12-24 2019-12-25 2018-12-24 2018-12-25 2018-12-31"
    )
    frame = year([40, 80, 120, 160], days=270, end="2019-12-30")
    frame = frame[~frame["date"].isin(pd.to_datetime(closed.split()))]
    assert answer(today(frame, "basel25", calendar="BVMF")) == (4, "green", 3.0)


@pytest.mark.slow
def test_every_name_loads_and_keeps_the_years_and_closures_of_holidays():
    listed = holidays.list_supported_financial()
    assert set(listed) < set(market_names())
    for name in market_names():
        calendar = named_calendar(name)
        assert 225 < len(calendar.days(*np.array(["2026-01-01", "2026-12-31"], "M8[D]"))) < 262
        if name in listed:
            market = holidays.financial_holidays(name, years=2026)
            assert calendar.first_year <= market.start_year and calendar.last_year >= 2099
            assert calendar.is_closed(np.array(list(market), "datetime64[D]")).all(), name


def test_an_unknown_market_is_not_sent_to_another():
    with pytest.raises(InputError, match=r"unknown calendar 'XTKO'.*XTKS") as refusal:
        today(year(), "frtb", calendar="XTKO")
    assert "did you mean" not in str(refusal.value)


@pytest.mark.slow
def test_a_calendar_is_loaded_only_when_named_and_is_the_same_on_any_day():
    script = """
import sys, pandas as pd, tailcheck
days = pd.bdate_range("2024-01-01", periods=30)
frame = pd.DataFrame({"date": days, "loss": [0.5, -0.4, 0.1] * 10, "var_99": 1.0})
tailcheck.check(frame, calendar="weekdays").zones
assert not {"holidays", "exchange_calendars"} & set(sys.modules)
from exchange_calendars import exchange_calendar as module
module.GLOBAL_DEFAULT_START = pd.Timestamp("2040-01-01")
module.GLOBAL_DEFAULT_END = pd.Timestamp("2061-01-01")
from tailcheck.rules.calendars import named_calendar
print(named_calendar("XEUR"))
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert done.stdout.strip() == repr(named_calendar("XEUR")), done.stderr


def two_desks():
    """Both lack 14 February, one as a blank. FX alone lacks 20 February."""
    rates, fx = year(days=60, desk="Rates"), year(days=60, desk="FX")
    rates.loc[rates["date"] == "2024-02-14", "loss"] = np.nan
    return pd.concat([rates, fx[~fx["date"].isin(pd.to_datetime(["2024-02-14", "2024-02-20"]))]])


def closures(checks):
    return list(checks.query("kind == 'closure'")["detail"])


def test_a_day_that_every_desk_lacks_is_a_likely_closure_and_still_counts():
    results = tailcheck.check(two_desks(), calendar="weekdays")
    [said] = closures(results.data_checks)
    assert "on 2024-02-14: each is a likely closure" in said
    assert results.zones.groupby("book")["missing_days"].max().to_dict() == {"FX": 2, "Rates": 1}
    assert not closures(tailcheck.check(two_desks()).data_checks)


def test_the_days_between_two_desks_are_no_closure():
    desks = pd.concat([year(days=30, end="2023-06-30", desk="Old"), year(days=30, desk="New")])
    assert not closures(tailcheck.check(desks, calendar="weekdays").data_checks)


@pytest.mark.slow
def test_a_project_names_a_likely_closure_until_the_day_arrives(tmp_path, server):
    two_desks().to_csv(tmp_path / "a.csv", index=False)
    books = {"bank": {"kind": "reported", "path": "a.csv"}}
    project = Project(tmp_path, {}, books=books, rules={"calendar": "weekdays"})
    project.run("2024-03-28")
    [said] = closures(project.query("FROM data_checks"))
    assert "on 2024-02-14: each" in said
    desks = [year(days=60, desk=name) for name in ("Rates", "FX")]
    pd.concat(desks).to_csv(tmp_path / "a.csv", index=False)
    project.run("2024-03-28")
    assert not closures(project.query("FROM data_checks"))
