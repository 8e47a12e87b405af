"""Run a study in seeded batches, on every core, and set its figures beside the published ones."""

import zlib
from collections import defaultdict
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from tailcheck.backtests.nulls.simulation import NullStore
from tailcheck.forecasters.distributions import Normal
from tailcheck.numerics.parallel import thread_map
from tailcheck.records import Array
from tailcheck.studies.design import Design, StudyCell
from tailcheck.studies.modellers import ORACLE, Replications, known_forecasts, model_of
from tailcheck.studies.rejection import RejectionRule
from tailcheck.studies.truths import truth

COLUMNS = [
    "study", "source", "truth", "forecaster", "window", "n", "test",
    "replications", "percent", "standard_error", "published", "z",
]  # fmt: skip
VALUES_A_BATCH = 1_000_000
SHORTFALLS = {"es_under_10": 0.1, "es_under_25": 0.25, "es_under_33": 1 / 3}
AVERAGES = ("es_bias", "es_mae")

Progress = Callable[[str, int], AbstractContextManager[Callable[[int], None]]]


@dataclass(frozen=True)
class ReplicationBatch:
    """Some replications of the cells that share a truth, a window and a length."""

    cells: list[StudyCell]
    first: int
    count: int


class Study:
    def __init__(self, design: Design, store: NullStore | None = None) -> None:
        self.design, self.cells = design, design.cells()
        tests = dict.fromkeys(cell.test for cell in self.cells if cell.n)
        self.rule = RejectionRule(list(tests), design.significance, design.finite, store)
        groups = defaultdict(list)
        for cell in self.cells:
            groups[cell.truth, cell.window, cell.n].append(cell)
        self.batches = [batch for cells in groups.values() for batch in self._split(cells)]

    def _split(self, cells: list[StudyCell]) -> list[ReplicationBatch]:
        process, window, days = truth(cells[0].truth), cells[0].window, cells[0].n or 1
        for name in {cell.forecaster for cell in cells} - {None, ORACLE}:
            model_of(str(name), process)
        values = days if window is None else max(days * window // 20, 2 * window)
        size, total = max(VALUES_A_BATCH // values, 1), self.design.replications_of(cells[0])
        return [
            ReplicationBatch(cells, first, min(size, total - first))
            for first in range(0, total, size)
        ]

    def run(self, progress: Progress = lambda *_: nullcontext(lambda _: None)) -> pd.DataFrame:
        outcomes = defaultdict(list)
        with progress(self.design.study, len(self.batches)) as advance:
            for found in thread_map(self._simulate, self.batches):
                for cell, values in found.items():
                    outcomes[cell].append(values)
                advance(1)
        rows = [self._row(cell, np.concatenate(outcomes[cell])) for cell in self.cells]
        types = {"window": "Int64", "n": "Int64", "source": "str", "forecaster": "str"}
        return pd.DataFrame(rows, columns=COLUMNS).astype(types)

    def _simulate(self, batch: ReplicationBatch) -> dict[StudyCell, Array]:
        name, _, window, n, _ = batch.cells[0]
        key = [self.design.seed, zlib.crc32(name.encode()), window or 0, n or 0, batch.first]
        generator, process = np.random.default_rng(key), truth(name)
        if window is None:
            losses, _ = process.simulate(generator, (batch.count, n or 1))
            return self._rejections(batch.cells, known_forecasts(losses, 1.0, Normal()))
        histories = Replications(process, generator, batch.count, window, n or 1)
        found: dict[StudyCell, Array] = {}
        for modeller in dict.fromkeys(str(cell.forecaster) for cell in batch.cells):
            cells = [cell for cell in batch.cells if cell.forecaster == modeller]
            columns = histories.forecasts(modeller, n is None or self.rule.needs_figures)
            if n is None:
                error = (
                    columns["es_975"] / histories.forecasts(ORACLE, True)["es_975"]
                ).ravel() - 1
                found |= {cell: _es_measure(cell.test, error) for cell in cells}
                continue
            if modeller == "industry" and self.design.study == "historical-simulation":
                columns["pit"] = _as_rank(columns["pit"], window)
            found |= self._rejections(cells, columns)
        return found

    def _rejections(
        self, cells: list[StudyCell], columns: dict[str, Array]
    ) -> dict[StudyCell, Array]:
        rejected = self.rule.rejections(columns, [cell.test for cell in cells])
        return {cell: rejected[cell.test] for cell in cells}

    def _row(self, cell: StudyCell, values: Array) -> dict[str, Any]:
        count, mean = len(values), 100 * values.mean()
        row = cell._asdict() | {"study": self.design.study, "replications": count}
        row |= {"percent": round(mean, 6), "standard_error": 100 * values.std() / np.sqrt(count)}
        if paper := self.design.published_for(cell):
            pooled = (count * mean + paper.replications * paper.percent) / (
                count + paper.replications
            )
            spread = (
                100 * values.std() if cell.test in AVERAGES else np.sqrt(pooled * (100 - pooled))
            )
            error = spread * np.sqrt(1 / count + 1 / paper.replications)
            z = (mean - paper.percent) / error if error else 0.0
            row |= {"source": paper.source, "published": paper.percent, "z": z}
        return row


def _es_measure(name: str, error: Array) -> Array:
    if name in SHORTFALLS:
        return error <= -SHORTFALLS[name]
    return error if name == "es_bias" else np.abs(error)


def _as_rank(pit: Array, window: int) -> Array:
    """Lok's PIT is the share of the window below the loss, and it must exceed a level."""
    below = np.where(pit == 1, window, np.ceil(pit * (window - 1)))
    return np.maximum(below / window - 1e-12, 0.0)
