"""Copy the database, with the write-ahead log that a client has left, if it belongs to the file.

A log in this storage format does not name its file, and DuckDB replays any. So the replay is tried
on the copy, and judged by what it does.
"""

import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, BinaryIO

import duckdb
from duckdb import DuckDBPyConnection as Connection

from tailcheck.storage.files import checkpoint_log, copy_content, delete_log
from tailcheck.storage.locks import beside

SETTINGS: dict[str, str | bool | int | float | list[str]] = {
    "storage_compatibility_version": "v1.0.0",
    "autoinstall_known_extensions": False,
}
# Runs that wrote this version replaced the file even while a client could write to it.
UNGUARDED_VERSION = 1


@contextmanager
def read_only(path: Path) -> Iterator[Connection]:
    """Under a name of our own: a file called store.duckdb would shadow the schema `store`."""
    with duckdb.connect(config=SETTINGS) as connection:
        quoted = str(path.resolve()).replace("'", "''")
        connection.execute(f"ATTACH '{quoted}' AS tailcheck (READ_ONLY, TYPE duckdb)")
        connection.execute("USE tailcheck")
        yield connection


def copy_with_log(source: BinaryIO, log: Path | None, copy: Path) -> bool:
    """False if the log is not this file's, and so is left out."""
    copy_content(source, copy)
    if log is None:
        return True
    file = os.fstat(source.fileno())
    with read_only(copy) as connection:
        before, version = _own_tables(_digests(connection)), _version(connection)
    copied_log, logged_at = beside(copy, ".wal"), log.stat().st_mtime_ns
    shutil.copyfile(log, copied_log)
    if (later := checkpoint_log(log)).exists():
        shutil.copyfile(later, checkpoint_log(copied_log))
        logged_at = max(logged_at, later.stat().st_mtime_ns)
    # Times advance in ticks. In the log's own tick a client may write the file, but not move it.
    moved_in_tick = file.st_mtime_ns < file.st_ctime_ns == logged_at
    changed_since = moved_in_tick or max(file.st_mtime_ns, file.st_ctime_ns) > logged_at
    after = _after_replay(copy)
    in_doubt = changed_since or version == UNGUARDED_VERSION
    if after is not None and not (in_doubt and _own_tables(after) != before):
        return True
    delete_log(copied_log)
    copy_content(source, copy)
    return False


def _after_replay(copy: Path) -> dict[tuple[str, str], Any] | None:
    try:
        with duckdb.connect(copy, config=SETTINGS) as connection:
            connection.execute("CHECKPOINT")
        with read_only(copy) as connection:
            return _digests(connection)
    except duckdb.Error as error:
        if "No space left" in str(error) or "File too large" in str(error):
            raise OSError(str(error)) from None
        return None


def _digests(connection: Connection) -> dict[tuple[str, str], Any]:
    """Reads every value, so a damaged table raises."""
    tables = connection.execute("SELECT schema_name, table_name FROM duckdb_tables()").fetchall()
    found = {}
    for table in tables:
        name = ".".join('"' + part.replace('"', '""') + '"' for part in table)
        sql = f"SELECT count(*), sum(hash(*COLUMNS(*))) FROM {name}"
        found[table] = connection.execute(sql).fetchall()
    return found


def _own_tables(digests: dict[tuple[str, str], Any]) -> dict[str, Any]:
    return {table: digest for (schema, table), digest in digests.items() if schema == "store"}


def _version(connection: Connection) -> int | None:
    try:
        [(found,)] = connection.execute("SELECT max(version) FROM store.schema_version").fetchall()
    except duckdb.CatalogException:
        return None
    return int(found)
