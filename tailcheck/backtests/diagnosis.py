"""Why a verdict failed. Each fault is named only if its own evidence supports it."""

import math
from collections.abc import Iterable
from enum import StrEnum
from typing import NamedTuple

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
# A fault is named below this one-sided p-value; the strongest is named in any case.
EVIDENT = 0.01


class Fault(StrEnum):
    """A fault is a way in which a model fails the verdict. The values are stored: keep them."""

    TOO_MANY_EXCEPTIONS = "too_many_exceptions"
    TOO_FEW_EXCEPTIONS = "too_few_exceptions"
    CLUSTERING = "clustering"
    TAIL_TOO_THIN = "tail_too_thin"
    ES_TOO_LOW = "es_too_low"


FAULT_NAMES = {
    Fault.TOO_MANY_EXCEPTIONS: "too many exceptions",
    Fault.TOO_FEW_EXCEPTIONS: "too few exceptions",
    Fault.CLUSTERING: "clustering",
    Fault.TAIL_TOO_THIN: "tail too thin",
    Fault.ES_TOO_LOW: "ES too low",
}


def join_faults(faults: Iterable[Fault]) -> str:
    """The value of the column `faults`."""
    return ",".join(faults)


def split_faults(column: str | None) -> tuple[Fault, ...]:
    """The faults in a value of the column `faults`, the most evident first."""
    return tuple(map(Fault, column.split(","))) if column else ()


class Evidence(NamedTuple):
    """The evidence for a fault is a p-value for each replication, and the words after its name."""

    fault: Fault
    p_values: Array
    details: list[str]


class Diagnosis(NamedTuple):
    """A diagnosis gives each replication its `faults`, None if it passes, and a note.

    The note of one that fails has a clause for each fault, in the same order.
    """

    faults: Array
    notes: Array


def diagnose(
    samples: Samples,
    levels: list[float],
    failed: Array,
    shortfall: tuple[float, Array] | None,
    nulls: Nulls,
) -> Diagnosis:
    """Find the faults of the replications that the verdict rejects, which `failed` marks.

    `shortfall` is the level of the ES that the verdict judged, and the p-values of that part.
    """
    basis = _basis(samples, has_shortfall=shortfall is not None)
    passed = f"no fault found{basis}"
    if samples.days < SHORT:
        passed += f", but {samples.days} days can show only a gross one"
    faults = np.full(samples.replications, None, dtype=object)
    notes = np.full(samples.replications, passed, dtype=object)
    if not failed.any():
        return Diagnosis(faults, notes)
    evidence = _evidence(samples, levels, failed, shortfall, nulls)
    p_values = np.array([found.p_values for found in evidence])
    for suspect, row in enumerate(np.flatnonzero(failed)):
        named = [evidence[i] for i in _most_evident(p_values[:, suspect])]
        faults[row] = join_faults(found.fault for found in named)
        clauses = (FAULT_NAMES[found.fault] + found.details[suspect] for found in named)
        notes[row] = "; ".join(clauses) + basis
    return Diagnosis(faults, notes)


def _basis(samples: Samples, has_shortfall: bool) -> str:
    if "pit" in samples.columns:
        return ""
    if has_shortfall:
        return ", judging from VaR and ES"
    return ", judging from VaR exceptions alone"


def _evidence(
    samples: Samples,
    levels: list[float],
    failed: Array,
    shortfall: tuple[float, Array] | None,
    nulls: Nulls,
) -> list[Evidence]:
    """The evidence in the failed replications, for each fault that their columns can show."""
    suspects = samples.part(np.flatnonzero(failed))
    evidence = [_too_many(suspects, levels), _too_few(suspects, levels)]
    if nulls.overlap.rows == 1:
        evidence.append(_clustering(suspects, levels))
    if "pit" in samples.columns:
        evidence.append(_thin_tail(suspects))
    if shortfall:
        level, p_values = shortfall
        details = [f": {text}" for text in factor_sentences(suspects, level, nulls)]
        evidence.append(Evidence(Fault.ES_TOO_LOW, p_values[failed], details))
    return evidence


def _most_evident(p_values: Array) -> list[int]:
    strongest, *others = np.argsort(p_values, kind="stable").tolist()
    return [strongest, *(i for i in others if p_values[i] <= EVIDENT)]


def _count_evidence(
    samples: Samples, levels: list[float], p_values: list[Array], fault: Fault
) -> Evidence:
    counts = [samples.exceptions(level).total() for level in levels]
    # The highest level is the one people know, so it is quoted whenever it is evident.
    quoted = np.where(p_values[0] <= EVIDENT, 0, np.argmin(p_values, axis=0))
    details = [
        f" ({counts[j][row]:.0f} at {100 * levels[j]:g}% "
        f"where {samples.days * (1 - levels[j]):.1f} were expected)"
        for row, j in enumerate(quoted)
    ]
    return Evidence(fault, np.min(p_values, axis=0), details)


def _too_many(samples: Samples, levels: list[float]) -> Evidence:
    p_values = [at_least(samples.exceptions(a).total(), samples.days, a) for a in levels]
    return _count_evidence(samples, levels, p_values, Fault.TOO_MANY_EXCEPTIONS)


def _too_few(samples: Samples, levels: list[float]) -> Evidence:
    p_values = [bdtr(samples.exceptions(a).total(), samples.days, 1 - a) for a in levels]
    return _count_evidence(samples, levels, p_values, Fault.TOO_FEW_EXCEPTIONS)


def _thin_tail(samples: Samples) -> Evidence:
    """Given that a PIT is beyond 97.5%, -log of its remaining share is standard exponential."""
    events, pit = _rescaled(samples).tail(0.975)
    count = events.total()
    # Beyond 99.95% a day counts with its expected depth, which also admits a PIT of 1.
    remaining = np.where(pit < 0.9995, 1 - pit, 0.0005 / math.e)
    depth = events.total(-np.log(remaining / 0.025))
    p_value = np.where(count > 0, gammaincc(count, depth), 1.0)
    details = [
        f" ({seen:.0f} losses beyond 99.9% where {samples.days * 0.001:.1f} were "
        "expected), which a heavier tail would cure"
        for seen in np.sum(samples.columns["pit"] >= 0.999, axis=1)
    ]
    return Evidence(Fault.TAIL_TOO_THIN, p_value, details)


def _rescaled(samples: Samples) -> Samples:
    """As if an evidently small scale had been cured, since that also deepens the exceptions."""
    pit = samples.columns["pit"]
    too_many = at_least(samples.exceptions(0.975).total(), samples.days, 0.975) <= EVIDENT
    probit = ndtri(np.clip(pit, 1e-16, 1 - 1e-16))
    factor = np.maximum(np.quantile(probit, 0.975, axis=1, keepdims=True) / ndtri(0.975), 1.0)
    return Samples({"pit": np.where(too_many[:, None], ndtr(probit / factor), pit)})


def _clustering(samples: Samples, levels: list[float]) -> Evidence:
    details = [
        f" ({_clustering_detail(after, otherwise)}), which faster volatility would cure"
        for after, otherwise in zip(*_exception_rates(samples, min(levels)), strict=True)
    ]
    return Evidence(Fault.CLUSTERING, _clustering_p_values(samples, levels), details)


def _clustering_p_values(samples: Samples, levels: list[float]) -> Array:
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
    return np.where(variance > 1e-12, chdtrc(LAGS, explained / variance), 1.0)


def _exception_rates(samples: Samples, level: float) -> tuple[Array, Array]:
    """The rate on the days soon after an exception, and that on the other days."""
    hits = samples.dense(samples.exceptions(level))
    recent = trailing_sum(hits, LAGS)[:, :-1] > 0
    after, otherwise = (
        np.sum(hits[:, 1:] * days, axis=1) / np.maximum(days.sum(axis=1), 1)
        for days in (recent, ~recent)
    )
    return after, otherwise


def _clustering_detail(after: float, otherwise: float) -> str:
    if after > 1.5 * otherwise:
        return (
            f"the exception rate is {100 * after:.1f}% within {LAGS} days of another and "
            f"{100 * otherwise:.1f}% otherwise"
        )
    # Large gains and near misses also foretell exceptions, and the two rates miss that.
    return f"exceptions can be foreseen from the {LAGS} days before them"
