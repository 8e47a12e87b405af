import pandas as pd
import pytest

from tailcheck.flows.steps import IncompleteRun
from tailcheck.notices import webhook
from tests.support import Project, desk, wait_for


@pytest.fixture
def bank(tmp_path, server, hook):
    """A desk whose model breaks down in March 2023."""
    table = pd.concat([desk(300), desk(60, 1, understated=3, start="2023-03-01")])
    table.to_csv(tmp_path / "desk.csv", index=False)
    return Project(
        tmp_path,
        {},
        books={"rates": {"kind": "reported", "path": "desk.csv", "alert_exceptions": False}},
        alerts={"webhook": hook.url},
    )


@pytest.mark.slow
def test_a_worsened_light_and_an_alarm_are_announced_once(bank, hook, api):
    bank.run("2023-02-24")
    assert hook.received == []
    for day in ("2023-05-15", "2023-05-15", "2023-05-23"):
        bank.run(day)
    assert sorted(message["kind"] for message in hook.received) == ["e-process", "light"]
    assert "from green to red" in (bank.folder / "reports/2023-05-15/index.html").read_text()

    def events():
        reply = api.post("/events/filter", json={"filter": {"event": {"prefix": ["tailcheck."]}}})
        return {event["payload"]["alert_id"] for event in reply.json()["events"]}

    wait_for(lambda: events() >= {message["alert_id"] for message in hook.received}, 30)


@pytest.mark.slow
def test_neither_a_withdrawn_alarm_nor_a_new_setting_silences_the_next_one(bank, hook):
    file = bank.folder / "desk.csv"
    true = pd.read_csv(file)
    bank.run("2023-01-03")
    wrong = true["date"].between("2023-01-04", "2023-01-20")
    true.assign(loss=true["loss"].mask(wrong, 1e6), pit=true["pit"].mask(wrong, 1)).to_csv(
        file, index=False
    )
    bank.run("2023-02-01")
    true.to_csv(file, index=False)
    bank.run("2023-02-24")
    bank.tables["backtest"]["lags"] = 5
    bank.save()
    bank.run("2023-05-15")
    assert sorted(message["kind"] for message in hook.received) == ["e-process"] * 2 + ["light"] * 2


@pytest.mark.slow
def test_backfilled_history_is_no_news(bank, hook):
    bank.run("2023-02-24")
    bank.backfill()
    bank.run("2023-05-23")
    assert hook.received == [] and bank.query("FROM monitoring WHERE alarm").size


@pytest.mark.slow
def test_an_alert_that_the_webhook_refuses_is_sent_by_the_next_run(bank, hook, monkeypatch):
    monkeypatch.setattr(webhook, "ATTEMPTS", 1)
    bank.run("2023-02-24")
    hook.status = 503
    with pytest.raises(IncompleteRun, match="status 503"):
        bank.run("2023-05-15")
    hook.status = 200
    bank.run("2023-05-15")
    assert len(hook.received) == 2 and "secret" not in bank.query("FROM runs").to_csv()


@pytest.mark.slow
def test_each_channel_gets_each_alert_once_though_one_fails(bank, hook, mailbox, monkeypatch):
    monkeypatch.setattr(webhook, "ATTEMPTS", 1)
    bank.tables["alerts"] |= {"digest": True, "email": mailbox.settings}
    bank.save()
    bank.run("2023-02-24")
    hook.status = 503
    with pytest.raises(IncompleteRun):
        bank.run("2023-05-15")
    hook.status = 200
    bank.run("2023-05-15")
    [digest], [mail] = hook.received, mailbox.received
    assert len(digest["alerts"]) == 2 and mail["Subject"] == "tailcheck: 2 alerts"
    assert bank.query("SELECT webhook_sent AND email_sent FROM alerts").all(axis=None)
