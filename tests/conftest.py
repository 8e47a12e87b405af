import gc
import json
import os
import sys
import tempfile
from pathlib import Path
from types import SimpleNamespace

import httpx
import pytest
from hypothesis import HealthCheck, settings

from tailcheck.cli import main
from tailcheck.flows.connection import DEFAULTS, prefect_api
from tests.notices.receivers import mail_server, webhook
from tests.support import Project, closes

settings.register_profile(
    "seeded", derandomize=True, deadline=None, max_examples=40, database=None,
    suppress_health_check=list(HealthCheck),
)  # fmt: skip
settings.load_profile("seeded")
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")


def pytest_configure(config):
    """No test touches the user's Prefect server, home or cache. Prefect reads these on import."""
    home = tempfile.TemporaryDirectory(prefix="tailcheck-tests-", ignore_cleanup_errors=True)
    config.add_cleanup(home.cleanup)
    for name in [name for name in os.environ if name.startswith(("PREFECT_", "TAILCHECK_TRACE"))]:
        del os.environ[name]
    os.environ.update(
        DEFAULTS, PREFECT_HOME=f"{home.name}/prefect", PREFECT_LOGGING_LEVEL="CRITICAL"
    )
    if not hasattr(config, "workerinput"):
        os.environ["TAILCHECK_CACHE"] = os.environ.get("TAILCHECK_TEST_CACHE", f"{home.name}/cache")


def pytest_collection_modifyitems(items):
    """The docs take longest, and would otherwise end the run alone on one core."""
    items.sort(key=lambda item: item.path.name != "test_docs.py")


def pytest_collection_finish():
    """The collector would search every imported module again and again."""
    gc.freeze()
    gc.set_threshold(20_000)


@pytest.fixture(scope="session")
def server():
    """A real Prefect server on loopback, which also serves the commands that tests start."""
    from prefect.settings import PREFECT_API_AUTH_STRING, PREFECT_API_URL, temporary_settings

    with prefect_api(lambda: None) as url:
        secret = os.environ["PREFECT_API_AUTH_STRING"]
        with temporary_settings({PREFECT_API_URL: url, PREFECT_API_AUTH_STRING: secret}):
            yield url


@pytest.fixture
def api(server):
    """A client that knows the server's password."""
    auth = tuple(os.environ["PREFECT_API_AUTH_STRING"].split(":"))
    with httpx.Client(base_url=server, auth=auth) as client:
        yield client


@pytest.fixture
def hook():
    with webhook() as receiver:
        yield receiver


@pytest.fixture
def mailbox():
    with mail_server() as receiver:
        yield receiver


@pytest.fixture
def project(tmp_path, server):
    return Project(tmp_path, {"a": closes(420, 1), "b": closes(420, 2)})


@pytest.fixture(scope="session")
def reference():
    folder = os.environ.get("TAILCHECK_REFERENCE")
    if not folder:
        pytest.skip("TAILCHECK_REFERENCE does not name the folder of reference data")
    if not Path(folder).is_dir():
        pytest.skip(f"TAILCHECK_REFERENCE names {folder}, which is not a folder")
    return Path(folder).resolve()


@pytest.fixture
def cli(monkeypatch, capsys):
    """Run a command in this process."""

    def run(*arguments):
        monkeypatch.setattr(sys, "argv", ["tailcheck", *map(str, arguments)])
        capsys.readouterr()
        with pytest.raises(SystemExit) as stopped:
            main()
        out, err = capsys.readouterr()
        return SimpleNamespace(
            status=stopped.value.code, out=out, err=err, rows=lambda: json.loads(out)
        )

    return run
