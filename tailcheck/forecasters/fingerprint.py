"""A text that changes when a user's forecaster does, and is the same in every process."""

import datetime
import hashlib
import inspect
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial
from types import CodeType, FunctionType, MethodType, ModuleType
from typing import Any

import numpy as np

from tailcheck.forecasters.user_code import source_digests

SCALARS = (type(None), int, float, complex, str, bytes, datetime.date, datetime.time)
# Their state differs between processes unless they are seeded, and a seed is in the source.
RANDOM_STATES = (np.random.RandomState, np.random.Generator, np.random.BitGenerator)


class Description:
    """`text` spells a value out without memory addresses; `modules` define the code in it."""

    def __init__(self, value: Any) -> None:
        self.modules: set[str] = set()
        self._enclosing: list[int] = []
        self.text = self._describe(value)

    def _describe(self, value: Any) -> str:
        if isinstance(value, SCALARS):
            return repr(value)
        if id(value) in self._enclosing:
            return "..."
        self._enclosing.append(id(value))
        text = self._container(value) or self._code(value) or self._instance(value)
        self._enclosing.pop()
        return text

    def _container(self, value: Any) -> str | None:
        """Lists, tuples and dicts read as their `repr`, which stored signatures rely on."""
        if type(value) in (list, tuple):
            items = ", ".join(map(self._describe, value))
            return f"[{items}]" if isinstance(value, list) else f"({items})"
        if type(value) is dict:
            pairs = (f"{self._describe(k)}: {self._describe(v)}" for k, v in value.items())
            return "{" + ", ".join(pairs) + "}"
        if isinstance(value, set | frozenset):
            return f"set({sorted(map(self._describe, value))})"
        if isinstance(value, np.ndarray) and not value.dtype.hasobject:
            return f"{value.dtype}{value.shape} {hashlib.sha256(value.tobytes()).hexdigest()}"
        return None

    def _code(self, value: Any) -> str | None:
        if isinstance(value, ModuleType):
            self.modules.add(value.__name__)
            return value.__name__
        if isinstance(value, type):
            self.modules.update(base.__module__ for base in value.__mro__)
            return f"{value.__module__}.{value.__qualname__}"
        if isinstance(value, MethodType):
            return self._describe((value.__func__, value.__self__))
        if isinstance(value, CodeType):
            return self._describe((value.co_code, value.co_consts, value.co_names))
        if isinstance(value, FunctionType):
            return self._function(value)
        return None

    def _function(self, function: FunctionType) -> str:
        # A decorator's wrapper takes the `__module__` of what it wraps, but keeps its own globals.
        home = function.__globals__.get("__name__") or ""
        self.modules.update(name for name in (home, function.__module__) if name)
        held = [function.__defaults__, function.__kwdefaults__, vars(function).get("__wrapped__")]
        for cell in function.__closure__ or ():
            with suppress(ValueError):  # a variable that was never assigned
                held.append(cell.cell_contents)
        if "__file__" not in function.__globals__:  # typed into a notebook
            held.append(function.__code__)
        return f"{home}.{function.__code__.co_qualname}{self._describe(held)}"

    def _instance(self, value: Any) -> str:
        """An object is its class and what pickle would keep of it, such as bound arguments."""
        kind = self._describe(type(value))
        if isinstance(value, RANDOM_STATES):
            return kind
        wrapped = inspect.getattr_static(value, "__wrapped__", None)
        if wrapped is not None and not source_digests([type(value).__module__], ()):
            # A library's cache or compiler, whose own state is no part of the model.
            return kind + self._describe(wrapped)
        try:
            reduced = value.__reduce_ex__(4)
        except Exception:  # a lock or a connection; the user's own class may raise anything
            return kind + self._describe(getattr(value, "__dict__", None))
        if isinstance(reduced, str):
            return f"{kind} {reduced}"
        return kind + self._describe([list(p) if isinstance(p, Iterator) else p for p in reduced])


# By the name of the model. What a callable gathers as it runs, such as a cache, is not an edit.
_as_imported: dict[str, tuple[Callable[..., Any], Description]] = {}


def fingerprint(function: Callable[..., Any], options: dict[str, Any], name: str | None) -> str:
    """The options, the digests of the user's source files, and that of the values bound in.

    `name` is the `package.module:function` that `function` was imported as, if it was.
    """
    described = _described(function, name)
    settings = Description(sorted(options.items()))
    home = getattr(_innermost(function), "__module__", None) or ""
    named = home if name is None else name.partition(":")[0]
    modules = {named, home} - {""}
    packages = {module.partition(".")[0] for module in modules}
    digests = source_digests(modules | described.modules | settings.modules, packages)
    if not _is_plain(function, name):
        digests.append(hashlib.sha256(described.text.encode()).hexdigest())
    return " ".join([settings.text, *digests])


def _described(function: Callable[..., Any], name: str | None) -> Description:
    if name is None:
        return Description(function)
    if name not in _as_imported or not _is_same(_as_imported[name][0], function):
        _as_imported[name] = function, Description(function)
    return _as_imported[name][1]


def _is_same(first: Callable[..., Any], second: Callable[..., Any]) -> bool:
    """A bound method is a new object at each look-up."""
    return first is second or (isinstance(first, MethodType) and first == second)


def _innermost(function: Any) -> Any:
    """The callable under any partials and decorators."""
    function = inspect.unwrap(function)
    return _innermost(function.func) if isinstance(function, partial) else function


def _is_plain(function: Callable[..., Any], name: str | None) -> bool:
    """Whether it is a `def` under its own name, so that its source says all there is to say."""
    if not isinstance(function, FunctionType) or function.__closure__:
        return False
    own_name = f"{function.__module__}:{function.__code__.co_qualname}"
    return name == own_name and "__file__" in function.__globals__
