"""Simulated nulls on disk, shared by every project and run of one user. Safe to delete."""

import hashlib
import os
import tempfile
import zlib
from contextlib import suppress
from functools import cache
from pathlib import Path

import numpy as np
from platformdirs import user_cache_path

from tailcheck.records import Array

MOST_BYTES = 1_000_000_000


@cache
def _code_digest() -> bytes:
    """Draws from another version of a statistic must never be used."""
    code = b"".join(file.read_bytes() for file in sorted(Path(__file__).parents[1].rglob("*.py")))
    return hashlib.sha256(code + np.__version__.encode()).digest()


class NullCache:
    """Any failure to read or write only costs a new simulation."""

    def __init__(self) -> None:
        self.folder = Path(
            os.environ.get("TAILCHECK_CACHE") or user_cache_path("tailcheck"), "nulls"
        )
        self._is_pruned = False

    def _path(self, key: str) -> Path:
        return self.folder / f"{hashlib.sha256(_code_digest() + key.encode()).hexdigest()[:32]}.f4"

    def load(self, key: str) -> Array | None:
        """A file is the draws in single precision, and then their checksum."""
        try:
            content = (path := self._path(key)).read_bytes()
        except OSError:
            return None
        if content[-4:] != _checksum(memoryview(content)[:-4]):
            return None
        with suppress(OSError):
            os.utime(path)
        return np.frombuffer(content, "<f4")[:-1]

    def save(self, key: str, draws: Array) -> None:
        content = draws.astype("<f4").tobytes()
        with suppress(OSError):
            if not self._is_pruned:
                self._is_pruned = True
                self.folder.mkdir(parents=True, exist_ok=True)
                self._prune()
            with tempfile.NamedTemporaryFile(dir=self.folder, delete=False) as file:
                file.write(content + _checksum(content))
            Path(file.name).replace(self._path(key))

    def _prune(self) -> None:
        """The files that were used longest ago go first."""
        with os.scandir(self.folder) as listing:
            files = sorted(
                ((entry.stat(), entry.path) for entry in listing), key=lambda own: -own[0].st_mtime
            )
        total = 0
        for about, path in files:
            total += about.st_size
            if total > MOST_BYTES:
                Path(path).unlink()


def _checksum(content: bytes | memoryview) -> bytes:
    return zlib.crc32(content, 1).to_bytes(4, "little")
