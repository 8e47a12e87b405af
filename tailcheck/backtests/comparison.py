"""Which of several models forecasts one book best. A lower score is better."""

from collections.abc import Sequence
from functools import reduce
from itertools import permutations
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.special import stdtr

from tailcheck.backtests.confidence_set import confidence_set
from tailcheck.records import Array, Record, level_tag, levels_of

# For normal losses this expectile is the 99% VaR.
EXPECTILE_LEVEL = 0.99855
CONFIDENCE_SET_SIZE = 0.10
FEWEST_DAYS = 30

SCORE_COLUMNS = ["quantile_score", "expectile_score", "joint_score"]
RANKING_COLUMNS = [
    "model", "n", *SCORE_COLUMNS, "ranked_by", "rank", "mcs_p_value", "in_confidence_set", "note",
]  # fmt: skip
PAIR_COLUMNS = ["score", "model", "rival", "statistic", "p_value"]


def quantile_score(loss: Array, var: Array, level: float = 0.99) -> Array:
    """Each day's pinball loss, whose expectation is least at the true VaR."""
    return np.abs((loss <= var) - level) * np.abs(loss - var)


def expectile_score(loss: Array, forecast: Array, level: float = EXPECTILE_LEVEL) -> Array:
    """Each day's asymmetric squared error, whose expectation is least at the true expectile."""
    return np.abs((loss <= forecast) - level) * (loss - forecast) ** 2


def joint_score(loss: Array, var: Array, es: Array, level: float = 0.975) -> Array:
    """The Fissler-Ziegel score whose differences have no unit; NaN unless ES is positive."""
    es = np.where(es > 0, es, np.nan)
    return (np.maximum(loss - var, 0) / (1 - level) + var) / es + np.log(es) - 1


def diebold_mariano(difference: Array, lags: int | None = None) -> tuple[float, float]:
    """The t-ratio of the mean score difference with a Newey-West variance, and its p-value."""
    days = len(difference)
    lags = int(4 * (days / 100) ** (2 / 9)) if lags is None else lags
    centred = difference - difference.mean()
    variance = centred @ centred + 2 * sum(
        (1 - lag / (lags + 1)) * (centred[lag:] @ centred[:-lag]) for lag in range(1, lags + 1)
    )
    if not variance > 0:
        return np.nan, np.nan
    # Harvey, Leybourne and Newbold's correction for one-step forecasts.
    statistic = difference.sum() / np.sqrt(variance) * np.sqrt((days - 1) / days)
    return float(statistic), float(2 * stdtr(days - 1, -abs(statistic)))


class Scores(NamedTuple):
    """Each score that the columns allow, as models by the days on which all have a VaR."""

    models: list[str]
    by_name: dict[str, Array]
    days: int
    notes: list[str]

    @classmethod
    def of(cls, records: Sequence[Record]) -> "Scores":
        return cls([record.model for record in records], *_usable_scores(records))

    def ranking(self, seed: int) -> list[dict[str, Any]]:
        """A row for each model, with its mean scores, its rank and its confidence-set p-value."""
        ranked_by = next((name for name in ("joint", "quantile") if name in self.by_name), None)
        notes = list(self.notes)
        if self.days < FEWEST_DAYS:
            notes.append(f"the tests need {FEWEST_DAYS} common days")
        columns = {f"{name}_score": values.mean(axis=1) for name, values in self.by_name.items()}
        if ranked_by:
            means = columns[f"{ranked_by}_score"]
            columns["rank"] = 1 + (means[:, None] > means).sum(axis=1)
        if ranked_by and self.days >= FEWEST_DAYS:
            columns["mcs_p_value"] = confidence_set(self.by_name[ranked_by], seed)
            columns["in_confidence_set"] = columns["mcs_p_value"] > CONFIDENCE_SET_SIZE
        shared = {"n": self.days, "ranked_by": ranked_by, "note": "; ".join(notes) or None}
        return [
            {"model": model, **shared} | {name: v[i].item() for name, v in columns.items()}
            for i, model in enumerate(self.models)
        ]

    def pairs(self) -> list[dict[str, Any]]:
        """The Diebold-Mariano test of every ordered pair of models, under each score."""
        if self.days < FEWEST_DAYS:
            return []
        rows = []
        for name, values in self.by_name.items():
            tests: dict[tuple[int, int], tuple[float, float]] = {}
            for i, j in permutations(range(len(values)), 2):
                if i < j:
                    tests[i, j] = diebold_mariano(values[i] - values[j])
                else:
                    statistic, p_value = tests[j, i]
                    tests[i, j] = -statistic, p_value
                rows.append((name, self.models[i], self.models[j], *tests[i, j]))
        return [dict(zip(PAIR_COLUMNS, row, strict=True)) for row in rows]


def ranking_table(rows: Sequence[dict[str, Any]]) -> pd.DataFrame:
    types = {"rank": "Int64", "in_confidence_set": "boolean", "note": "str", "ranked_by": "str"}
    return pd.DataFrame(rows).reindex(columns=RANKING_COLUMNS).astype(types)


def _usable_scores(records: Sequence[Record]) -> tuple[dict[str, Array], int, list[str]]:
    """Each score that the columns allow, as models by common days; their number; and notes."""
    records = _on_common_days(records)
    shared = set.intersection(*(set(record.columns) for record in records))
    levels = levels_of(shared, "var") if "loss" in shared else []
    if not levels:
        return {}, 0, ["the models share no level of VaR"]
    level = 0.99 if 0.99 in levels else levels[0]
    with_es = [a for a in levels if a in levels_of(shared, "es")]
    tail = 0.975 if 0.975 in with_es else min(with_es, default=level)
    var, tail_var, es = (
        f"{m}_{level_tag(a)}" for m, a in (("var", level), ("var", tail), ("es", tail))
    )
    offered = levels_of(shared, "expectile")
    asymmetry = max(offered) if offered and EXPECTILE_LEVEL not in offered else EXPECTILE_LEVEL
    expectile = f"expectile_{level_tag(asymmetry)}"
    wanted = shared & {"loss", var, tail_var, es, expectile}
    columns = {name: np.stack([r.columns[name] for r in records]) for name in wanted}
    complete = ~np.isnan([columns[name] for name in ("loss", var, tail_var)]).any(axis=(0, 1))
    complete &= ~np.any([record.is_idle for record in records], axis=0)
    columns = {name: values[:, complete] for name, values in columns.items()}
    loss, days = columns["loss"], int(complete.sum())
    if not np.allclose(loss, loss[0], rtol=1e-6, atol=0):
        return {}, days, ["the models' P&Ls differ, so their scores cannot be compared"]
    scores = {"quantile": quantile_score(loss, columns[var], level)}
    notes = []
    if level != 0.99:
        notes.append(f"the quantile score is at {100 * level:g}%")
    if offered:
        scores["expectile"] = expectile_score(loss, columns[expectile], asymmetry)
    elif level == 0.99:
        scores["expectile"] = expectile_score(loss, columns[var])
    if with_es:
        scores["joint"] = joint_score(loss, columns[tail_var], columns[es], tail)
        if tail != 0.975:
            notes.append(f"the joint score is at {100 * tail:g}%")
    scores = {name: values for name, values in scores.items() if days and np.isfinite(values).all()}
    if offered:
        own = f"is of the models' own {100 * asymmetry:g}% expectiles"
        notes.append(
            f"the expectile score {own if 'expectile' in scores else 'needs one on every day'}"
        )
    if "joint" not in scores:
        notes.append("the joint score needs a positive ES on every day")
    return scores, days, notes


def _on_common_days(records: Sequence[Record]) -> Sequence[Record]:
    if all(np.array_equal(record.dates, records[0].dates) for record in records):
        return records
    if not records[0].is_dated:
        return [record[len(record) - min(map(len, records)) :] for record in records]
    common = reduce(np.intersect1d, (record.dates for record in records))
    return [record[np.searchsorted(record.dates, common)] for record in records]
