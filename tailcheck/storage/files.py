"""The files of a database, and how a finished copy takes its place."""

import os
import shutil
import time
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path
from typing import BinaryIO

from tailcheck.errors import TailcheckError
from tailcheck.numerics.waiting import doing
from tailcheck.storage import locks
from tailcheck.storage.locks import LockTimeout, beside

COPY_NAME = "working_copy.duckdb"
UNAPPLIED = ".unapplied"
# A client may have opened the old file and not yet asked for its lock. It must still be refused.
STRAGGLER_SECONDS = 0.05

Fingerprint = list[tuple[int, int, int] | None]


@dataclass(frozen=True)
class Files:
    database: Path

    @property
    def log(self) -> Path:
        """What a client has committed and DuckDB has not yet moved into the file."""
        return beside(self.database, ".wal")

    @property
    def staging(self) -> Path:
        return beside(self.database, ".staging")

    @property
    def copy(self) -> Path:
        return self.staging / COPY_NAME

    @property
    def folded_log(self) -> Path:
        """The log while the files change places. It is still needed as long as `copy` exists."""
        return self.staging / "folded.wal"

    @property
    def previous(self) -> Path:
        return beside(self.database, ".previous")

    def pending_log(self) -> Path | None:
        if self.log.exists():
            return self.log
        return self.folded_log if self._was_interrupted() else None

    def stray_log(self) -> Path | None:
        """A checkpoint's log that has lost the log before it. DuckDB would ignore its commits."""
        later = checkpoint_log(self.log)
        return later if later.exists() and not self.log.exists() else None

    def _was_interrupted(self) -> bool:
        return self.folded_log.exists() and self.copy.exists()

    def unapplied_logs(self) -> list[Path]:
        return sorted(
            path
            for path in self.database.parent.glob(f"*{UNAPPLIED}")
            if path.name.startswith(f"{self.log.name}.")
        )

    def fingerprint(self) -> Fingerprint:
        def of(path: Path) -> tuple[int, int, int] | None:
            with suppress(FileNotFoundError):
                found = path.stat()
                return found.st_ino, found.st_size, found.st_mtime_ns
            return None

        return [of(self.database), of(self.log), of(checkpoint_log(self.log))]

    def set_aside(self, log: Path) -> None:
        """Left in place, the next client would replay it."""
        _move_log(log, beside(self.log, f".{datetime.now(UTC):%Y%m%dT%H%M%S%f}{UNAPPLIED}"))

    def clear_staging(self) -> None:
        """A log that was on its way out goes back, unless a client has written since."""
        if self._was_interrupted():
            moved_at = self.staging.stat().st_mtime_ns
            untouched = self.database.exists() and self.database.stat().st_mtime_ns <= moved_at
            if untouched and not self.log.exists():
                _move_log(self.folded_log, self.log)
            else:
                self.set_aside(self.folded_log)
        shutil.rmtree(self.staging, ignore_errors=True)

    def publish(
        self, held: BinaryIO | None, before: Fingerprint, lock_timeout: LockTimeout, keep: bool
    ) -> None:
        """`held` keeps writers off the present file, which becomes `previous` if `keep`."""
        _flush(self.copy)
        if held:
            _copy_access(self.database, self.copy)
            if keep:
                self._keep_previous(held)
            if locks.PLATFORM == "win32":
                held.close()  # Windows replaces no open file
        obstacle = "a client has it open, and this system cannot replace an open file"
        lock_timeout.wait_until(lambda: self._swap(before), self.database, obstacle)
        if keep and self.folded_log.exists():
            _move_log(self.folded_log, beside(self.previous, ".wal"))
        if locks.PLATFORM != "win32":
            _flush(self.database.parent, os.O_RDONLY)
        time.sleep(STRAGGLER_SECONDS)

    def _keep_previous(self, held: BinaryIO) -> None:
        draft = self.staging / "previous.duckdb"
        # A link marks the file as changed, which after a kill would put its log in doubt.
        if not self.log.exists():
            with suppress(OSError):
                draft.hardlink_to(self.database)
        if not draft.exists():
            copy_content(held, draft)
            _copy_access(self.database, draft)
        delete_log(beside(self.previous, ".wal"))
        draft.replace(self.previous)

    def _swap(self, before: Fingerprint) -> bool:
        if self.fingerprint() != before:
            raise TailcheckError(
                f"{self.database}: something else wrote to it during the run; "
                "that is kept and the run is not, so run again"
            )
        if self.log.exists():
            _move_log(self.log, self.folded_log)
        try:
            self.copy.replace(self.database)
        except PermissionError:
            if locks.PLATFORM != "win32":
                raise
            if self.folded_log.exists():
                _move_log(self.folded_log, self.log)
            return False
        return True


def checkpoint_log(log: Path) -> Path:
    """What a client committed while DuckDB was moving `log` into the file. They go together."""
    return beside(log, ".checkpoint")


def delete_log(log: Path) -> None:
    log.unlink(missing_ok=True)
    checkpoint_log(log).unlink(missing_ok=True)


def _move_log(log: Path, target: Path) -> None:
    """The checkpoint's log is in both places meanwhile, so that no kill can part the two."""
    later, moved = checkpoint_log(log), checkpoint_log(target)
    if later.exists():
        moved.unlink(missing_ok=True)
        try:
            moved.hardlink_to(later)
        except OSError:
            shutil.copy2(later, moved)
            _flush(moved)
    log.replace(target)
    later.unlink(missing_ok=True)


def copy_content(source: BinaryIO, target: Path) -> None:
    """Through the open handle, as closing another might free its lock. Only the owner may read."""
    target.unlink(missing_ok=True)
    target.touch(0o600)
    with target.open("wb") as output:
        if not _copied_by_system(source, output):
            source.seek(0)
            output.seek(0)
            shutil.copyfileobj(source, output, 1 << 22)
            output.truncate()


def _copied_by_system(source: BinaryIO, output: BinaryIO) -> bool:
    """Linux copies several times as fast, and some file systems only share the blocks.

    If it refuses or stops short, the plain copy either works or raises the true cause.
    """
    if not hasattr(os, "copy_file_range"):
        return False
    done = 0
    try:
        while count := os.copy_file_range(source.fileno(), output.fileno(), 1 << 30, done, done):
            done += count
    except OSError:
        return False
    return done == os.fstat(source.fileno()).st_size


def _copy_access(source: Path, target: Path) -> None:
    """Mode, access lists, group and owner, as far as this account may set them."""
    wanted = source.stat()
    if hasattr(os, "chown"):
        for owner, group in ((-1, wanted.st_gid), (wanted.st_uid, -1)):
            with suppress(OSError):
                os.chown(target, owner, group)
    with suppress(OSError):
        shutil.copystat(source, target)
        os.utime(target)


@doing("Saving the database")
def _flush(path: Path, mode: int = os.O_RDWR) -> None:
    descriptor = os.open(path, mode)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)
