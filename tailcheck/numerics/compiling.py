"""Compile with numba, and keep the code on disk where that is possible."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar, cast

from numba import njit
from numba.core.caching import FunctionCache

Function = TypeVar("Function", bound=Callable[..., Any])


class _OptionalCache(FunctionCache):
    """A file that cannot be read or written, as on a full disk, only costs a new compilation."""

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        with suppress(OSError):
            return super().load_overload(sig, target_context)
        return None

    def save_overload(self, sig: Any, data: Any) -> None:
        with suppress(OSError):
            super().save_overload(sig, data)


def cached_njit(**options: Any) -> Callable[[Function], Function]:
    """Use it in place of numba's own caching, which fails at import if no folder is writable."""

    def decorate(function: Function) -> Function:
        dispatcher: Any = njit(**options)(function)
        with suppress(RuntimeError):  # numba found no folder
            dispatcher._cache = _OptionalCache(function)
        return cast(Function, dispatcher)

    return decorate
