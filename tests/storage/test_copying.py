"""The working copy is whole, however far the system's own copying gets."""

import errno
import os

import numpy as np
import pytest

from tailcheck.storage.files import copy_content

CONTENT = np.random.default_rng(0).bytes(100_000)


@pytest.mark.parametrize("ending", ["whole", "refused", "refused midway", "short", "absent"])
def test_a_copy_is_whole_and_private(tmp_path, monkeypatch, ending):
    def in_pieces(source, target, _, read_at, write_at):
        if ending == "refused" or (ending == "refused midway" and read_at):
            raise OSError(errno.EXDEV, "another file system")
        if ending == "short" and read_at:
            return 0
        return os.pwrite(target, os.pread(source, 30_000, read_at), write_at)

    monkeypatch.setattr(os, "copy_file_range", in_pieces, raising=False)
    if ending == "absent":
        monkeypatch.delattr(os, "copy_file_range")
    (tmp_path / "file").write_bytes(CONTENT)
    with (tmp_path / "file").open("rb") as source:
        source.read(10)
        copy_content(source, tmp_path / "copy")
    assert (tmp_path / "copy").read_bytes() == CONTENT
    assert (tmp_path / "copy").stat().st_mode & 0o077 == 0
