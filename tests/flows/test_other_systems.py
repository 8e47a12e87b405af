"""Beside the user's own Prefect and mail server."""

import json
import os
import sqlite3
import subprocess
import sys
import threading
from contextlib import closing, contextmanager
from datetime import date, datetime
from http.server import BaseHTTPRequestHandler, HTTPServer
from itertools import islice
from pathlib import Path
from zoneinfo import ZoneInfo

import pytest
import yaml
from cronsim import CronSim
from prefect.client.orchestration import PrefectClient
from prefect.settings import PREFECT_API_URL, temporary_settings

from tailcheck.errors import TailcheckError
from tailcheck.flows.connection import prefect_api
from tailcheck.flows.home import AGES
from tailcheck.notices.delivery import deliver
from tailcheck.notices.settings import Channels
from tailcheck.tasks.events import post_events
from tests.support import Project, closes, command, wait_for

PROGRAM = """
import os
from tailcheck.flows.backfill import backfill

before = dict(os.environ)
assert backfill.with_options(name="own")().report.exists()
assert dict(os.environ) == before
"""


class OldPrefect(BaseHTTPRequestHandler):
    def do_GET(self):
        self.send_response(404 if "csrf" in self.path else 200)
        self.end_headers()
        self.wfile.write(json.dumps(self.server.version).encode())

    def do_POST(self):
        self.rfile.read(int(self.headers["Content-Length"]))
        self.send_response(404)
        self.end_headers()

    def log_message(self, *_):
        pass


@contextmanager
def old_prefect(version):
    with HTTPServer(("127.0.0.1", 0), OldPrefect) as server, pytest.MonkeyPatch.context() as patch:
        server.version, url = version, f"http://127.0.0.1:{server.server_port}/api"
        threading.Thread(target=server.serve_forever, args=[0.02], daemon=True).start()
        patch.setenv("PREFECT_API_URL", url)
        try:
            with temporary_settings({PREFECT_API_URL: url}):
                yield
        finally:
            server.shutdown()


@pytest.mark.slow
def test_our_servers_leave_the_users_databases_alone_and_forget_old_runs(tmp_path):
    Project(tmp_path, {"a": closes(200)})
    (home := tmp_path / "prefect").mkdir()
    theirs = [home / f"{name}.db" for name in ("prefect", "profile", "toml", "dotenv", "variable")]
    for file in theirs:
        file.touch()
    _, profile, toml, dotenv, variable = (f"sqlite+aiosqlite:///{file}" for file in theirs)
    key = "PREFECT_API_DATABASE_CONNECTION_URL"
    (home / "profiles.toml").write_text(f'active = "own"\n[profiles.own]\n{key} = "{profile}"')
    (tmp_path / "prefect.toml").write_text(f'[server.database]\nconnection_url = "{toml}"')
    (tmp_path / ".env").write_text(f"{key}={dotenv}")
    env = {name: value for name, value in os.environ.items() if "PREFECT_API" not in name}
    env |= {"PREFECT_HOME": str(home), "PREFECT_LOGGING_LEVEL": "INFO", key: variable}
    result = command("run", cwd=tmp_path, env=env)
    assert result.returncode == 0, result.stderr

    with closing(sqlite3.connect(home / "tailcheck/prefect.db", isolation_level=None)) as ours:

        def ids():
            tables = [*AGES, "flow_run_state", "task_run_state"]
            return {table: set(ours.execute(f"SELECT id FROM {table}")) for table in tables}

        old = ids()
        assert all(old.values())
        for table in AGES:
            for _, name, kind, *_ in ours.execute(f"PRAGMA table_info({table})").fetchall():
                if kind == "DATETIME":
                    earlier = f"datetime({name}, '-91 days') || substr({name}, 20)"
                    ours.execute(f"UPDATE {table} SET {name} = {earlier}")
        subprocess.run([sys.executable, "-c", PROGRAM], cwd=tmp_path, env=env, check=True)
        new = ids()
    assert len(new["flow_run"]) == 1 and not any(old[table] & new[table] for table in old)
    assert [file.stat().st_size for file in theirs] == [0] * len(theirs)


def test_a_server_that_is_too_old_is_named(capsys):
    with old_prefect("3.6.4"), prefect_api(lambda: None):
        assert "is version 3.6.4, too old" in capsys.readouterr().err
    refusal = pytest.raises(TailcheckError, match=r"2\.20\.1, too old.*upgrade it")
    with old_prefect("2.20.1"), refusal, prefect_api(lambda: None):
        pass
    with old_prefect("3.100.0"), prefect_api(lambda: None):
        assert not capsys.readouterr().err


def test_a_refused_event_is_not_marked_and_holds_up_no_channel(hook):
    channels = Channels(webhook=hook.url)
    alert = {"alert_id": "a", "run_id": 1, "kind": "light", "book": "b", "model": "m"}
    alert |= {"date": date(2024, 1, 2), "message": "worse", **channels.unsent()}
    with old_prefect("3.6.4"), pytest.raises(TailcheckError, match=r"events \(status 404\)"):
        deliver([alert], channels, post_events)
    assert (alert["event_sent"], alert["webhook_sent"]) == (False, True)


@pytest.mark.slow
def test_the_next_run_sends_just_what_was_refused(tmp_path, api, mailbox, monkeypatch):
    to = ["risk@example.com", "desk@example.com"]
    email = mailbox.settings | {"to": to}
    project = Project(tmp_path, {"a": closes(200)}, alerts={"email": email})
    marks = "SELECT event_sent, email_sent, email_sent_to FROM alerts WHERE kind = 'late'"
    request = PrefectClient.request

    def astray(client, method, path, **options):
        return request(client, method, "/nowhere" if path == "/events" else path, **options)

    mailbox.replies[to[1]] = "451 try later"
    with monkeypatch.context() as patch, pytest.raises(TailcheckError, match=r"451.*events"):
        patch.setattr(PrefectClient, "request", astray)
        project.run("2021-01-04")
    assert project.query(marks).to_numpy().tolist() == [[False, False, to[0]]]
    mailbox.replies.clear()
    project.run("2021-01-05")
    assert project.query(marks).to_numpy().tolist() == [[True, True, ", ".join(to)]]
    mails = zip(mailbox.received, mailbox.recipients, strict=True)
    assert [who for mail, who in mails if "is late" in mail.get_content()] == [to[:1], to[1:]]

    def events():
        reply = api.post("/events/filter", json={"filter": {"event": {"prefix": ["tailcheck."]}}})
        return {event["payload"]["alert_id"]: event for event in reply.json()["events"]}

    late = project.query("SELECT alert_id FROM alerts WHERE kind = 'late'").iloc[0, 0]
    wait_for(lambda: late in events(), 30)
    assert "flow-run" in [own["prefect.resource.role"] for own in events()[late]["related"]]


def test_the_deployment_runs_after_londons_midnight_all_year():
    file = Path(__file__).parents[2] / "deployments/prefect.yaml"
    [schedule] = yaml.safe_load(file.read_text())["deployments"][0]["schedules"]
    start = datetime(2024, 1, 1, tzinfo=ZoneInfo(schedule["timezone"]))
    runs = list(islice(CronSim(schedule["cron"], start), 320))
    assert all(run.astimezone(ZoneInfo("Europe/London")).date() > run.date() for run in runs)
    assert {run.weekday() for run in runs} >= {0, 1, 2, 3, 4, 6}  # Sunday's brings Friday's rate
