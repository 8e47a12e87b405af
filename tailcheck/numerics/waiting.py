"""Tell someone at a terminal what a step is doing, once it has kept them waiting."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from threading import Timer

PATIENCE_SECONDS = 2.0

_said: set[str] = set()


@contextmanager
def doing(what: str) -> Iterator[None]:
    """Each text is said once. A scheduler's log gets none, so that a good run stays quiet."""
    if what in _said or not (sys.stderr and sys.stderr.isatty()):
        yield
        return
    timer = Timer(PATIENCE_SECONDS, _say, [what])
    timer.daemon = True
    timer.start()
    try:
        yield
    finally:
        timer.cancel()


def _say(what: str) -> None:
    if what not in _said:
        _said.add(what)
        print(f"{what}...", file=sys.stderr, flush=True)
