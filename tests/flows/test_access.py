import os
import socket
import subprocess
import sys

import httpx
import pytest

from tailcheck.errors import TailcheckError
from tailcheck.flows.connection import bypassing_proxies, prefect_api
from tailcheck.flows.secret import lasting_secret
from tests.support import closes, command, desk


def test_the_server_wants_its_password_and_allows_no_foreign_origin(server, api):
    assert api.post("/flows/filter").status_code == 200
    for auth in (None, ("tailcheck", "")):
        assert httpx.post(f"{server}/flows/filter", auth=auth).status_code == 401
    for origin, status in (("http://example.com", 400), (server.removesuffix("/api"), 200)):
        asking = {"Origin": origin, "Access-Control-Request-Method": "POST"}
        reply = httpx.options(f"{server}/flows/filter", headers=asking)
        assert reply.status_code == status
        assert ("access-control-allow-origin" in reply.headers) == (status == 200)


@pytest.mark.slow
def test_a_server_that_refuses_us_names_the_variable(project):
    wrong = os.environ | {"PREFECT_API_AUTH_STRING": "tailcheck:wrong"}
    result = command("run", "--config", project.config, env=wrong)
    assert (result.returncode, result.stderr.count("\n")) == (1, 1)
    assert "set PREFECT_API_AUTH_STRING" in result.stderr


def test_the_secret_is_private_and_lasts_until_it_is_exposed(tmp_path, monkeypatch):
    monkeypatch.setenv("PREFECT_HOME", str(tmp_path))
    secret, place = lasting_secret()
    [file] = tmp_path.iterdir()
    assert str(file) == place and file.stat().st_mode & 0o777 == 0o600
    assert lasting_secret()[0] == secret == file.read_text().strip()
    file.chmod(0o644)
    assert lasting_secret()[0] != secret and file.stat().st_mode & 0o777 == 0o600


def test_a_busy_port_is_named_and_the_environment_is_restored():
    before = dict(os.environ)
    with socket.create_server(("127.0.0.1", 0)) as taken:
        starting = prefect_api(lambda: None, port=taken.getsockname()[1], own=True)
        with pytest.raises(TailcheckError, match="choose another with --port"), starting:
            pass
    assert dict(os.environ) == before


@pytest.mark.parametrize("name", ["NO_PROXY", "no_proxy"])
def test_the_users_exceptions_to_a_proxy_are_kept(monkeypatch, name):
    for spelling in ("NO_PROXY", "no_proxy"):
        monkeypatch.delenv(spelling, raising=False)
    monkeypatch.setenv("HTTPS_PROXY", "http://127.0.0.1:9")
    monkeypatch.setenv(name, "hooks.internal, .bank")
    found = bypassing_proxies()
    assert found["no_proxy"] == found["NO_PROXY"] == "hooks.internal,.bank,127.0.0.1"
    monkeypatch.setenv(name, "*")
    assert bypassing_proxies() == {}


@pytest.mark.slow
def test_commands_on_files_need_nothing_of_posix(tmp_path):
    desk().to_csv(tmp_path / "desk.csv", index=False)
    closes(600).to_csv(tmp_path / "closes.csv")
    program = """
import os, sys, warnings
import platformdirs  # it picks its own branch by the platform
for name in ("fork", "chown", "getuid", "geteuid", "sched_getaffinity", "setsid", "killpg"):
    delattr(os, name)
sys.modules.update(dict.fromkeys(["fcntl", "resource", "termios", "grp"]))
warnings.filterwarnings("error", category=EncodingWarning, module="tailcheck")
from tailcheck.cli import app
for line in ("check desk.csv --tests verdict --report a.html --export a.xlsx",
             "forecast closes.csv", "tail closes.csv"):
    assert not app(line.split(), standalone_mode=False)
"""
    arguments = [sys.executable, "-X", "warn_default_encoding", "-c", program]
    result = subprocess.run(arguments, cwd=tmp_path, capture_output=True, text=True)
    assert result.returncode == 0, result.stderr
