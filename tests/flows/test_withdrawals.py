"""However a day is corrected, one alert stands for each real exception."""

import pandas as pd
import pytest

from tests.support import Project

DAYS = pd.bdate_range("2024-01-01", periods=60).strftime("%Y-%m-%d")
OLD, NEW, LAST = DAYS[10], DAYS[55], DAYS[-1]
pytestmark = pytest.mark.slow


@pytest.fixture
def bank(tmp_path, server, hook):
    books = {"rates": {"kind": "reported", "path": "desk.csv"}}
    return Project(tmp_path, {}, books=books, alerts={"webhook": hook.url})


def deliver(bank, losses, absent=(), **columns):
    """A desk with a VaR of 100, which is quiet but for these losses."""
    quiet = pd.Series([(i * 37) % 101 - 50.0 for i in range(len(DAYS))], DAYS)
    table = pd.DataFrame({"loss": quiet, "var_99": 100.0 + quiet.abs().shift(fill_value=0) / 10})
    for name, changed in {"loss": losses, **columns}.items():
        table[name] = [changed.get(day, usual) for day, usual in quiet.items()]
    table.drop(list(absent)).to_csv(bank.folder / "desk.csv", index_label="date")


def news(bank, hook):
    hook.received.clear()
    bank.run(LAST)
    kinds = ("exception", "withdrawn")
    return [(m["kind"], m["date"]) for m in hook.received if m["kind"] in kinds]


def test_a_corrected_exception_is_withdrawn_once_and_alerts_if_it_returns(bank, hook):
    deliver(bank, {OLD: 150, NEW: 150})
    bank.backfill(end=pd.Timestamp(DAYS[50]).date())
    assert news(bank, hook) == [("exception", NEW)]
    deliver(bank, {})
    assert sorted(news(bank, hook)) == [("withdrawn", OLD), ("withdrawn", NEW)]
    assert news(bank, hook) == []
    deliver(bank, {NEW: 150})
    assert news(bank, hook) == [("exception", NEW)]
    deliver(bank, {}, absent=[NEW])
    assert news(bank, hook) == [("withdrawn", NEW)]


def test_a_figure_that_was_missing_alerts_or_withdraws(bank, hook):
    bank.tables["rules"] = {"calendar": "weekdays"}
    bank.save()
    harmless = DAYS[56]
    deliver(bank, {}, absent=[NEW, harmless])
    bank.run(DAYS[50])
    assert sorted(news(bank, hook)) == [("exception", NEW), ("exception", harmless)]
    deliver(bank, {NEW: 150})
    assert news(bank, hook) == [("withdrawn", harmless), ("exception", NEW)]
    assert news(bank, hook) == []


def test_the_next_run_withdraws_an_alert_that_a_backfill_has_corrected(bank, hook):
    deliver(bank, {NEW: 150})
    bank.run(DAYS[50])
    assert news(bank, hook) == [("exception", NEW)]
    deliver(bank, {})
    hook.received.clear()
    bank.backfill()
    assert hook.received == [] and news(bank, hook) == [("withdrawn", NEW)]


def test_settings_waivers_and_confirmations_are_no_news(bank, hook):
    gain = DAYS[57]
    bank.tables["rules"] = {"regimes": ["margin"]}
    bank.save()
    deliver(bank, {OLD: 150, NEW: 150, gain: -150}, actual_loss={})
    bank.run(DAYS[50])
    assert sorted(news(bank, hook)) == [("exception", NEW), ("exception", gain)]
    deliver(bank, {OLD: 150, NEW: 150, gain: -150}, actual_loss={NEW: 160, gain: -160})
    assert news(bank, hook) == []
    (bank.folder / "register.csv").write_text(f"date,cause,waived\n{NEW},an outage,yes\n")
    bank.tables["rules"] = {"regimes": ["frtb"], "register": "register.csv"}
    bank.tables["books"]["rates"]["start"] = DAYS[20]
    bank.save()
    assert news(bank, hook) == []
    bank.tables["books"] = {"other": bank.tables["books"]["rates"]}
    bank.save()
    assert news(bank, hook) == []
