"""Open the database so that clients, crashes and full disks cannot harm it.

DuckDB lets a reader block the writer and the writer block readers. So a run never writes to the
file: it works on a copy, and puts that in the file's place in one step.
"""

import os
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import BinaryIO

import duckdb
from duckdb import DuckDBPyConnection as Connection

from tailcheck.errors import InputError, TailcheckError, one_line
from tailcheck.numerics.waiting import doing
from tailcheck.records.finding import Finding
from tailcheck.storage import locks
from tailcheck.storage.copies import SETTINGS, copy_with_log, read_only
from tailcheck.storage.files import COPY_NAME, Files, checkpoint_log, delete_log
from tailcheck.storage.locks import LockTimeout, beside, unwritable, without_writers
from tailcheck.storage.schema import MIGRATIONS, migrate, version_of

# Beyond this DuckDB spills to disk, where it would otherwise take most of the machine.
WRITER_MEMORY = "400MB"
DISK_ERRORS = (OSError, duckdb.IOException, duckdb.FatalException, duckdb.TransactionException)
NO_WAIT = LockTimeout()
COPY_ATTEMPTS = 5


@contextmanager
def writing(
    path: Path, lock_timeout: LockTimeout = NO_WAIT, keep_previous: bool = True
) -> Iterator[Connection]:
    """Changes count only if the block ends without an error. The caller holds `exclusive`."""
    files = Files(path.resolve())
    try:
        with without_writers(files.database, lock_timeout) as held, _staging(files):
            fits = _copied(held, files, files.copy, path)
            if misfit := (files.stray_log() if fits else files.log):
                files.set_aside(misfit)
                lock_timeout.tell(f"{path}: {_unapplied(files.unapplied_logs()[-1])}.")
            before = files.fingerprint()
            with _migrated(files.copy, path) as connection:
                connection.execute(f"SET memory_limit = '{WRITER_MEMORY}'")
                connection.begin()
                yield connection
                _commit(connection)
            files.publish(held, before, lock_timeout, keep_previous)
    except DISK_ERRORS as error:
        if _is_damage(error):
            raise _unreadable(path, error) from None
        raise unwritable(path, error) from None


def write_through(connection: Connection) -> None:
    """Move the rows so far from memory to the copy. They still count only once it is in place."""
    connection.commit()
    connection.begin()


@doing("Saving the database")
def _commit(connection: Connection) -> None:
    connection.commit()
    connection.execute("CHECKPOINT")


@contextmanager
def _staging(files: Files) -> Iterator[None]:
    files.clear_staging()
    files.staging.mkdir(parents=True)
    try:
        yield
    finally:
        files.clear_staging()


@doing("Copying the database")
def _copied(source: BinaryIO | None, files: Files, copy: Path, shown: Path) -> bool:
    """False if there is a log that does not belong to the file."""
    if source is None or not os.fstat(source.fileno()).st_size:
        return not files.log.exists()
    try:
        return copy_with_log(source, files.pending_log(), copy)
    except duckdb.Error as error:
        raise _unreadable(shown, error) from None


@contextmanager
def _migrated(copy: Path, shown: Path) -> Iterator[Connection]:
    is_new = not copy.exists()
    try:
        connection = duckdb.connect(copy, config=SETTINGS)
    except duckdb.Error as error:
        if is_new:
            raise
        raise _unreadable(shown, error) from None
    with connection:
        migrate(connection, shown)
        yield connection


def _is_damage(error: Exception) -> bool:
    return isinstance(error, duckdb.Error) and "corrupt" in str(error).lower()


def _unreadable(path: Path, error: Exception) -> InputError:
    previous = Files(path).previous
    backup = f"copy {previous} or a backup over it" if previous.exists() else "restore a backup"
    return InputError(
        f"{path}: it is not a readable DuckDB file ({one_line(error)[:120]}); "
        f"{backup}, or set project.database to another"
    )


def _unapplied(log: Path) -> str:
    later = checkpoint_log(log)
    kept = f"{log.name} with {later.name}" if later.exists() else log.name
    return (
        f"a client's log does not fit this file, so its writes are not applied and it is kept as "
        f"{kept}; make those writes again, then delete it"
    )


def database_findings(path: Path) -> list[Finding]:
    """Rows of `data_checks`, for as long as their cause lasts."""
    details = [_unapplied(log) for log in Files(path.resolve()).unapplied_logs()]
    if path.name.partition(".")[0].lower() == "store":
        details.append(
            "its name hides the schema store from other SQL clients; rename it, "
            f"or open it there with ATTACH '{path.name}' AS risk (READ_ONLY)"
        )
    return [Finding(path.name, "database", None, detail) for detail in details]


@contextmanager
def reading(path: Path) -> Iterator[Connection]:
    """The last complete state, read-only. A copy serves if the file is in use or outdated."""
    if not path.is_file():
        raise InputError(f"{path}: the database does not exist yet; run `tailcheck backfill` first")
    files = Files(path.resolve())
    with ExitStack() as stack:
        if connection := _directly(files, stack):
            if version_of(connection, path) == len(MIGRATIONS):
                yield connection
                return
            stack.close()
        copy = Path(stack.enter_context(tempfile.TemporaryDirectory()), COPY_NAME)
        _steady_copy(files, copy, path)
        with _migrated(copy, path):
            pass
        yield stack.enter_context(read_only(copy))


def _directly(files: Files, stack: ExitStack) -> Connection | None:
    try:
        return None if files.pending_log() else stack.enter_context(read_only(files.database))
    except duckdb.Error:
        return None


def _steady_copy(files: Files, copy: Path, shown: Path) -> None:
    """A client may be writing, so a copy counts only if nothing changed while it was made."""
    for _ in range(COPY_ATTEMPTS):
        before = files.fingerprint()
        delete_log(beside(copy, ".wal"))  # an earlier attempt's
        try:
            with files.database.open("rb") as source:
                _copied(source, files, copy, shown)
        except (OSError, InputError) as error:
            if isinstance(error, PermissionError) and locks.PLATFORM == "win32":
                break
            if files.fingerprint() == before:
                raise (
                    error if isinstance(error, InputError) else _unreadable(shown, error)
                ) from None
        if files.fingerprint() == before:
            return
    raise TailcheckError(f"{shown}: an SQL client is writing to it; try again once that has ended")
