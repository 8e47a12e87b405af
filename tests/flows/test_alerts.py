import json
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer

import httpx
import pandas as pd
import pytest

from tailcheck.flows.pipeline import IncompleteRun
from tailcheck.tasks import alert
from tests.support import Project, desk, wait_for


class Hook(BaseHTTPRequestHandler):
    def do_POST(self):
        body = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
        self.server.received += [body] * (self.server.status == 200)
        self.send_response(self.server.status)
        self.end_headers()

    def log_message(self, *_):
        pass


@pytest.fixture
def hook():
    with HTTPServer(("127.0.0.1", 0), Hook) as server:
        server.received, server.status = [], 200
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield server
        server.shutdown()


@pytest.fixture
def bank(tmp_path, server, hook):
    """A desk whose model breaks down in March 2023."""
    table = pd.concat([desk(300), desk(60, 1, understated=3, start="2023-03-01")])
    table.to_csv(tmp_path / "desk.csv", index=False)
    return Project(
        tmp_path,
        {},
        books={"rates": {"kind": "reported", "path": "desk.csv", "alert_exceptions": False}},
        alerts={"webhook": f"http://127.0.0.1:{hook.server_port}/secret"},
    )


def test_a_worsened_light_and_an_alarm_are_announced_once(bank, hook, server):
    bank.run("2023-02-24")
    assert hook.received == []
    for day in ("2023-05-15", "2023-05-15", "2023-05-23"):
        bank.run(day)
    assert sorted(message["kind"] for message in hook.received) == ["e-process", "light"]
    assert "from green to red" in (bank.folder / "reports/2023-05-15/index.html").read_text()

    def events():
        reply = httpx.post(
            f"{server}/events/filter", json={"filter": {"event": {"prefix": ["tailcheck."]}}}
        )
        return {event["payload"]["alert_id"] for event in reply.json()["events"]}

    wait_for(lambda: events() >= {message["alert_id"] for message in hook.received}, 30)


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


def test_backfilled_history_is_no_news(bank, hook):
    bank.run("2023-02-24")
    bank.backfill()
    bank.run("2023-05-23")
    assert hook.received == [] and bank.query("FROM monitoring WHERE alarm").size


def test_an_alert_that_the_webhook_refuses_is_sent_by_the_next_run(bank, hook, monkeypatch):
    monkeypatch.setattr(alert, "WEBHOOK_ATTEMPTS", 1)
    bank.run("2023-02-24")
    hook.status = 503
    with pytest.raises(IncompleteRun, match="status 503"):
        bank.run("2023-05-15")
    hook.status = 200
    bank.run("2023-05-15")
    assert len(hook.received) == 2 and "secret" not in bank.query("FROM runs").to_csv()
