"""What a test is, and what it returns."""

from collections.abc import Callable
from contextvars import ContextVar
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np
from scipy.special import chdtrc, ndtr

from tailcheck.backtests.samples import Samples
from tailcheck.records import Array

Alternative = Literal["two-sided", "greater", "less"]
IS_SIMULATED = ContextVar("is_simulated", default=False)


@dataclass(frozen=True)
class Outcome:
    """An outcome has a value for each replication: NaN, with a note, if the test is undefined.

    `extremity` grows with the evidence against the model and ranks a sample in the simulated
    null. A test that has its own finite-sample p-value or light gives those instead. Only the
    verdict has `faults`.
    """

    statistic: Array
    p_value: Array
    extremity: Array | None = None
    p_finite: Array | None = None
    light: Array | None = None
    notes: tuple[tuple[Array, str | Array], ...] = ()
    faults: Array | None = None

    def noting(self, where: Array | bool, note: str | Array) -> "Outcome":
        mask = np.broadcast_to(where, self.statistic.shape)
        return replace(self, notes=(*self.notes, (mask, note)))

    def undefined(self, where: Array | bool, reason: str) -> "Outcome":
        """Blank the replications in `where`; the reason replaces their earlier notes."""

        def blank(values: Array | None) -> Array | None:
            return None if values is None else np.where(where, np.nan, values)

        blanked = Outcome(
            np.where(where, np.nan, self.statistic),
            np.where(where, np.nan, self.p_value),
            blank(self.extremity),
            blank(self.p_finite),
            None if self.light is None else np.where(where, np.array(None), self.light),
            tuple((mask & ~np.asarray(where), note) for mask, note in self.notes),
            None if self.faults is None else np.where(where, np.array(None), self.faults),
        )
        return blanked.noting(where, reason)


def piecewise(
    samples: Samples, labels: Array, compute: Callable[[Samples, Any], Outcome]
) -> Outcome:
    """Compute the replications of each label apart, and put the outcomes together again."""
    distinct = np.unique(labels)
    if len(distinct) == 1:
        return compute(samples, distinct[0].item())
    rows = [np.flatnonzero(labels == label) for label in distinct]
    parts = [
        compute(samples.part(own), label.item()) for own, label in zip(rows, distinct, strict=True)
    ]
    order = np.argsort(np.concatenate(rows))

    def joined(name: str) -> Any:
        values = [getattr(part, name) for part in parts]
        return None if any(v is None for v in values) else np.concatenate(values)[order]

    notes = []
    for own, part in zip(rows, parts, strict=True):
        for where, text in part.notes:
            mask, texts = np.full(len(labels), False), np.full(len(labels), "", dtype=object)
            mask[own], texts[own] = where, text
            notes.append((mask, texts))
    fields = ("statistic", "p_value", "extremity", "p_finite", "light", "faults")
    return Outcome(**{name: joined(name) for name in fields}, notes=tuple(notes))


@dataclass(frozen=True)
class Backtest:
    """A backtest is a test with its parameters fixed. It reads `columns` and needs `fewest_days`.

    A `counting` test reads only which levels each day breaches. `on_overlap` is the test as it is
    calibrated for overlapping rows, if it can be. `xi` is the tail of its null, if it reads ES.
    One that `is_calibrated` picks its own null. `smooth_from` is the PIT from which its statistic
    varies continuously, if it does. A day that lacks only a column in `may_lack` is kept. As a
    part of the verdict, its p-value is divided by its `weight`.
    """

    id: str
    columns: tuple[str, ...]
    compute: Callable[[Samples], Outcome]
    fewest_days: int = 1
    counting: bool = False
    on_overlap: Callable[[Samples], Outcome] | None = None
    xi: float | None = None
    is_calibrated: bool = False
    smooth_from: float = 1.0
    may_lack: tuple[str, ...] = ()
    weight: int = 1

    def __call__(self, samples: Samples) -> Outcome:
        if samples.days < self.fewest_days:
            reason = f"too few days: the test needs {self.fewest_days}"
            return not_computed(samples.replications, reason)
        # Undefined cases divide by zero on their way to being blanked with a reason.
        with np.errstate(divide="ignore", invalid="ignore"):
            return self.compute(samples)


def not_computed(replications: int, reason: str) -> Outcome:
    nothing = np.full(replications, np.nan)
    return Outcome(nothing, nothing).noting(True, reason)


def textbook(function: Callable[..., Array], *arguments: Any) -> Array:
    """A p-value from its function. A simulated null reads none, and they cost a tenth of it."""
    return np.full(len(arguments[-1]), np.nan) if IS_SIMULATED.get() else function(*arguments)


def chi_squared(statistic: Array, degrees: float) -> Outcome:
    statistic = np.maximum(statistic, 0.0)
    return Outcome(statistic, textbook(chdtrc, degrees, statistic), extremity=statistic)


def oriented(score: Array, alternative: Alternative) -> Array:
    """A score that is positive when risk is understated, turned to face the alternative."""
    return {"two-sided": np.abs(score), "greater": score, "less": -score}[alternative]


def z_test(z: Array, alternative: Alternative, cdf: Callable[[Array], Array] = ndtr) -> Outcome:
    extremity = oriented(z, alternative)
    sides = 2 if alternative == "two-sided" else 1
    return Outcome(z, sides * textbook(cdf, -extremity), extremity=extremity)
