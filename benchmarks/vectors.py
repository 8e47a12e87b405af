"""200 desks' vectors of 500 scenarios in Parquet: from the file to figures, and a daily run.

Name `reading` or `daily` to run that part alone. Each time is the median of three.
"""

import os
import sys
import time
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from statistics import median
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
from pyarrow import parquet

import tailcheck
from benchmarks.measure import cost_of, python_cost, warm_up, workspace
from tailcheck.records import Array
from tests.support import Project

DESKS = [f"desk{number:03}" for number in range(200)]
DAYS, SCENARIOS, REPEATS = 750, 500, 3
DAYS_A_ROW_GROUP = 25


class Times(NamedTuple):
    wall: float
    cpu: float

    def __str__(self) -> str:
        return f"{self.wall:.2f} s ({self.cpu:.2f} s of CPU)"


def timed(work: Callable[[], object]) -> Times:
    """CPU time is that of every thread, and of the processes that the work waits for."""
    wall, cpu = time.perf_counter(), sum(os.times()[:4])
    work()
    return Times(time.perf_counter() - wall, sum(os.times()[:4]) - cpu)


def compare(label: str, turns: Sequence[tuple[Times, Times]]) -> None:
    """The two were timed by turns, so that a busy minute slows both."""
    own, peer = (Times(*map(median, zip(*side, strict=True))) for side in zip(*turns, strict=True))
    ratios = f"{own.wall / peer.wall:.2f} times, and {own.cpu / peer.cpu:.2f} in CPU"
    print(f"{label}: {own} against {peer}: {ratios}", flush=True)


def last_days(count: int) -> Array:
    return np.busday_offset("2024-06-28", np.arange(1 - count, 1))


def labels(days: Array) -> dict[str, Array]:
    return {"date": np.repeat(days, len(DESKS)), "desk": np.tile(DESKS, len(days))}


def write_pnl(file: Path, days: Array) -> None:
    generator = np.random.default_rng([0, *days[:1].astype(int)])
    pnl = 1e5 * generator.standard_normal(len(days) * len(DESKS))
    parquet.write_table(pa.table(labels(days) | {"pnl": pnl}), file)


def write_vectors(file: Path, days: Array) -> None:
    """A row for each desk and evening, with its vector as a list of doubles."""
    generator = np.random.default_rng([1, *days[:1].astype(int)])
    kinds = {"date": pa.date32(), "desk": pa.string(), "vector": pa.list_(pa.float64())}
    with parquet.ParquetWriter(file, schema := pa.schema(kinds)) as writer:
        for first in range(0, len(days), DAYS_A_ROW_GROUP):
            own = days[first : first + DAYS_A_ROW_GROUP]
            values = 1e5 * generator.standard_normal(len(own) * len(DESKS) * SCENARIOS)
            vectors = pa.FixedSizeListArray.from_arrays(values, SCENARIOS)
            writer.write_table(pa.table(labels(own) | {"vector": vectors}).cast(schema))


def partitioned(file: Path) -> Array:
    """The peer: the worst 13 scenarios of each row, with the fifth and sixth in their places."""
    chunks = parquet.read_table(file)["vector"].chunks
    matrices = (chunk.flatten().to_numpy().reshape(-1, SCENARIOS) for chunk in chunks)
    return np.concatenate([np.sort(np.partition(m, 12, axis=1)[:, :13]) for m in matrices])


def forecasts(pnl: Path, vectors: Path) -> pd.DataFrame:
    return tailcheck.check(pnl, vectors=vectors).forecasts


def require_same_var(pnl: Path, vectors: Path) -> None:
    """Weibull's rank is 5.01. The last evening's vector has no P&L yet."""
    worst = partitioned(vectors)[: -len(DESKS)]
    ours = forecasts(pnl, vectors).sort_values(["date", "book"])
    np.testing.assert_allclose(ours["var_99"], -(0.99 * worst[:, 4] + 0.01 * worst[:, 5]))


def reading(folder: Path) -> None:
    pnl, vectors = folder / "pnl.parquet", folder / "vectors.parquet"
    for count in (DAYS, 4 * DAYS):
        write_pnl(pnl, last_days(count))
        write_vectors(vectors, last_days(count))
        if count == DAYS:
            require_same_var(pnl, vectors)
            both = partial(forecasts, pnl, vectors), partial(partitioned, vectors)
            turns = [(timed(both[0]), timed(both[1])) for _ in range(REPEATS)]
            compare("VaR, ES and PIT, and pyarrow with NumPy", turns)
        call = f"tailcheck.check({str(pnl)!r}, vectors={str(vectors)!r}).forecasts"
        cost = python_cost(f"import tailcheck; {call}")
        size = vectors.stat().st_size / 1e9
        print(f"{count:,} days, a file of {size:.2f} GB: the whole process {cost}", flush=True)
    vectors.unlink()


def deliver(project: Project, days: Array) -> None:
    write_pnl(project.folder / "pnl" / f"{days[-1]}.parquet", days)
    write_vectors(project.folder / "vectors" / f"{days[-1]}.parquet", days)


def backfilled(folder: Path, days: Array) -> Project:
    """The desks report no VaR, so the history that is tested is that of the vectors."""
    book = {"kind": "reported", "path": "pnl", "vectors": "vectors"}
    project = Project(folder, {}, books={"bank": book}, backtest={})
    for name in ("pnl", "vectors"):
        (folder / name).mkdir()
    for first in range(0, len(days), DAYS_A_ROW_GROUP):
        deliver(project, days[first : first + DAYS_A_ROW_GROUP])
    time.sleep(2)  # a file that has just been written is hashed again by the next run
    cost = cost_of("backfill", "--config", project.config)
    print(f"the backfill of {len(days):,} days: {cost}", flush=True)
    return project


def daily_run(project: Project, day: np.datetime64) -> Times:
    deliver(project, np.array([day]))
    return timed(lambda: cost_of("run", "--as-of", day, "--config", project.config))


def daily(folder: Path) -> None:
    warm_up(folder)
    past, new = np.split(last_days(DAYS + REPEATS), [DAYS])
    long, short = (backfilled(folder / str(n), past[-n:]) for n in (DAYS, DAYS // 10))
    turns = [(daily_run(long, day), daily_run(short, day)) for day in new]
    compare(f"a daily run after {DAYS} days, and after {DAYS // 10}", turns)


if __name__ == "__main__":
    with workspace() as folder:
        for part in sys.argv[1:] or ("reading", "daily"):
            {"reading": reading, "daily": daily}[part](folder)
