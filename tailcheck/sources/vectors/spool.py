"""Vectors set aside on disk as they are read, so that a long history needs little memory."""

import os
import tempfile
import weakref

import numpy as np

from tailcheck.errors import TailcheckError
from tailcheck.records import Array


class Spool:
    """A temporary file of numbers, which goes when this does."""

    def __init__(self) -> None:
        self._file = tempfile.TemporaryFile()  # noqa: SIM115
        weakref.finalize(self, self._file.close)

    def append(self, values: Array) -> int:
        """Return the position of the first."""
        try:
            start = self._file.seek(0, os.SEEK_END) // 8
            self._file.write(np.ascontiguousarray(values, np.float64).data)
        except OSError as error:
            raise TailcheckError(
                f"{tempfile.gettempdir()}: the vectors cannot be set aside ({error.strerror}); "
                "free some space, or name another folder in TMPDIR"
            ) from None
        return start

    def read(self, starts: Array, lengths: Array) -> Array:
        """These stretches, end to end. Neighbours are read at one go."""
        edges = np.append(0, np.cumsum(lengths))
        values = np.empty(edges[-1])
        runs = np.flatnonzero(np.append(True, starts[1:] != (starts + lengths)[:-1]))
        ends = edges[np.append(runs[1:], len(starts))]
        for start, first, last in zip(
            starts[runs].tolist(), edges[runs].tolist(), ends.tolist(), strict=True
        ):
            self._file.seek(8 * start)
            self._file.readinto(values[first:last].data)
        return values
