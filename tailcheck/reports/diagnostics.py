"""The numbers behind a model's charts. Bands hold 95% of correct models at each point."""

from collections.abc import Sequence
from functools import lru_cache
from typing import Any

import numpy as np
from scipy.special import bdtr, bdtrik

from tailcheck.backtests.statistics.multinomial import cell_probabilities, equal_levels
from tailcheck.backtests.statistics.spectral import distance_from_median
from tailcheck.records import Array, Record, levels_of

BINS, LAGS, MOST_SPACINGS = 20, 20, 300
TAIL_LEVELS = tuple(round(0.95 + step / 1000, 3) for step in range(50))
CELL_SHARE = float(cell_probabilities(equal_levels(8))[-1])


def diagnostics(
    record: Record, cells: list[int] | None, edges: Sequence[float] = ()
) -> dict[str, Any]:
    """By chart; those that the columns do not allow are left out. `edges` bin the PIT's tail."""
    record = record.trials()
    found = {"spacings": _spacings(record)}
    pit = record.columns.get("pit", np.empty(0))
    if len(pit := pit[~np.isnan(pit)]):
        found |= {"histogram": _histogram(pit), "tail": _tail(pit), "memory": _memory(pit)}
        if edges:
            counts = np.histogram(pit, edges)[0].tolist()
            found["weighed"] = {"observed": counts, **_expectation(len(pit), edges[1] - edges[0])}
    if cells:
        found["cells"] = {"observed": cells[1:], **_expectation(sum(cells), CELL_SHARE)}
    return {name: data for name, data in found.items() if data}


@lru_cache(maxsize=10_000)
def _expectation(days: int, share: float) -> dict[str, float]:
    def quantile(level: float) -> int:
        return 0 if bdtr(0, days, share) >= level else int(np.ceil(bdtrik(level, days, share)))

    return {"expected": round(days * share, 2), "low": quantile(0.025), "high": quantile(0.975)}


def _histogram(pit: Array) -> dict[str, Any]:
    counts = np.bincount(np.minimum(pit * BINS, BINS - 1).astype(int), minlength=BINS)
    return {"observed": counts.tolist(), **_expectation(len(pit), 1 / BINS)}


def _tail(pit: Array) -> dict[str, Any]:
    beyond = len(pit) - np.searchsorted(np.sort(pit), TAIL_LEVELS)
    return {"levels": TAIL_LEVELS, "observed": beyond.tolist(), **_tail_bands(len(pit))}


@lru_cache(maxsize=200)
def _tail_bands(days: int) -> dict[str, list[float]]:
    bands = [_expectation(days, 1 - level) for level in TAIL_LEVELS]
    return {name: [band[name] for band in bands] for name in bands[0]}


def _memory(pit: Array) -> dict[str, Any]:
    distance = distance_from_median(pit)
    if len(pit) <= 2 * LAGS or np.ptp(distance) == 0:
        return {}
    distance -= distance.mean()
    products = np.array([distance[lag:] @ distance[:-lag] for lag in range(1, LAGS + 1)])
    limit = round(1.96 / np.sqrt(len(pit)), 4)
    correlations = (products / (distance @ distance)).round(4).tolist()
    return {"observed": correlations, "expected": 0, "low": -limit, "high": limit}


def _spacings(record: Record) -> dict[str, Any]:
    """Sorted gaps against the geometric quantiles of a correct model."""
    level = min(levels_of(record.columns, "var"), default=0.975)
    exceptions = record.exceptions(level)
    gaps = np.sort(np.diff(np.flatnonzero(exceptions[~np.isnan(exceptions)])))
    if not len(gaps):
        return {}
    shown = np.arange(len(gaps))
    if len(gaps) > MOST_SPACINGS:
        shown = np.linspace(0, len(gaps) - 1, MOST_SPACINGS).round().astype(int)
    expected = np.ceil(np.log1p(-(shown + 0.5) / len(gaps)) / np.log(level))
    return {"level": level, "observed": gaps[shown].tolist(), "expected": expected.tolist()}
