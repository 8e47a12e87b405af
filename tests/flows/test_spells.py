"""A run that fails, a feed that is late and a delivery that is held each alert once a spell."""

import socket
from datetime import date

import pandas as pd
import pytest

from tailcheck.errors import HeldDelivery, InputError, TailcheckError
from tailcheck.flows import steps
from tailcheck.flows.steps import IncompleteRun
from tailcheck.notices import heartbeat, webhook
from tailcheck.notices.salvage import salvaged_settings
from tailcheck.notices.settings import Channels
from tailcheck.notices.spells import new_alerts, still_open
from tailcheck.records import Finding
from tailcheck.stages.period import Failure
from tailcheck.stages.run_summary import StageOutcome
from tailcheck.stages.troubles import troubles_of
from tests.notices.receivers import webhook as receiver
from tests.support import Project, closes, command, desks, wait_for

LAST = "2022-03-25"


@pytest.fixture
def bank(tmp_path, server, hook):
    """Three desks with 60 days up to LAST."""
    desks(3, 60).to_csv(tmp_path / "desks.csv", index=False)
    books = {"bank": {"kind": "reported", "path": "desks.csv", "alert_exceptions": False}}
    return Project(tmp_path, {}, books=books, alerts={"webhook": hook.url})


def told(hook):
    spells = [m for m in hook.received if m["kind"] in ("failed", "late", "held")]
    return [(message["kind"], message["book"]) for message in spells]


def run(cli, project, day=LAST):
    return cli("run", "--as-of", day, "--config", project.config)


@pytest.mark.slow
def test_an_absent_file_alerts_once_a_spell_on_every_channel(bank, hook, mailbox, api, cli):
    bank.tables["alerts"]["email"] = mailbox.settings
    bank.save()
    bank.run(LAST)
    file, content = bank.folder / "desks.csv", bank.database.read_bytes()
    good = file.read_bytes()
    file.unlink()
    assert run(cli, bank).status == 2
    file.write_text("not,a\ndesk,file\n")
    with pytest.raises(InputError):
        bank.run("2022-04-29")
    assert told(hook) == [("failed", "bank")] and bank.database.read_bytes() == content
    [mail], [posted] = mailbox.received, hook.received
    assert "desks.csv" in mail.get_content() and "desks.csv" in posted["text"]

    file.write_bytes(good)
    bank.run(LAST)
    stored = bank.query("SELECT alert_id, event_sent, webhook_sent, email_sent FROM alerts")
    assert stored.to_numpy().tolist() == [[posted["alert_id"], True, True, True]]
    file.unlink()
    run(cli, bank)
    assert told(hook) == [("failed", "bank")] * 2

    def events():
        reply = api.post("/events/filter", json={"filter": {"event": {"prefix": ["tailcheck."]}}})
        return {event["payload"]["alert_id"] for event in reply.json()["events"]}

    wait_for(lambda: events() >= {message["alert_id"] for message in hook.received}, 30)


@pytest.mark.slow
def test_a_failure_is_one_spell_whether_or_not_the_rest_is_stored(tmp_path, server, hook, cli):
    series = {"a": closes(200, 1), "b": closes(200, 2)}
    forecast = {"models": ["hs"], "window": 100}
    project = Project(tmp_path, series, forecast=forecast, alerts={"webhook": hook.url})
    project.tables["books"] = {f"long {n}": {"kind": "index", "factor": n} for n in series}
    project.save()
    project.run("2019-09-02")
    (tmp_path / "b.csv").unlink()
    assert [run(cli, project, "2019-09-16").status for _ in range(2)] == [1, 2]
    assert told(hook) == [("failed", "b")]
    assert len(project.query("FROM alerts WHERE kind = 'failed'")) == 1


def typo(bank, monkeypatch):
    bank.config.write_text(bank.config.read_text().replace('"kind"', '"knd"'))


def damaged_database(bank, monkeypatch):
    bank.database.write_bytes(b"not a database" * 1000)


def bug(bank, monkeypatch):
    monkeypatch.setattr(steps, "publish_report", lambda project: 1 / 0)


def blocked_report(bank, monkeypatch):
    (bank.folder / "reports").write_text("a file is in the way")


@pytest.mark.slow
@pytest.mark.parametrize("spoil", [typo, damaged_database, bug, blocked_report])
def test_a_run_that_stops_alerts_once_from_command_and_flow(bank, hook, cli, monkeypatch, spoil):
    spoil(bank, monkeypatch)
    assert run(cli, bank).status in (1, 2)
    with pytest.raises((TailcheckError, ZeroDivisionError)):
        bank.run(LAST)
    assert told(hook) == [("failed", "")]


@pytest.mark.slow
def test_a_server_that_does_not_answer_alerts_and_its_event_waits(bank, hook, monkeypatch):
    with socket.socket() as deaf, monkeypatch.context() as patch:
        deaf.bind(("127.0.0.1", 0))
        patch.setenv("PREFECT_API_URL", f"http://127.0.0.1:{deaf.getsockname()[1]}/api")
        result = command("run", "--config", bank.config)
    assert result.returncode == 1 and "does not answer" in hook.received[0]["text"]
    bank.run(LAST)
    assert len(hook.received) == 1 and bank.query("FROM alerts")["event_sent"].item()


@pytest.mark.slow
def test_a_broken_channel_hides_no_error_and_gets_its_alert_later(bank, hook, cli, monkeypatch):
    monkeypatch.setattr(webhook, "ATTEMPTS", 1)
    typo(bank, monkeypatch)
    hook.status = 503
    result = run(cli, bank)
    warning, error = result.err.splitlines()
    assert result.status == 2 and "status 503" in warning and "kind" in error
    hook.status = 200
    run(cli, bank)
    assert told(hook) == [("failed", "")]


@pytest.mark.slow
def test_a_backfill_raises_no_alert_and_a_good_one_ends_the_spell(bank, hook, cli, monkeypatch):
    typo(bank, monkeypatch)
    assert cli("backfill", "--config", bank.config).status == 2 and hook.received == []
    run(cli, bank)
    bank.save()
    bank.backfill()
    typo(bank, monkeypatch)
    run(cli, bank)
    assert told(hook) == [("failed", "")] * 2


@pytest.mark.slow
def test_a_late_feed_is_one_alert_and_a_late_desk_has_its_own(bank, hook):
    for day in (LAST, "2022-04-01", "2022-04-04"):
        bank.run(day)
    assert told(hook) == [("late", "bank")]
    table = pd.read_csv(bank.folder / "desks.csv")
    fresh = desks(2, 10, start="2022-03-28").astype({"date": str})
    pd.concat([table, fresh]).to_csv(bank.folder / "desks.csv", index=False)
    for day in ("2022-04-08", "2022-04-29"):
        bank.run(day)
    assert told(hook) == [("late", "bank"), ("late", "desk 0002"), ("late", "bank")]


@pytest.mark.slow
def test_only_a_good_daily_run_calls_the_heartbeat(bank, cli, monkeypatch):
    monkeypatch.setattr(heartbeat, "ATTEMPTS", 1)
    with receiver() as watcher:
        bank.tables["alerts"]["heartbeat"] = watcher.url
        bank.save()
        bank.backfill()
        bank.run(LAST)
        assert watcher.calls == ["/secret"]
        watcher.status = 500
        result = run(cli, bank)
        assert result.status == 0 and "warning: the heartbeat" in result.err
        assert "secret" not in result.err + result.out + bank.query("FROM runs").to_csv()
        bank.tables["project"] = {"reports": "desks.csv"}
        bank.save()
        with pytest.raises(IncompleteRun):
            bank.run(LAST)
        assert len(watcher.calls) == 2


def test_a_mistyped_address_is_not_printed(tmp_path, cli):
    project = Project(tmp_path, {"a": closes(9)}, alerts={"heartbeat": "htp://host/secret"})
    result = cli("serve", "--config", project.config)
    assert "alerts.heartbeat" in result.err and "secret" not in result.err


def test_the_channels_outlive_a_slip_elsewhere_in_the_config(tmp_path):
    (config := tmp_path / "tailcheck.toml").write_text(
        '[project]\ndatabase = "risk.duckdb"\nseed = -1\n[books.a]\nkind = index\n'
        '[alerts]\nwebhook = "http://127.0.0.1/hook"\ndigets = true\n'
    )
    project, channels = salvaged_settings(config)
    assert project.database == tmp_path / "risk.duckdb"
    assert channels == Channels(webhook="http://127.0.0.1/hook")


DAY = date(2024, 7, 1)
DESKS = {f"desk {i}": ("bank", DAY) for i in range(1000)}


def alerts(*outcomes, desks=DESKS):
    spells, raised = set(), []
    for outcome in outcomes:
        troubles = troubles_of(outcome, desks)
        spells = still_open(spells, troubles)
        raised += new_alerts(troubles, spells, DAY, 1, Channels())
        spells |= {trouble.spell for trouble in troubles}
    return [(alert["kind"], alert["book"]) for alert in raised]


def stale(names):
    return StageOutcome([Finding(name, "stale", DAY, "nothing new") for name in names])


def test_a_held_delivery_is_neither_failed_nor_late():
    held = stale(DESKS) + StageOutcome(failures=[Failure("bank", HeldDelivery("in thousands"))])
    assert alerts(held, held, StageOutcome(), held) == [("held", "bank")] * 2
    assert held.problems[0].kind == "held"


def test_a_failure_does_not_end_a_late_spell():
    failed = StageOutcome(failures=[Failure("bank", InputError("no file"))])
    assert alerts(stale(DESKS), failed, stale(DESKS)) == [("late", "bank"), ("failed", "bank")]


def test_many_desks_that_fall_late_together_share_an_alert():
    with_a_fresh_one = DESKS | {"fresh": ("bank", date(2024, 7, 9))}
    assert alerts(stale(DESKS), stale(DESKS), desks=with_a_fresh_one) == [("late", "bank")]


def test_one_register_that_fails_two_books_is_one_alert():
    failures = [Failure(book, InputError("register.csv: row 2")) for book in ("rates", "fx")]
    assert alerts(StageOutcome(failures=failures)) == [("failed", "rates")]
