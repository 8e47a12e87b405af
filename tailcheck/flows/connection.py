"""Give the flows a Prefect API: the user's, or a server of our own on loopback.

Prefect's own temporary server starts only after the imports, prints tracebacks as it stops and
outlives a run that is killed. Nothing here imports Prefect until its settings are in place.
"""

import os
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from functools import cache
from pathlib import Path
from urllib.request import getproxies

import httpx

from tailcheck.errors import TailcheckError
from tailcheck.flows.home import own_home
from tailcheck.flows.secret import CLIENT_SECRET, SERVER_SECRET, new_secret
from tailcheck.numerics.waiting import doing

API_URL = "PREFECT_API_URL"
LOOPBACK = "127.0.0.1"
START_SECONDS, STOP_SECONDS = 300, 15
DEFAULTS = {
    "DO_NOT_TRACK": "1",
    "PREFECT_SERVER_ANALYTICS_ENABLED": "false",
    "PREFECT_CLOUD_ENABLE_ORCHESTRATION_TELEMETRY": "false",
    "PREFECT_SERVER_LOGGING_LEVEL": "CRITICAL",
}
SERVICE_LOGS = {"PREFECT_LOGGING_LOGGERS_PREFECT_TASK_RUNS_LEVEL": "WARNING"}

Server = subprocess.Popen[bytes]


@contextmanager
def prefect_api(
    meanwhile: Callable[[], object],
    scheduling: bool = False,
    port: int = 0,
    own: bool = False,
    secret: str | None = None,
) -> Iterator[str]:
    """The API's address. `meanwhile` is work, such as imports, to do while the server starts."""
    defaults = DEFAULTS | (SERVICE_LOGS if scheduling else {"PREFECT_LOGGING_LEVEL": "CRITICAL"})
    for name, value in defaults.items():
        os.environ.setdefault(name, value)
    if os.environ.get(API_URL) and not own:
        meanwhile()
        _require_welcome(os.environ[API_URL])
        yield os.environ[API_URL]
        return
    with own_server(meanwhile, scheduling, port, secret) as url:
        yield url


@contextmanager
def own_server(
    meanwhile: Callable[[], object],
    scheduling: bool = False,
    port: int = 0,
    secret: str | None = None,
) -> Iterator[str]:
    """The address of a new server, which is in the environment with its password while it lasts."""
    with ExitStack() as stack:
        secret = secret or new_secret()
        stack.enter_context(_environment({CLIENT_SECRET: secret, **bypassing_proxies()}))
        server, port = stack.enter_context(_server(port, scheduling, secret, own_home()))
        url = f"http://{LOOPBACK}:{port}/api"
        stack.enter_context(_environment({API_URL: url}))
        with doing("Starting Prefect"):
            meanwhile()
            is_ready = _is_ready(url, server)
        if not is_ready:
            # The home is unusable, and the results do not depend on Prefect's records.
            home = Path(stack.enter_context(tempfile.TemporaryDirectory()))
            server.kill()
            server.wait()
            server, _ = stack.enter_context(_server(port, scheduling, secret, home))
            if not _is_ready(url, server):
                raise _did_not_start()
        stack.callback(_flush_records)
        yield url


def bypassing_proxies() -> dict[str, str]:
    """Variables that add loopback to the user's exceptions, under whichever name they stand."""
    proxies = {scheme: url for scheme, url in getproxies().items() if scheme != "no"}
    stated = ",".join(os.environ.get(name, "") for name in ("no_proxy", "NO_PROXY"))
    hosts = [host.strip() for host in stated.split(",") if host.strip()]
    if not proxies or "*" in hosts:
        return {}
    # Once any such variable is set, Python no longer reads the system's proxies.
    kept = {f"{scheme}_proxy": url for scheme, url in proxies.items()}
    return kept | dict.fromkeys(
        ("no_proxy", "NO_PROXY"), ",".join(dict.fromkeys([*hosts, LOOPBACK]))
    )


@contextmanager
def _environment(values: Mapping[str, str]) -> Iterator[None]:
    before = {name: os.environ.get(name) for name in values}
    os.environ.update(values)
    try:
        yield
    finally:
        for name, value in before.items():
            if value is None:
                os.environ.pop(name, None)
            else:
                os.environ[name] = value


@contextmanager
def _server(port: int, scheduling: bool, secret: str, home: Path) -> Iterator[tuple[Server, int]]:
    """It stops when its input closes, so also when this process is killed, and ignores Ctrl-C."""
    mode = "scheduling" if scheduling else "brief"
    process = subprocess.Popen(
        [sys.executable, "-P", "-m", "tailcheck.flows.server", str(port), mode, str(home)],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,
        env={**DEFAULTS, **os.environ, SERVER_SECRET: secret},
        start_new_session=True,
        creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
    )
    assert process.stdin is not None and process.stdout is not None
    try:
        with process.stdout:
            answer = process.stdout.readline().decode(errors="replace").strip()
        if not answer:
            raise _did_not_start()
        if not answer.isdigit():
            raise TailcheckError(
                f"port {port} cannot be used ({answer}); choose another with --port, "
                f"or set {API_URL} if a Prefect server is there"
            )
        yield process, int(answer)
    finally:
        process.stdin.close()
        try:
            process.wait(STOP_SECONDS)
        except subprocess.TimeoutExpired:
            process.kill()
            process.wait()


def _did_not_start() -> TailcheckError:
    return TailcheckError(
        "the local Prefect server did not start; check that Prefect is installed whole and "
        f"that {own_home()} or the temporary folder can be written, or set {API_URL} "
        "to another server"
    )


def _is_ready(url: str, server: Server) -> bool:
    """The socket already listens, so a request waits until the server takes it."""
    with httpx.Client(trust_env=False, timeout=1) as client:
        for _ in range(START_SECONDS):
            if server.poll() is not None:
                return False
            try:
                return client.get(f"{url}/health").is_success
            except httpx.TransportError:
                with suppress(subprocess.TimeoutExpired):
                    server.wait(0.05)
    return False


def _require_welcome(url: str) -> None:
    """The health check needs no password, so a greeting follows it."""
    from prefect import __version__, get_client
    from prefect.client.base import ServerType

    with get_client(sync_client=True) as client:
        try:
            if error := client.api_healthcheck():
                raise error
            client.hello()
        except Exception as error:
            if isinstance(error, httpx.HTTPStatusError) and error.response.status_code in (
                401,
                403,
            ):
                raise TailcheckError(
                    f"the Prefect server at {url} refuses us (status {error.response.status_code})"
                    f"; set {CLIENT_SECRET} to its password, or PREFECT_API_KEY for Prefect Cloud"
                ) from None
            raise TailcheckError(
                f"the Prefect server at {url} does not answer ({type(error).__name__}); "
                f"start it, or unset {API_URL} to use a local one"
            ) from None
        if client.server_type != ServerType.CLOUD:
            with suppress(httpx.HTTPError, ValueError):  # a proxy may keep /admin to itself
                _check_version(url, str(client.api_version()), __version__)


@cache  # one warning is enough
def _check_version(url: str, version: str, ours: str) -> None:
    """An older server of the same major version runs flows, but may drop their tasks' records."""
    from tailcheck.reports.terminal import notice

    theirs, needed = ([int(part) for part in text.split(".")[:2]] for text in (version, ours))
    if theirs >= needed:
        return
    fault = f"the Prefect server at {url} is version {version}, too old for Prefect {ours} here"
    remedy = f"upgrade it, or unset {API_URL} to use a local one"
    if theirs[0] < needed[0]:
        raise TailcheckError(f"{fault}; {remedy}")
    notice(f"warning: {fault}, and may lose the records of tasks; {remedy}")


def _flush_records() -> None:
    from prefect.events.worker import EventsWorker
    from prefect.logging.handlers import APILogWorker

    EventsWorker.drain_all(timeout=STOP_SECONDS)
    APILogWorker.drain_all(timeout=STOP_SECONDS)
