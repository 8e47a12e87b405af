"""Keep a process that works on many threads from holding memory that it no longer uses."""

import ctypes
import os
import platform

# glibc's number for the setting that limits its heaps.
M_ARENA_MAX = -8


def share_one_heap() -> None:
    """Call it before pyarrow is imported, and only in a process that is our own.

    Arrow and each thread would keep a heap of their own, each as large as it has ever been. Arrays
    are allocated under the GIL, so threads lose nothing by sharing one.
    """
    os.environ.setdefault("ARROW_DEFAULT_MEMORY_POOL", "system")
    if platform.libc_ver()[0] == "glibc" and "MALLOC_ARENA_MAX" not in os.environ:
        ctypes.CDLL(None).mallopt(M_ARENA_MAX, 1)
