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
from tailcheck.backtests.remedy import scaling_sentence
from tailcheck.backtests.samples import Samples
from tailcheck.backtests.statistics import spectral, tracking
from tailcheck.backtests.statistics.coverage import at_least
from tailcheck.backtests.statistics.regression import lag_moments, lagged, quadratic_form
from tailcheck.backtests.verdict_inputs import VerdictInputs
from tailcheck.records import Array, level_tag, levels_of

LAGS = 4
SHORT = 250
# A fault is named below this one-sided p-value; the strongest is named in any case.
EVIDENT = 0.01
# Below this p-value of a fault of timing, no factor of scale is offered: it would be no cure.
SUSPECTED = 0.05


class Fault(StrEnum):
    """A fault is a way in which a model fails the verdict. The values are stored: keep them."""

    TOO_MANY_EXCEPTIONS = "too_many_exceptions"
    TOO_FEW_EXCEPTIONS = "too_few_exceptions"
    CLUSTERING = "clustering"
    TAIL_TOO_THIN = "tail_too_thin"
    ES_TOO_LOW = "es_too_low"
    POOR_TRACKING = "poor_tracking"


FAULT_NAMES = {
    Fault.TOO_MANY_EXCEPTIONS: "too many exceptions",
    Fault.TOO_FEW_EXCEPTIONS: "too few exceptions",
    Fault.CLUSTERING: "clustering",
    Fault.TAIL_TOO_THIN: "tail too thin",
    Fault.ES_TOO_LOW: "ES too low",
    Fault.POOR_TRACKING: "VaR does not track volatility",
}
OF_TIMING = (Fault.CLUSTERING, Fault.POOR_TRACKING)
OF_SCALE = (Fault.TOO_MANY_EXCEPTIONS, Fault.TOO_FEW_EXCEPTIONS)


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
    inputs: VerdictInputs, failed: Array, of_shortfall: Array | None, nulls: Nulls
) -> Diagnosis:
    """Find the faults of the replications that the verdict rejects, which `failed` marks.

    `of_shortfall` are the p-values of the verdict's part on ES, if it has one.
    """
    samples, basis = inputs.counted, _basis(inputs)
    passed = f"no fault found{basis}"
    if samples.days < SHORT:
        passed += f", but {samples.days} days can show only a gross one"
    faults = np.full(samples.replications, None, dtype=object)
    notes = np.full(samples.replications, passed, dtype=object)
    if not failed.any():
        return Diagnosis(faults, notes)
    suspects = inputs.part(np.flatnonzero(failed))
    evidence = _evidence(suspects, nulls.overlap.rows)
    of_timing = [found.p_values for found in evidence if found.fault in OF_TIMING]
    may_scale = np.min([np.ones(failed.sum()), *of_timing], axis=0) > SUSPECTED
    if suspects.shortfall and of_shortfall is not None:
        evidence.append(_low_shortfall(suspects.shortfall, of_shortfall[failed], may_scale, nulls))
    p_values = np.array([found.p_values for found in evidence])
    for suspect, row in enumerate(np.flatnonzero(failed)):
        named = [evidence[i] for i in _most_evident(p_values[:, suspect])]
        faults[row] = join_faults(found.fault for found in named)
        clauses = (FAULT_NAMES[found.fault] + found.details[suspect] for found in named)
        notes[row] = "; ".join(clauses) + basis
        is_of_scale = may_scale[suspect] and any(found.fault in OF_SCALE for found in named)
        if is_of_scale and (remedy := _scaling(suspects, suspect, nulls.overlap.rows)):
            notes[row] += f"; {remedy}"
    return Diagnosis(faults, notes)


def _basis(inputs: VerdictInputs) -> str:
    if "pit" in inputs.counted.columns:
        return ""
    if inputs.shortfall:
        return ", judging from VaR and ES"
    return ", judging from VaR exceptions alone"


def _evidence(suspects: VerdictInputs, overlap: int) -> list[Evidence]:
    """The evidence in the failed replications, for each fault that their columns can show."""
    counted, levels, figures = suspects.counted, suspects.levels, suspects.figures
    evidence = [_too_many(suspects), _too_few(suspects)]
    if overlap == 1:
        evidence.append(_clustering(counted, levels))
    if overlap == 1 and figures and figures.days >= tracking.FEWEST_DAYS:
        evidence.append(_poor_tracking(figures, suspects.level))
    if "pit" in counted.columns:
        evidence.append(_thin_tail(counted))
    return evidence


def _low_shortfall(samples: Samples, p_values: Array, may_scale: Array, nulls: Nulls) -> Evidence:
    factors = factor_sentences(samples, levels_of(samples.columns, "es")[0], nulls)
    details = [
        f": {text}" if wanted else "" for text, wanted in zip(factors, may_scale, strict=True)
    ]
    return Evidence(Fault.ES_TOO_LOW, p_values, details)


def _scaling(suspects: VerdictInputs, row: int, overlap: int) -> str:
    """A PIT alone does not say how large the losses were, so it gives no factor."""
    if suspects.figures is None:
        return ""
    columns = suspects.figures.columns
    var = columns[f"var_{level_tag(suspects.level)}"]
    return scaling_sentence(columns["loss"][row], var[row], suspects.level, overlap)


def _poor_tracking(samples: Samples, level: float) -> Evidence:
    """Given their number, the exceptions' scores of a correct model are standard exponential."""
    hits = samples.exceptions(level)
    hits = hits[hits.days >= tracking.WARM_UP]
    ranks = tracking.ranks(samples, level)
    share = (ranks[hits.rows, hits.days - tracking.WARM_UP] + 1) / (ranks.shape[1] + 1)
    count = hits.total()
    p_values = np.where(count > 0, gammaincc(count, hits.total(-np.log1p(-share))), 1.0)
    details = [
        f" ({high:.0f} of {total:.0f} exceptions fell on the quarter of the days when VaR was "
        "lowest against the P&L's recent volatility), which a VaR that follows it would cure"
        for high, total in zip(hits.total(share > 0.75), count, strict=True)
    ]
    return Evidence(Fault.POOR_TRACKING, p_values, details)


def _most_evident(p_values: Array) -> list[int]:
    strongest, *others = np.argsort(p_values, kind="stable").tolist()
    return [strongest, *(i for i in others if p_values[i] <= EVIDENT)]


def _count_evidence(inputs: VerdictInputs, p_values: list[Array], fault: Fault) -> Evidence:
    samples, levels = inputs.counted, inputs.levels
    counts = [samples.exceptions(level).total() for level in levels]
    # The highest level is the one people know, so it is quoted whenever it is evident.
    quoted = np.where(p_values[0] <= EVIDENT, 0, np.argmin(p_values, axis=0))
    by_var = inputs.figures.exceptions(inputs.level).total() if inputs.figures else None
    details = []
    for row, j in enumerate(quoted):
        count = f"{counts[j][row]:.0f} at {100 * levels[j]:g}%"
        # PITs that are spread over their cells may count a few more or fewer than the VaR does.
        if by_var is not None and levels[j] == inputs.level and by_var[row] != counts[j][row]:
            count += f" by the PIT and {by_var[row]:.0f} by the VaR,"
        details.append(f" ({count} where {samples.days * (1 - levels[j]):.1f} were expected)")
    return Evidence(fault, np.min(p_values, axis=0), details)


def _too_many(inputs: VerdictInputs) -> Evidence:
    samples, levels = inputs.counted, inputs.levels
    p_values = [at_least(samples.exceptions(a).total(), samples.days, a) for a in levels]
    return _count_evidence(inputs, p_values, Fault.TOO_MANY_EXCEPTIONS)


def _too_few(inputs: VerdictInputs) -> Evidence:
    samples, levels = inputs.counted, inputs.levels
    p_values = [bdtr(samples.exceptions(a).total(), samples.days, 1 - a) for a in levels]
    return _count_evidence(inputs, p_values, Fault.TOO_FEW_EXCEPTIONS)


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
    products = np.array([events.total(size * own) for own in lagged(series, LAGS, events)])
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
