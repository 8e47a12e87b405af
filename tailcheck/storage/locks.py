"""Keep other runs, and SQL clients that can write, away from the database."""

import errno
import os
import struct
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO

from filelock import FileLock, Timeout

from tailcheck.errors import TailcheckError, one_line

PLATFORM = sys.platform
POLL_SECONDS = 0.1
# Closing any handle of a file frees the process's locks on it, a client's in this process too.
_never_closed: list[BinaryIO] = []


@dataclass(frozen=True)
class LockTimeout:
    """How long to wait for another process, and whom to tell."""

    seconds: float = 0
    tell: Callable[[str], object] = lambda _: None

    def wait_until(self, succeeds: Callable[[], bool], path: Path, obstacle: str) -> None:
        if succeeds():
            return
        if self.seconds:
            self.tell(f"{path}: {obstacle}; waiting up to {self.seconds:g} s.")
        deadline = time.monotonic() + self.seconds
        while time.monotonic() < deadline:
            time.sleep(POLL_SECONDS)
            if succeeds():
                return
        raise TailcheckError(
            f"{path}: {obstacle}, so nothing was changed; "
            "run again once that has ended, or raise project.wait_seconds"
        )


def beside(path: Path, suffix: str) -> Path:
    return path.with_name(path.name + suffix)


def unwritable(path: Path, error: Exception) -> TailcheckError:
    return TailcheckError(
        f"{path}: it could not be written ({one_line(error)[:200]}) and is unchanged; "
        "free disk space or check the folder's permissions, then run again"
    )


@contextmanager
def exclusive(path: Path, lock_timeout: LockTimeout) -> Iterator[None]:
    """One run at a time. The operating system frees the lock of a run that is killed."""
    lock = FileLock(beside(path.resolve(), ".lock"), is_singleton=True, thread_local=False)

    def acquired() -> bool:
        try:
            lock.acquire(timeout=0)
        except Timeout:
            return False
        except OSError as error:
            raise unwritable(path, error) from None
        return True

    lock_timeout.wait_until(acquired, path, "another run is still writing to it")
    try:
        yield
    finally:
        lock.release()


@contextmanager
def without_writers(path: Path, lock_timeout: LockTimeout) -> Iterator[BinaryIO | None]:
    """The open file, if there is one. Until it is closed, DuckDB opens it for reading only."""
    file: BinaryIO | None = None

    def held() -> bool:
        nonlocal file
        try:
            if file and not os.path.samestat(os.fstat(file.fileno()), path.stat()):
                file.close()
                file = None
            file = file or path.open("rb")
        except FileNotFoundError:
            file = None
            return True
        except PermissionError:
            if PLATFORM != "win32":
                raise
            return False
        return _share(file)

    obstacle = "an SQL client has it open for writing (clients should open it read-only)"
    try:
        lock_timeout.wait_until(held, path, obstacle)
    except TailcheckError:
        _never_closed.extend([file] if file else [])
        raise
    try:
        yield file
    finally:
        if file:
            file.close()


def _share(file: BinaryIO) -> bool:
    """Take a reader's lock. On Windows an open handle is one, as DuckDB's writer shares nothing."""
    if PLATFORM == "win32":
        return True
    import fcntl

    try:
        if PLATFORM == "linux":
            # This kind belongs to the handle, so it also meets a client in our own process.
            whole_file = struct.pack("hhqqi4x", fcntl.F_RDLCK, os.SEEK_SET, 0, 0, 0)
            fcntl.fcntl(file, fcntl.F_OFD_SETLK, whole_file)
        else:
            fcntl.lockf(file, fcntl.LOCK_SH | fcntl.LOCK_NB)
    except OSError as error:
        # A file system without locks lets no DuckDB client write either.
        return error.errno not in (errno.EACCES, errno.EAGAIN)
    return True
