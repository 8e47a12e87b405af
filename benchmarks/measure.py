"""Clocks, memory, and the peer that most benchmarks share."""

import compileall
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import NamedTuple

import numpy as np
import psutil
from arch import arch_model

import tailcheck
from tailcheck.records import Array
from tests.support import COMMAND, Project, closes

PAPER_MODELS = ["hs", "garch-norm", "garch-t", "garch-hs"]
WINDOW = 500


class Cost(NamedTuple):
    seconds: float
    gigabytes: float

    def __str__(self) -> str:
        return f"{self.seconds:.1f} s, {self.gigabytes:.2f} GB"


def seconds(work: Callable[[], object]) -> float:
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def cost_of(*arguments: object) -> Cost:
    return process_cost(*COMMAND, *arguments)


def python_cost(code: str) -> Cost:
    return process_cost(sys.executable, "-c", code)


def process_cost(*command: object) -> Cost:
    """Memory is the peak over the process and the Prefect server that it starts."""
    start, peak = time.perf_counter(), 0
    with tempfile.TemporaryFile() as log:
        process = subprocess.Popen([*map(str, command)], stdout=subprocess.DEVNULL, stderr=log)
        while process.poll() is None:
            with suppress(psutil.Error):
                own = psutil.Process(process.pid)
                peak = max(peak, sum(p.memory_info().rss for p in (own, *own.children())))
            with suppress(subprocess.TimeoutExpired):
                process.wait(0.1)
        log.seek(0)
        assert process.returncode == 0, log.read().decode()
    return Cost(time.perf_counter() - start, peak / 1e9)


@contextmanager
def workspace() -> Iterator[Path]:
    """An empty cache of nulls, and a Prefect home of its own."""
    with tempfile.TemporaryDirectory() as folder:
        os.environ.pop("PREFECT_API_URL", None)
        os.environ.update(TAILCHECK_CACHE=f"{folder}/cache", PREFECT_HOME=f"{folder}/prefect")
        os.environ.update(DO_NOT_TRACK="1", PREFECT_SERVER_ANALYTICS_ENABLED="false")
        # As in an installed package, whose modules pip has compiled.
        compileall.compile_dir(Path(tailcheck.__file__).parent, quiet=1)
        yield Path(folder)


def warm_up(folder: Path) -> Project:
    """Compile the engine and create Prefect's database, as the first run on a machine does."""
    project = Project(folder / "smallest", {"a": closes(120)})
    cost_of("backfill", "--config", project.config)
    return project


def paper_project(folder: Path, books: int, days: int) -> Project:
    """Simulated index books whose `days` forecasts end on 2024-06-28, with every default test."""
    count = days + WINDOW + 1
    start = str(np.busday_offset("2024-06-28", 1 - count))
    series = {f"book{seed:03}": closes(count, seed, start) for seed in range(books)}
    return Project(folder, series, forecast={"models": PAPER_MODELS}, backtest={})


def arch_loop(windows: Array, innovations: str, q: int = 1, o: int = 0) -> Array:
    """The log-likelihood of each window, fitted to its returns at unit variance."""
    found = []
    for window in windows:
        model = arch_model(-window / window.std(), o=o, q=q, dist=innovations, rescale=False)
        fit = model.fit(disp="off", backcast=1.0, show_warning=False)
        found.append(fit.loglikelihood - len(window) * np.log(window.std()))
    return np.array(found)
