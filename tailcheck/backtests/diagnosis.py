"""The verdict in plain words. Each cause is named only if its own evidence supports it."""

import math

import numpy as np
from scipy.special import bdtr, chdtrc, gammaincc, ndtr, ndtri

from tailcheck.backtests.monitoring import trailing_sum
from tailcheck.backtests.nulls.matched import factor_sentences
from tailcheck.backtests.nulls.simulation import Nulls
from tailcheck.backtests.samples import Samples
from tailcheck.backtests.statistics import spectral
from tailcheck.backtests.statistics.coverage import at_least
from tailcheck.backtests.statistics.regression import lag_moments, lag_products, quadratic_form
from tailcheck.records import Array

LAGS = 4
SHORT = 250
# A cause is named below this one-sided p-value; the strongest is named in any case.
EVIDENT = 0.01

Cause = tuple[Array, list[str]]


def explain(
    samples: Samples,
    levels: list[float],
    failed: Array,
    shortfall: tuple[float, Array] | None,
    nulls: Nulls,
) -> Array:
    """A sentence for each replication; `failed` marks those that the verdict rejects.

    `shortfall` is the level of the ES that the verdict judged, and the p-values of that part.
    """
    basis = ", judging from VaR and ES" if shortfall else ", judging from VaR exceptions alone"
    basis = "" if "pit" in samples.columns else basis
    caveat = f", but {samples.days} days can show only a gross one" if samples.days < SHORT else ""
    notes = np.full(samples.replications, f"no fault found{basis}{caveat}", dtype=object)
    if not failed.any():
        return notes
    suspects = samples.part(np.flatnonzero(failed))
    causes = [_too_many(suspects, levels), _too_few(suspects, levels)]
    if nulls.overlap.rows == 1:
        causes.append(_clustering(suspects, levels))
    if "pit" in samples.columns:
        causes.append(_thin_tail(suspects))
    if shortfall:
        factors = factor_sentences(suspects, shortfall[0], nulls)
        causes.append((shortfall[1][failed], [f"ES too low: {text}" for text in factors]))
    evidence = np.array([p_value for p_value, _ in causes])
    for column, row in enumerate(np.flatnonzero(failed)):
        strongest, *others = np.argsort(evidence[:, column], kind="stable")
        named = [strongest, *(i for i in others if evidence[i, column] <= EVIDENT)]
        notes[row] = "; ".join(causes[i][1][column] for i in named) + basis
    return notes


def _count_cause(samples: Samples, levels: list[float], p_values: list[Array], name: str) -> Cause:
    counts = [samples.exceptions(level).total() for level in levels]
    # The highest level is the one people know, so it is quoted whenever it is evident.
    quoted = np.where(p_values[0] <= EVIDENT, 0, np.argmin(p_values, axis=0))
    return np.min(p_values, axis=0), [
        f"{name} ({counts[j][row]:.0f} at {100 * levels[j]:g}% "
        f"where {samples.days * (1 - levels[j]):.1f} were expected)"
        for row, j in enumerate(quoted)
    ]


def _too_many(samples: Samples, levels: list[float]) -> Cause:
    p_values = [at_least(samples.exceptions(a).total(), samples.days, a) for a in levels]
    return _count_cause(samples, levels, p_values, "too many exceptions")


def _too_few(samples: Samples, levels: list[float]) -> Cause:
    p_values = [bdtr(samples.exceptions(a).total(), samples.days, 1 - a) for a in levels]
    return _count_cause(samples, levels, p_values, "too few exceptions")


def _thin_tail(samples: Samples) -> Cause:
    """Given that a PIT is beyond 97.5%, -log of its remaining share is standard exponential."""
    events, pit = _rescaled(samples).tail(0.975)
    count = events.total()
    # Beyond 99.95% a day counts with its expected depth, which also admits a PIT of 1.
    remaining = np.where(pit < 0.9995, 1 - pit, 0.0005 / math.e)
    depth = events.total(-np.log(remaining / 0.025))
    p_value = np.where(count > 0, gammaincc(count, depth), 1.0)
    return p_value, [
        f"tail too thin ({seen:.0f} losses beyond 99.9% where {samples.days * 0.001:.1f} were "
        "expected), which a heavier tail would cure"
        for seen in np.sum(samples.columns["pit"] >= 0.999, axis=1)
    ]


def _rescaled(samples: Samples) -> Samples:
    """As if an evidently small scale had been cured, since that also deepens the exceptions."""
    pit = samples.columns["pit"]
    too_many = at_least(samples.exceptions(0.975).total(), samples.days, 0.975) <= EVIDENT
    probit = ndtri(np.clip(pit, 1e-16, 1 - 1e-16))
    factor = np.maximum(np.quantile(probit, 0.975, axis=1, keepdims=True) / ndtri(0.975), 1.0)
    return Samples({"pit": np.where(too_many[:, None], ndtr(probit / factor), pit)})


def _clustering(samples: Samples, levels: list[float]) -> Cause:
    """Whether earlier days predict exceptions, once the wrong number of them is allowed for."""
    if "pit" in samples.columns:
        events, pit = samples.tail(0.95)
        size = np.minimum((pit - 0.95) / 0.045, 1.0)
        series = spectral.distance_from_median(samples.columns["pit"])
    else:
        events = samples.exceptions(min(levels))
        size, series = np.ones(len(events.rows)), samples.dense(events)
    moments = lag_moments(series, LAGS)
    products = lag_products(series, LAGS, events, size)
    mean = products[0] / moments[0, 0]
    variance = events.total(size**2 * (events.days >= LAGS)) / moments[0, 0] - mean**2
    explained = quadratic_form(products - mean * moments[0], moments)
    p_value = np.where(variance > 1e-12, chdtrc(LAGS, explained / variance), 1.0)
    hits = samples.dense(samples.exceptions(min(levels)))
    recent = trailing_sum(hits, LAGS)[:, :-1] > 0
    after, otherwise = (
        np.sum(hits[:, 1:] * days, axis=1) / np.maximum(days.sum(axis=1), 1)
        for days in (recent, ~recent)
    )
    # Large gains and near misses also foretell exceptions, and these two rates miss that.
    evidence = [
        f"the exception rate is {100 * high:.1f}% within {LAGS} days of another and "
        f"{100 * low:.1f}% otherwise"
        if high > 1.5 * low
        else f"exceptions can be foreseen from the {LAGS} days before them"
        for high, low in zip(after, otherwise, strict=True)
    ]
    return p_value, [
        f"clustering ({text}), which faster volatility would cure" for text in evidence
    ]
