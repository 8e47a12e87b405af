"""Where batches of books are computed: in threads, or on a Dask cluster."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

from prefect import Task
from prefect.futures import PrefectFuture
from prefect.task_runners import TaskRunner, ThreadPoolTaskRunner

from tailcheck.errors import InputError, TailcheckError, one_line
from tailcheck.numerics.parallel import cores

Submit = Callable[[Task[..., Any], Any], PrefectFuture[Any]]


@contextmanager
def task_runner(address: str | None) -> Iterator[tuple[Submit, int]]:
    """A function that submits a task on a batch, and how many batches keep the workers busy."""
    runner: TaskRunner[Any]
    with ExitStack() as stack:
        if address is None:
            runner, capacity = stack.enter_context(ThreadPoolTaskRunner()), min(cores(), 4)
        else:
            runner, capacity = _connect(stack, address)
        yield lambda task, batch: runner.submit(task, {"batch": batch}), capacity


def _connect(stack: ExitStack, address: str) -> tuple[TaskRunner[Any], int]:
    try:
        from prefect_dask import DaskTaskRunner
    except ImportError:
        raise InputError("cluster.address needs Dask; run: pip install 'tailcheck[dask]'") from None
    try:
        runner = stack.enter_context(DaskTaskRunner(address=address))
        runner.client.wait_for_workers(1, timeout=60)
    except (OSError, ValueError) as error:
        raise TailcheckError(
            f"the Dask cluster at {address} has no scheduler or no worker ({one_line(error)}); "
            "start them, or remove cluster.address"
        ) from None
    return runner, sum(runner.client.nthreads().values()) + 1
