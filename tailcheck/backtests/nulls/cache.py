"""Simulated nulls on disk, shared by every project and run of one user. Safe to delete."""

import hashlib
import os
import tempfile
import zipfile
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

    def _path(self, key: str) -> Path:
        return self.folder / f"{hashlib.sha256(_code_digest() + key.encode()).hexdigest()[:32]}.npz"

    def load(self, key: str) -> dict[str, Array]:
        try:
            with self._path(key).open("rb") as file, np.load(file) as stored:
                draws = dict(stored)
        except (OSError, ValueError, EOFError, zipfile.BadZipFile):
            return {}
        with suppress(OSError):
            self._path(key).touch()
        return draws

    def save(self, key: str, draws: dict[str, Array]) -> None:
        with suppress(OSError):
            self.folder.mkdir(parents=True, exist_ok=True)
            with tempfile.NamedTemporaryFile(dir=self.folder, delete=False) as file:
                np.savez(file, allow_pickle=False, **draws)
            Path(file.name).replace(self._path(key))
            self._prune()

    def _prune(self) -> None:
        total = 0
        for path in sorted(self.folder.iterdir(), key=lambda p: p.stat().st_mtime, reverse=True):
            total += path.stat().st_size
            if total > MOST_BYTES:
                path.unlink()
