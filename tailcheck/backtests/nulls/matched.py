"""The null of a test on ES figures: a Pareto tail as heavy as the model's own VaR and ES imply."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from tailcheck.backtests.nulls.simulation import (
    Nulls,
    ranked,
    tail_probability,
    with_p_finite,
)
from tailcheck.backtests.outcome import Backtest, Outcome, piecewise
from tailcheck.backtests.samples import Samples
from tailcheck.backtests.statistics import shortfall
from tailcheck.records import Array, level_tag, levels_of

HEAVIEST = 0.5
# All but exponential. The lighter the tail, the likelier a large t-ratio of its excesses.
LIGHTEST = 0.01
# That of the test of an ES alone, whose size a heavier tail only lowers.
XI_ALONE = 0.1
ALONE = "there is no VaR at the level of the ES, so the losses' own quantile stands in"
# No factor is given for an ES that is below its VaR on more than this share of the days.
MOST_BELOW_VAR = 0.01


def rounded_up(xi: Array) -> Array:
    """To a tenth, so that a few nulls serve all models. An unknown tail is the heaviest."""
    return np.clip(np.ceil(np.round(10 * np.nan_to_num(xi, nan=1.0), 9)) / 10, 0.1, HEAVIEST)


def matched_xi(samples: Samples, level: float) -> Array:
    return rounded_up(1 - shortfall.var_share(samples, level))


def calibrated_shortfall(
    tests: Sequence[Backtest], samples: Samples, nulls: Nulls
) -> list[Outcome]:
    level = levels_of(tests[0].columns, "es")[0]
    if level not in levels_of(tests[0].columns, "var"):
        return [_calibrated_alone(test, level, nulls, samples) for test in tests]
    usable = [t for t in tests if samples.days >= t.fewest_days and not t.is_calibrated]
    if not usable:
        return [test(samples) for test in tests]
    tails = matched_xi(samples, level)
    # Simulated together, on one set of PITs.
    wanted = [replace(test, xi=xi) for xi in np.unique(tails).tolist() for test in usable]
    nulls.draws(
        wanted + [replace(t, xi=LIGHTEST) for t in usable if t.id == "mcneil_frey"], samples.days
    )
    return [
        piecewise(samples, tails, partial(_calibrated, test, level, nulls))
        if test in usable
        else test(samples)
        for test in tests
    ]


def _calibrated(test: Backtest, level: float, nulls: Nulls, samples: Samples, xi: float) -> Outcome:
    outcome, [draws] = test(samples), nulls.draws([replace(test, xi=xi)], samples.days)
    if test.id == "mcneil_frey":
        [light] = nulls.draws([replace(test, xi=LIGHTEST)], samples.days)
        above = tail_probability(light, outcome.statistic)
        below = tail_probability(-draws[::-1], -outcome.statistic)
        both = np.minimum(2 * np.minimum(above, below), 1.0)
        sided = {"greater": above, "less": below, "two-sided": both}[nulls.sides]
        return with_p_finite(outcome, sided, samples.days)
    if test.id == "ridge":
        outcome = _with_factor(outcome, samples, level, nulls)
    return ranked(outcome, draws, samples.days)


def _calibrated_alone(test: Backtest, level: float, nulls: Nulls, samples: Samples) -> Outcome:
    outcome = test(samples)
    if test.is_calibrated or samples.days < test.fewest_days:
        return outcome
    [draws] = nulls.draws([replace(test, xi=XI_ALONE)], samples.days)
    defined = ~np.isnan(outcome.statistic)
    outcome = outcome.noting(defined, factor_sentences(samples, level, nulls))
    return ranked(outcome.noting(defined, ALONE), draws, samples.days)


def ridge_part_alone(level: float) -> Backtest:
    """The ridge test against an understated ES that has no VaR at its level."""
    compute = partial(shortfall.ridge_alone, level=level, alternative="greater")
    columns = ("loss", f"es_{level_tag(level)}")
    return Backtest("ridge_greater", columns, compute, xi=XI_ALONE, smooth_from=level)


def ridge_part(level: float, xi: float) -> Backtest:
    """The ridge test against an understated ES, whatever the settings say of sides."""
    compute = partial(shortfall.ridge, level=level, alternative="greater")
    columns = shortfall.shortfall_columns(level)
    return Backtest("ridge_greater", columns, compute, xi=xi, smooth_from=level)


def factor_sentences(samples: Samples, level: float, nulls: Nulls) -> Array:
    """By how much ES should have been larger, with a 90% interval if there was an exception."""
    if level not in levels_of(samples.columns, "var"):
        factors = np.sum(shortfall.sample_shortfall(samples, level), axis=0)
        return np.array([f"ES should have been {x:.2f} times as large" for x in factors], object)
    share, factor = shortfall.var_share(samples, level), ridge_part(level, 0.1)(samples).statistic
    excess, bounds = factor - share, np.empty((2, len(share)))
    with np.errstate(divide="ignore", invalid="ignore"):
        tails = rounded_up(np.maximum(1 - share, 1 - share / factor))
    distinct = np.unique(tails).tolist()
    every = nulls.draws([ridge_part(level, xi) for xi in distinct], samples.days)
    for xi, draws in zip(distinct, every, strict=True):
        z = draws[[len(draws) * 19 // 20, len(draws) // 20], None].astype(float)
        bounds[:, tails == xi] = 1 + z * shortfall.ridge_deviation(level) / np.sqrt(samples.days)
    lows, highs = share + excess / np.maximum(bounds, 1e-6)

    def sentence(x: float, low: float, high: float, seen: bool, bounded: bool) -> str:
        upper = f"to {high:.2f}" if bounded else "and above"
        interval = f" (90% interval {low:.2f} {upper})" if seen else ", on no exception"
        return f"ES should have been {x:.2f} times as large{interval}"

    rows = zip(factor, lows, highs, excess > 0, bounds[1] > 1e-3, strict=True)
    sentences = np.array([sentence(*row) for row in rows], dtype=object)
    # Such an ES is tested as if it equalled its VaR, so the factor would be too small.
    _, var, es = (samples.columns[name] for name in shortfall.shortfall_columns(level))
    sentences[np.mean(es < var, axis=1) > MOST_BELOW_VAR] = "ES is below its own VaR"
    return sentences


def _with_factor(outcome: Outcome, samples: Samples, level: float, nulls: Nulls) -> Outcome:
    _, var, es = (samples.columns[name] for name in shortfall.shortfall_columns(level))
    defined = ~np.isnan(outcome.statistic)
    return outcome.noting(defined, factor_sentences(samples, level, nulls)).noting(
        defined & np.any(es < var, axis=1), "an ES below its VaR is taken as equal to it"
    )
