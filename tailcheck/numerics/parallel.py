"""Threads for work that releases the GIL, as NumPy and the compiled kernels do."""

import os
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

T = TypeVar("T")
R = TypeVar("R")


def cores() -> int:
    """The cores this process may use, at most eight: memory grows with each."""
    usable = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return min(usable or 1, 8)


def thread_map(function: Callable[[T], R], items: Sequence[T]) -> Iterator[R]:
    """`map` on every core, in order."""
    if len(items) < 2 or cores() == 1:
        yield from map(function, items)
        return
    with ThreadPoolExecutor(cores()) as pool:
        yield from pool.map(function, items)
