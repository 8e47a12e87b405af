"""Give the flows a Prefect API: the user's, or a server of our own on loopback.

Prefect's own temporary server starts only after the imports, prints tracebacks as it stops and
outlives a run that is killed. Nothing here imports Prefect until its settings are in place.
"""

import os
import socket
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress

import httpx

from tailcheck.errors import TailcheckError

API_URL = "PREFECT_API_URL"
START_SECONDS, STOP_SECONDS = 300, 15
DEFAULTS = {
    "DO_NOT_TRACK": "1",
    "PREFECT_SERVER_ANALYTICS_ENABLED": "false",
    "PREFECT_CLOUD_ENABLE_ORCHESTRATION_TELEMETRY": "false",
    "PREFECT_SERVER_LOGGING_LEVEL": "CRITICAL",
}
SERVICE_LOGS = {"PREFECT_LOGGING_LOGGERS_PREFECT_TASK_RUNS_LEVEL": "WARNING"}


@contextmanager
def prefect_api(
    meanwhile: Callable[[], object], scheduling: bool = False, port: int = 0, own: bool = False
) -> Iterator[str]:
    """The API's address. `meanwhile` is work, such as imports, to do while the server starts."""
    defaults = DEFAULTS | (SERVICE_LOGS if scheduling else {"PREFECT_LOGGING_LEVEL": "CRITICAL"})
    for name, value in defaults.items():
        os.environ.setdefault(name, value)
    if os.environ.get(API_URL) and not own:
        meanwhile()
        _require_reachable(os.environ[API_URL])
        yield os.environ[API_URL]
        return
    with ExitStack() as stack:
        listener = stack.enter_context(_listen(port))
        url = os.environ[API_URL] = f"http://127.0.0.1:{listener.getsockname()[1]}/api"
        stack.callback(os.environ.pop, API_URL)
        for name in ("no_proxy", "NO_PROXY"):
            os.environ[name] = ",".join(filter(None, [os.environ.get(name), "127.0.0.1"]))
        server = stack.enter_context(_server(listener, scheduling, {}))
        meanwhile()
        if not _is_ready(url, server):
            # Prefect's home is unusable, and the results do not depend on its records.
            home = {"PREFECT_HOME": stack.enter_context(tempfile.TemporaryDirectory())}
            if not _is_ready(url, stack.enter_context(_server(listener, scheduling, home))):
                raise TailcheckError(
                    "the local Prefect server did not start; run `prefect server start` to see "
                    f"why, or set {API_URL} to another server"
                )
        stack.callback(_flush_records)
        yield url


def _listen(port: int) -> socket.socket:
    try:
        return socket.create_server(("127.0.0.1", port))
    except OSError as error:
        raise TailcheckError(
            f"port {port} cannot be used ({error.strerror}); choose another with --port, "
            f"or set {API_URL} if a Prefect server is there"
        ) from None


@contextmanager
def _server(
    listener: socket.socket, scheduling: bool, settings: dict[str, str]
) -> Iterator[subprocess.Popen[bytes]]:
    """It stops when its input closes, so also when this process is killed."""
    mode = "scheduling" if scheduling else "brief"
    process = subprocess.Popen(
        [sys.executable, "-P", "-m", "tailcheck.flows.server", str(listener.fileno()), mode],
        stdin=subprocess.PIPE,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
        pass_fds=[listener.fileno()],
        env=os.environ | settings,
        start_new_session=True,
    )
    try:
        yield process
    finally:
        assert process.stdin is not None
        process.stdin.close()
        try:
            process.wait(STOP_SECONDS)
        except subprocess.TimeoutExpired:
            process.kill()
            process.wait()


def _is_ready(url: str, server: subprocess.Popen[bytes]) -> bool:
    """The socket already listens, so a request waits until the server takes it."""
    with httpx.Client(trust_env=False, timeout=1) as client:
        for _ in range(START_SECONDS):
            if server.poll() is not None:
                return False
            with suppress(httpx.TransportError):
                return client.get(f"{url}/health").is_success
    return False


def _require_reachable(url: str) -> None:
    from prefect import get_client

    with get_client(sync_client=True) as client:
        if error := client.api_healthcheck():
            raise TailcheckError(
                f"the Prefect server at {url} does not answer ({type(error).__name__}); "
                f"start it, or unset {API_URL} to use a local one"
            )


def _flush_records() -> None:
    from prefect.events.worker import EventsWorker
    from prefect.logging.handlers import APILogWorker

    EventsWorker.drain_all(timeout=STOP_SECONDS)
    APILogWorker.drain_all(timeout=STOP_SECONDS)
