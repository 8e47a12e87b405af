"""Turn a test's outcome into its finite-sample p-value and light, on the null that suits it."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from tailcheck.backtests.nulls.matched import calibrated_shortfall
from tailcheck.backtests.nulls.overlap import Overlap, daily_tails
from tailcheck.backtests.nulls.simulation import Nulls, ranked, tail_probability
from tailcheck.backtests.outcome import Backtest, Outcome, not_computed, piecewise
from tailcheck.backtests.samples import Samples
from tailcheck.backtests.statistics.coverage import standardised
from tailcheck.records import levels_of, tag_level
from tailcheck.records.lights import light_of

NOT_FOR_OVERLAP = "no light: the test needs rows whose periods do not overlap"


def run_tests(
    tests: Sequence[Backtest], samples: Samples, nulls: Nulls, overlap: int = 1
) -> list[Outcome]:
    """Each test's outcome, with `p_finite` and the light. All the tests read the same columns."""
    if overlap > 1:
        return [_completed(_overlapping(test, samples, nulls, overlap)) for test in tests]
    if all(levels_of(test.columns, "es") for test in tests):
        return [_completed(outcome) for outcome in calibrated_shortfall(tests, samples, nulls)]
    outcomes = [test(samples) for test in tests]
    open_ = [i for i, o in enumerate(outcomes) if o.p_finite is None and o.extremity is not None]
    draws = nulls.draws([tests[i] for i in open_], samples.days) if open_ else []
    for i, null in zip(open_, draws, strict=True):
        outcomes[i] = ranked(outcomes[i], null, samples.days)
    return [_completed(outcome) for outcome in outcomes]


def _completed(outcome: Outcome) -> Outcome:
    p_finite = outcome.p_value if outcome.p_finite is None else outcome.p_finite
    light = light_of(p_finite) if outcome.light is None else outcome.light
    return replace(outcome, p_finite=p_finite, light=light)


def _overlapping(test: Backtest, samples: Samples, nulls: Nulls, rows: int) -> Outcome:
    if test.is_calibrated and test.on_overlap:
        return test(samples)
    if test.on_overlap is None or samples.days < test.fewest_days:
        blank = not_computed(samples.replications, NOT_FOR_OVERLAP)
        return replace(blank, statistic=test(samples).statistic)
    test = replace(test, compute=test.on_overlap)
    if test.id.startswith("basel_"):
        outcome = _traffic_light(test, samples, nulls.overlapping(Overlap(rows)))
    else:
        tails = samples.shared("daily tails", partial(daily_tails, samples))
        outcome = piecewise(
            samples,
            tails,
            lambda part, nu: _count(test, part, nulls.overlapping(Overlap(rows, nu))),
        )
    return outcome.noting(True, f"calibrated for {rows} overlapping rows")


def _count(test: Backtest, samples: Samples, nulls: Nulls) -> Outcome:
    """No textbook p-value holds here, so the simulated one stands in both places."""
    outcome = test(samples)
    assert outcome.extremity is not None
    p_value = tail_probability(nulls.draws([test], samples.days)[0], outcome.extremity)
    return replace(outcome, p_value=p_value, p_finite=p_value)


def _traffic_light(test: Backtest, samples: Samples, nulls: Nulls) -> Outcome:
    """As for margin models, its zones are those of normal days."""
    outcome, level = _count(test, samples, nulls), tag_level(test.id.removeprefix("basel_"))
    one_more = standardised(outcome.statistic + 1, samples.days, level)
    beyond = tail_probability(nulls.draws([test], samples.days)[0], one_more)
    zone = light_of(np.where(outcome.statistic == 0, 1.0, beyond))
    return replace(outcome, p_value=beyond, light=zone)
