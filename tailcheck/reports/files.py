"""Write a file whole or not at all."""

import os
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from tailcheck.errors import InputError, TailcheckError, one_line


@contextmanager
def writable(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise TailcheckError(
            f"{path}: it could not be written ({error.strerror or one_line(error)}); "
            "check the path, its permissions, the free disk space, and that no program has it open"
        ) from None


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A draft beside `path`, which takes its place if the block ends without an error."""
    draft = path.parent / f".{path.name}.{os.getpid()}.draft"
    with writable(path):
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            yield draft
            draft.replace(path)
        finally:
            with suppress(OSError):
                draft.unlink()


def require_apart(inputs: Iterable[Path], output: Path | None) -> None:
    if output and output.resolve() in [path.resolve() for path in inputs]:
        raise InputError(f"{output}: that is the input file; name another to write to")


def write_text(path: Path, text: str) -> None:
    with replacing(path) as draft:
        draft.write_text(text, "utf-8", errors="replace")
