"""One answer from a few tests fixed in advance, with a false-alarm rate of 5%.

The smallest of their finite-sample p-values is itself ranked among the smallest p-values of the
same simulated samples.
"""

from collections.abc import Collection
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from tailcheck.backtests.diagnosis import LAGS, diagnose
from tailcheck.backtests.nulls.matched import XI_ALONE, matched_xi, ridge_part, ridge_part_alone
from tailcheck.backtests.nulls.overlap import NORMAL, Overlap, daily_tails
from tailcheck.backtests.nulls.simulation import (
    LONGEST_SIMULATED,
    Nulls,
    count_as_extreme,
    extremity,
)
from tailcheck.backtests.outcome import Backtest, Outcome, piecewise
from tailcheck.backtests.registry import VERDICT, exception_columns, shortfall_level
from tailcheck.backtests.samples import Samples
from tailcheck.backtests.statistics import coverage, independence, spectral, tracking
from tailcheck.backtests.statistics.kernels import SHAPE_KERNELS, TIMING_KERNELS
from tailcheck.backtests.statistics.shortfall import (
    FEWEST_DAYS_ALONE,
    sample_shortfall,
    shortfall_columns,
)
from tailcheck.backtests.verdict_inputs import VerdictInputs, with_every_shortfall
from tailcheck.records import Array, Record, level_tag, levels_of, tag_level
from tailcheck.records.lights import AMBER_AT

# At the extreme each part ties with as many draws as its weight. With this many draws for each of
# those, any one part can still reach red.
DRAWS_A_TIE, FEWEST_DRAWS = 10_000, 49_999
FEWEST_DAYS = 2 * LAGS + 2
MOST_HIDDEN = 0.1
# With fewer of its days usable, an ES is left out of the verdict.
LEAST_USABLE_ES = 0.5


def _count(level: float) -> Backtest:
    test = partial(coverage.kupiec, level=level, alternative="two-sided")
    return Backtest(f"count_{level_tag(level)}", (), test, counting=True)


def _tracking(level: float, has_pit: bool) -> Backtest:
    """With no PIT it alone sees a VaR that is steered by its count, so its share is larger."""
    test, weight = partial(tracking.tracking, level=level), 1 if has_pit else 2
    return Backtest(f"tracking_{level_tag(level)}", (), test, counting=True, weight=weight)


def _pit_parts() -> list[Backtest]:
    shape = partial(spectral.spectral, kernels=SHAPE_KERNELS, alternative="two-sided")
    timing = partial(
        spectral.conditional,
        kernels=TIMING_KERNELS,
        lags=LAGS,
        conditioning=spectral.distance_from_median,
    )
    return [
        _count(0.99),
        Backtest("shape", (), shape, smooth_from=SHAPE_KERNELS.window[0]),
        Backtest("timing", (), timing, smooth_from=TIMING_KERNELS.window[0]),
    ]


def _var_parts(levels: list[float]) -> list[Backtest]:
    timing = partial(independence.dynamic_quantile, level=min(levels), lags=LAGS)
    # The count that people know gets the largest share of the false alarms.
    first, *others = map(_count, levels)
    return [
        replace(first, weight=3),
        *others,
        Backtest(f"timing_{level_tag(min(levels))}", (), timing, counting=True),
    ]


def thin_columns(record: Record) -> tuple[str, ...]:
    """The PIT or VaRs whose gaps would hide from the verdict what a fuller one shows."""
    if record.is_complete:
        return ()
    levels = record.var_levels
    bases = {f"var_{level_tag(a)}": record.exceptions(a) for a in levels}
    if "pit" in record.columns:
        bases["pit"] = record.columns["pit"]
    gaps = {name: np.isnan(values) for name, values in bases.items()}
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
    """The verdict on the PIT if there is one, else on the three highest VaR levels and an ES.

    Wherever there are a loss and a VaR, it also tests that VaR tracks the volatility.
    """
    var_levels = levels_of(columns, "var") if "loss" in columns else []
    level = 0.99 if 0.99 in var_levels or not var_levels else var_levels[0]
    figures = ["loss", f"var_{level_tag(level)}"] if var_levels else []
    es_level, may_lack = None, []
    if "pit" in columns:
        needs, levels, parts = ["pit", *figures], [0.99, 0.975], _pit_parts()
    elif levels := var_levels[:3]:
        needs, parts = [*exception_columns(columns, *levels), *figures], _var_parts(levels)
        if levels_of(columns, "es"):
            es_level = shortfall_level(columns, 0.975)
            needs += [name for name in shortfall_columns(es_level) if name in columns]
            may_lack = needs[-1:]
    else:
        return None
    # Overlap makes exceptions cluster in any model, so the last part has nothing to find.
    plan = _Plan(parts if overlap == 1 else parts[:-1], levels, level, es_level, overlap, nulls)
    return Backtest(
        VERDICT,
        tuple(dict.fromkeys(needs)),
        plan.verdict,
        FEWEST_DAYS,
        on_overlap=plan.verdict,
        is_calibrated=True,
        may_lack=tuple(may_lack),
    )


@dataclass(frozen=True)
class _Plan:
    """A plan holds the tests that make up the verdict on one set of columns.

    `parts` are those on the PIT or the exceptions at `levels`. `level` is that of the VaR that is
    tracked.
    """

    parts: list[Backtest]
    levels: list[float]
    level: float
    es_level: float | None
    overlap: int
    nulls: Nulls

    def verdict(self, samples: Samples) -> Outcome:
        if self.overlap == 1:
            return self._matched(samples, NORMAL)
        outcome = piecewise(samples, daily_tails(self._inputs(samples).counted), self._matched)
        return outcome.noting(True, f"calibrated for {self.overlap} overlapping rows")

    def _inputs(self, samples: Samples, with_es: bool = False) -> VerdictInputs:
        columns, shortfall = samples.columns, None
        counted = Samples({"pit": columns["pit"]}) if "pit" in columns else samples
        if with_es and self.es_level:
            own = self.es_level if self._has_own_var(samples) else self.level
            shortfall = with_every_shortfall(samples, self.es_level, own)
        figures = samples if "loss" in columns else None
        return VerdictInputs(counted, self.levels, figures, self.level, shortfall)

    def _has_own_var(self, samples: Samples) -> bool:
        return self.es_level in levels_of(samples.columns, "var")

    def _matched(self, samples: Samples, nu: int) -> Outcome:
        nulls = self.nulls.overlapping(Overlap(self.overlap, nu))
        return piecewise(samples, self._tails(samples), partial(self._ranked, nulls))

    def _tails(self, samples: Samples) -> Array:
        """The xi of the null on which each replication's ES is tested, or zero if it is not."""
        shortfall = self._inputs(samples, with_es=True).shortfall
        if shortfall is None or self.es_level is None:
            return np.zeros(1)
        es = samples.columns[f"es_{level_tag(self.es_level)}"]
        usable = np.mean(es > 0, axis=1) >= LEAST_USABLE_ES
        if self._has_own_var(samples):
            return np.where(usable, matched_xi(shortfall, self.es_level), 0.0)
        if samples.days < FEWEST_DAYS_ALONE:
            return np.zeros(1)
        return np.where(usable & (sample_shortfall(shortfall, self.es_level)[1] > 0), XI_ALONE, 0.0)

    def _parts_on(self, inputs: VerdictInputs, xi: float) -> list[tuple[Backtest, Samples]]:
        parts = [(part, inputs.counted) for part in self.parts]
        if inputs.figures and self.overlap == 1 and inputs.figures.days >= tracking.FEWEST_DAYS:
            parts.append((_tracking(self.level, "pit" in inputs.counted.columns), inputs.figures))
        if inputs.shortfall and self.es_level:
            if self._has_own_var(inputs.shortfall):
                parts.append((ridge_part(self.es_level, xi), inputs.shortfall))
            else:
                parts.append((ridge_part_alone(self.es_level), inputs.shortfall))
        return parts

    def _ranked(self, nulls: Nulls, samples: Samples, xi: float) -> Outcome:
        inputs = self._inputs(samples, with_es=xi > 0)
        parts = self._parts_on(inputs, xi)
        tests = [part for part, _ in parts]
        ties = 1 + sum(test.weight for test in tests)
        replications = max(FEWEST_DRAWS, DRAWS_A_TIE * ties - 1)
        draws, best_null_ranks = nulls.joint_draws(tests, samples.days, replications)
        ranks = np.array(
            [
                1 + count_as_extreme(null, extremity(part, own))
                for (part, own), null in zip(parts, draws, strict=True)
            ]
        )
        best = np.min(ranks / np.array([[test.weight] for test in tests]), axis=0)
        p_value = (1 + np.searchsorted(best_null_ranks, best, "right")) / (1 + replications)
        of_shortfall = ranks[-1] / (1 + replications) if inputs.shortfall else None
        diagnosis = diagnose(inputs, p_value <= AMBER_AT, of_shortfall, nulls)
        return (
            Outcome(best / (1 + replications), p_value, p_finite=p_value, faults=diagnosis.faults)
            .noting(True, diagnosis.notes)
            .noting(
                samples.days > LONGEST_SIMULATED,
                f"the null distribution at {LONGEST_SIMULATED:,} days stands in",
            )
        )
