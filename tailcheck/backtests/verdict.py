"""One answer from a few tests fixed in advance, with a false-alarm rate of 5%.

The smallest of their finite-sample p-values is itself ranked among the smallest p-values of the
same simulated samples.
"""

from collections.abc import Collection
from dataclasses import dataclass
from functools import partial

import numpy as np

from tailcheck.backtests.diagnosis import LAGS, diagnose
from tailcheck.backtests.nulls.matched import matched_xi, ridge_part
from tailcheck.backtests.nulls.overlap import NORMAL, Overlap, daily_tails
from tailcheck.backtests.nulls.simulation import (
    LONGEST_SIMULATED,
    Nulls,
    count_as_extreme,
    extremity,
)
from tailcheck.backtests.outcome import Backtest, Outcome, piecewise
from tailcheck.backtests.registry import PIT, VERDICT, exception_columns
from tailcheck.backtests.samples import Samples
from tailcheck.backtests.statistics import coverage, independence, spectral
from tailcheck.backtests.statistics.kernels import SHAPE_KERNELS, TIMING_KERNELS
from tailcheck.backtests.statistics.shortfall import shortfall_columns, var_share
from tailcheck.records import Record, level_tag, levels_of, tag_level
from tailcheck.records.lights import AMBER_AT

# Each of up to four parts ties with one draw at the extreme, and 5 / 50,000 is still red.
REPLICATIONS, REPLICATIONS_OF_FIVE = 49_999, 59_999
FEWEST_DAYS = 2 * LAGS + 2
MOST_HIDDEN = 0.1


def _count(level: float) -> Backtest:
    test = partial(coverage.kupiec, level=level, alternative="two-sided")
    return Backtest(f"count_{level_tag(level)}", (), test)


def _pit_parts() -> list[Backtest]:
    shape = partial(spectral.spectral, kernels=SHAPE_KERNELS, alternative="two-sided")
    timing = partial(
        spectral.conditional,
        kernels=TIMING_KERNELS,
        lags=LAGS,
        conditioning=spectral.distance_from_median,
    )
    return [_count(0.99), Backtest("shape", (), shape), Backtest("timing", (), timing)]


def _var_parts(levels: list[float]) -> list[Backtest]:
    timing = partial(independence.dynamic_quantile, level=min(levels), lags=LAGS)
    return [*map(_count, levels), Backtest(f"timing_{level_tag(min(levels))}", (), timing)]


def thin_columns(record: Record) -> tuple[str, ...]:
    """The PIT, VaRs or ESs whose gaps would hide from the verdict what a fuller one shows."""
    levels = record.var_levels
    bases = {f"var_{level_tag(a)}": record.exceptions(a) for a in levels}
    if "pit" in record.columns:
        bases["pit"] = record.columns["pit"]
    gaps = {name: np.isnan(values) for name, values in bases.items()}
    for level in set(levels) & set(levels_of(record.columns, "es")):
        _, var, es = shortfall_columns(level)
        gaps[es] = gaps[var] | np.isnan(record.columns[es])
    if not any(where.any() for where in gaps.values()):
        return ()
    fullest = min(bases, key=lambda name: gaps[name].sum())
    if fullest == "pit":
        level = 0.99
        exceptions = bases["pit"] >= level
    else:
        level = tag_level(fullest.removeprefix("var_"))
        exceptions = bases[fullest]

    def is_thin(name: str) -> bool:
        hidden = exceptions[gaps[name] & ~gaps[fullest]]
        too_many = coverage.at_least(hidden.sum(), len(hidden), level) <= AMBER_AT
        return bool(too_many or len(hidden) > MOST_HIDDEN * np.sum(~gaps[fullest]))

    return tuple(filter(is_thin, gaps))


def verdict_test(columns: Collection[str], nulls: Nulls, overlap: int = 1) -> Backtest | None:
    """The verdict on the PIT if there is one, else on the three highest VaR levels and an ES."""
    es_level = None
    if "pit" in columns:
        needs, levels, parts = exception_columns(PIT), [0.99, 0.975], _pit_parts()
    elif "loss" in columns and (levels := levels_of(columns, "var")[:3]):
        needs, parts = exception_columns(columns, *levels), _var_parts(levels)
        if both := set(levels_of(columns, "var")) & set(levels_of(columns, "es")):
            es_level = 0.975 if 0.975 in both else min(both)
            needs = tuple(dict.fromkeys([*needs, *shortfall_columns(es_level)]))
    else:
        return None
    # Overlap makes exceptions cluster in any model, so the last part has nothing to find.
    plan = _Plan(parts if overlap == 1 else parts[:-1], levels, es_level, overlap, nulls)
    return Backtest(
        VERDICT, needs, plan.verdict, FEWEST_DAYS, on_overlap=plan.verdict, is_calibrated=True
    )


@dataclass(frozen=True)
class _Plan:
    """A plan holds the tests that make up the verdict on one set of columns."""

    parts: list[Backtest]
    levels: list[float]
    es_level: float | None
    overlap: int
    nulls: Nulls

    def verdict(self, samples: Samples) -> Outcome:
        if self.overlap == 1:
            return self._matched(samples, NORMAL)
        outcome = piecewise(samples, daily_tails(samples), self._matched)
        return outcome.noting(True, f"calibrated for {self.overlap} overlapping rows")

    def _matched(self, samples: Samples, nu: int) -> Outcome:
        """A tail of zero leaves ES out, as it must be where one is not positive."""
        nulls, tails = self.nulls.overlapping(Overlap(self.overlap, nu)), np.zeros(1)
        if self.es_level:
            unusable = np.isnan(var_share(samples, self.es_level))
            tails = np.where(unusable, 0.0, matched_xi(samples, self.es_level))
        return piecewise(samples, tails, partial(self._ranked, nulls))

    def _ranked(self, nulls: Nulls, samples: Samples, xi: float) -> Outcome:
        es_level = self.es_level if xi else None
        parts = [*self.parts, ridge_part(es_level, xi)] if es_level else self.parts
        replications = REPLICATIONS if len(parts) < 5 else REPLICATIONS_OF_FIVE
        draws, best_null_ranks = nulls.joint_draws(parts, samples.days, replications)
        ranks = np.array(
            [
                1 + count_as_extreme(null, extremity(part, samples))
                for part, null in zip(parts, draws, strict=True)
            ]
        )
        best = ranks.min(axis=0)
        p_value = (1 + np.searchsorted(best_null_ranks, best, "right")) / (1 + replications)
        shortfall = (es_level, ranks[-1] / (1 + replications)) if es_level else None
        diagnosis = diagnose(samples, self.levels, p_value <= AMBER_AT, shortfall, nulls)
        return (
            Outcome(best / (1 + replications), p_value, p_finite=p_value, faults=diagnosis.faults)
            .noting(True, diagnosis.notes)
            .noting(
                samples.days > LONGEST_SIMULATED,
                f"the null distribution at {LONGEST_SIMULATED:,} days stands in",
            )
        )
