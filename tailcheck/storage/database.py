"""Open the database so that readers, crashes and full disks cannot harm it.

DuckDB lets a reader block the writer and the writer block readers. So a run never writes to the
file: it works on a copy, and puts that in the file's place in one step.
"""

import os
import shutil
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

import duckdb
from duckdb import DuckDBPyConnection as Connection
from filelock import FileLock, Timeout

from tailcheck.errors import InputError, TailcheckError, one_line
from tailcheck.storage.schema import MIGRATIONS, migrate, version_of

SETTINGS: dict[str, str | bool | int | float | list[str]] = {
    "storage_compatibility_version": "v1.0.0",
    "autoinstall_known_extensions": False,
}
# Beyond this DuckDB spills to disk, where it would otherwise take most of the machine.
WRITER_MEMORY = "700MB"
COPY_NAME = "working_copy.duckdb"
DISK_ERRORS = (OSError, duckdb.IOException, duckdb.FatalException, duckdb.TransactionException)


def _beside(path: Path, suffix: str) -> Path:
    return path.with_name(path.name + suffix)


@contextmanager
def exclusive(path: Path, seconds: float, waiting: Callable[[str], None]) -> Iterator[None]:
    """One run at a time. The operating system frees the lock of a run that is killed."""
    lock = FileLock(_beside(path.resolve(), ".lock"), is_singleton=True, thread_local=False)
    try:
        try:
            lock.acquire(timeout=0)
        except Timeout:
            waiting(f"Another run is writing to {path}; waiting up to {seconds:g} s.")
            lock.acquire(timeout=seconds)
    except Timeout:
        raise TailcheckError(
            f"{path}: another run is still writing to it; try later or raise project.wait_seconds"
        ) from None
    except OSError as error:
        raise _unwritable(path, error) from None
    try:
        yield
    finally:
        lock.release()


@contextmanager
def writing(path: Path) -> Iterator[Connection]:
    """Changes count only if the block ends without an error. The caller holds `exclusive`."""
    target = path.resolve()
    folder = _beside(target, ".staging")
    shutil.rmtree(folder, ignore_errors=True)
    try:
        folder.mkdir(parents=True)
        with _working_copy(target, folder, path) as connection:
            connection.execute(f"SET memory_limit = '{WRITER_MEMORY}'")
            connection.begin()
            yield connection
            connection.commit()
            connection.execute("CHECKPOINT")
        _publish(folder / COPY_NAME, target)
    except DISK_ERRORS as error:
        raise _unwritable(path, error) from None
    finally:
        shutil.rmtree(folder, ignore_errors=True)


def _unwritable(path: Path, error: Exception) -> TailcheckError:
    return TailcheckError(
        f"{path}: it could not be written ({one_line(error)[:200]}) and is unchanged; "
        "free disk space or check the folder's permissions, then run again"
    )


def _working_copy(source: Path, folder: Path, shown: Path) -> Connection:
    """A migrated copy, with whatever an SQL client has left in the write-ahead log."""
    copy, log = folder / COPY_NAME, _beside(source, ".wal")
    has_content = source.exists() and source.stat().st_size > 0
    for with_log in [True, False] if has_content and log.exists() else [False]:
        _beside(copy, ".wal").unlink(missing_ok=True)
        if has_content:
            shutil.copy(source, copy)
            copy.chmod(copy.stat().st_mode | 0o200)
        if with_log:
            shutil.copyfile(log, _beside(copy, ".wal"))
        try:
            connection = duckdb.connect(copy, config=SETTINGS)
        except duckdb.Error as error:
            if with_log:  # it belongs to a file that has since been replaced
                continue
            if not has_content:
                raise
            raise InputError(
                f"{shown}: it is not a readable DuckDB file ({one_line(error)[:120]}); "
                "restore it, or set project.database to another"
            ) from None
        try:
            migrate(connection, shown)
        except BaseException:
            connection.close()
            raise
        return connection
    raise AssertionError("the last attempt returns or raises")


def _publish(copy: Path, target: Path) -> None:
    _flush(copy)
    log = _beside(target, ".wal")
    if log.exists():
        # Left in place, it would be replayed onto the new file.
        log.replace(_beside(target, ".wal.previous"))
    copy.replace(target)
    _flush(target.parent)


def _flush(path: Path) -> None:
    descriptor = os.open(path, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)


@contextmanager
def reading(path: Path) -> Iterator[Connection]:
    """The last complete state, read-only. A copy serves if the file is locked or outdated."""
    if not path.is_file():
        raise InputError(f"{path}: the database does not exist yet; run `tailcheck backfill` first")
    try:
        connection = duckdb.connect(path, read_only=True, config=SETTINGS)
    except duckdb.Error:
        pass
    else:
        with connection:
            if version_of(connection, path) == len(MIGRATIONS):
                yield connection
                return
    with tempfile.TemporaryDirectory() as folder:
        _working_copy(path.resolve(), Path(folder), path).close()
        copy = Path(folder, COPY_NAME)
        with duckdb.connect(copy, read_only=True, config=SETTINGS) as connection:
            yield connection
