"""A function as a Prefect task that takes its arguments as they are."""

from collections.abc import Callable
from typing import Any, Generic, ParamSpec, TypeVar

from prefect import Task
from prefect.cache_policies import NO_CACHE
from prefect.utilities.annotations import quote

from tailcheck.numerics.waiting import doing

P = ParamSpec("P")
R = TypeVar("R")


class Stage(Generic[P, R]):
    """Left to itself, Prefect hashes every argument and walks through each field of it."""

    def __init__(self, function: Callable[P, R], name: str) -> None:
        self.task: Task[..., Any] = Task(function, name=name, cache_policy=NO_CACHE)

    def __call__(self, *args: P.args, **kwargs: P.kwargs) -> R:
        with doing(f"Still at the step '{self.task.name}'"):
            result: R = self.task(*map(quote, args), **{k: quote(v) for k, v in kwargs.items()})
        return result


def stage(name: str) -> Callable[[Callable[P, R]], Stage[P, R]]:
    return lambda function: Stage(function, name)


class Opaque(Generic[R]):
    """A value on its way through a task runner, which would otherwise copy it field by field."""

    def __init__(self, value: R) -> None:
        self.value = value
