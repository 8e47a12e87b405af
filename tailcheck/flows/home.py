"""The home and database of the Prefect servers that we start.

A server migrates its database as it starts, after which an older Prefect cannot open it. So ours
are kept from the user's, wherever that is named.
"""

import os
import sqlite3
from contextlib import closing, suppress
from pathlib import Path

DATABASE = "prefect.db"
KEEP_DAYS = 90
# Any other setting may name a database, a broker or a file of the user's own server.
PASSED_ON = (
    "PREFECT_API_AUTH_STRING",
    "PREFECT_CLOUD_ENABLE_ORCHESTRATION_TELEMETRY",
    "PREFECT_SERVER_ANALYTICS_ENABLED",
    "PREFECT_SERVER_API_AUTH_STRING",
    "PREFECT_SERVER_LOGGING_LEVEL",
    "PREFECT_SERVER_UI_",
    "PREFECT_UI_",
)
# Each table that grows with the runs, and when a row was last of use. States go with their run.
AGES = {
    "flow_run": "max(updated, coalesce(expected_start_time, updated))",
    "task_run": "updated",
    "log": "created",
    "artifact": "updated",
    "events": "occurred",
    "event_resources": "occurred",
}


def users_home() -> Path:
    return Path(os.environ.get("PREFECT_HOME") or "~/.prefect").expanduser()


def own_home() -> Path:
    return users_home().absolute() / "tailcheck"


def move_into(home: Path) -> None:
    """Leave this process none of the user's settings. Prefect must not be imported yet."""
    home.mkdir(mode=0o700, parents=True, exist_ok=True)
    os.chdir(home)  # Prefect also reads .env, prefect.toml and pyproject.toml where it runs
    for name in list(os.environ):
        if name.upper().startswith("PREFECT_") and not name.startswith(PASSED_ON):
            del os.environ[name]
    os.environ.update(
        PREFECT_HOME=str(home),
        PREFECT_SERVER_DATABASE_CONNECTION_URL=f"sqlite+aiosqlite:///{DATABASE}",
        PREFECT_SERVER_SERVICES_DB_VACUUM_ENABLED="events,flow_runs",
        PREFECT_SERVER_SERVICES_DB_VACUUM_RETENTION_PERIOD=f"P{KEEP_DAYS}D",
    )


def forget_old_runs(home: Path) -> None:
    """Prefect does so only in a server that lasts, and never for a run that was killed."""
    if not (home / DATABASE).exists():
        return
    with closing(sqlite3.connect(home / DATABASE, isolation_level=None, timeout=1)) as records:
        for table, age in AGES.items():
            with suppress(sqlite3.Error):  # another server is writing; the next start will do it
                records.execute("PRAGMA foreign_keys = ON")
                records.execute(
                    f"DELETE FROM {table} WHERE {age} < datetime('now', '-{KEEP_DAYS} days')"
                )
