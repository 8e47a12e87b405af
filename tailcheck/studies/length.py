"""How long a count of exceptions must run (Dodson, 2019). The test has equal tails."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from pydantic import Field
from scipy.stats import binom, norm, poisson

from tailcheck.errors import InputError
from tailcheck.records import Array
from tailcheck.settings.validation import AnyLevel, Strict

DAYS_A_YEAR = 250
MOST_TRIALS_SEARCHED = 1_000_000
NEGLIGIBLE = 2e-5


class Question(Strict):
    level: AnyLevel
    significance: float = Field(ge=1e-9, le=0.5)
    trials: int | None = Field(None, ge=1, le=10**9)
    horizon: int = Field(1, ge=1)
    lookback: int = Field(0, ge=0)
    power: float | None = Field(None, ge=0.5, lt=1)
    true_rate: float | None = Field(None, gt=0, lt=1)

    @property
    def rate(self) -> float:
        return 1 - self.level

    @property
    def bad_rate(self) -> float:
        return self.true_rate or min(round(2 * self.rate, 12), 0.75)


def plan(question: Question) -> dict[str, Any]:
    """`fewest_trials` is the first number at which no exception at all is rejected."""
    fewest = math.floor(math.log(question.significance / 2) / math.log(question.level)) + 1
    needed = _trials_for_power(question, question.power) if question.power else None
    trials = question.trials or needed or fewest
    lowest, highest = _region(binom(trials, question.rate), question)
    approximate = _region(poisson(-trials * math.log(question.level)), question)
    return {
        "level": question.level,
        "significance": question.significance,
        "trials": trials,
        "accept_from": int(lowest),
        "accept_to": int(highest),
        "years": (trials * question.horizon + question.lookback) / DAYS_A_YEAR,
        "poisson_from": int(approximate[0]),
        "poisson_to": int(approximate[1]),
        "size": float(_rejected(question, np.array(trials), question.rate)),
        "fewest_trials": fewest,
        "true_rate": question.bad_rate,
        "power": float(_rejected(question, np.array(trials), question.bad_rate)),
        "trials_for_power": needed,
    }


def dodsons_questions(question: Question) -> list[Question]:
    """The trials in which 1, 4 and 6 exceptions are expected. His Table 1 tests the last at 1%
    where the others are at 5%."""
    usual = question.significance
    return [
        question.model_copy(update={"trials": round(count / question.rate), "significance": own})
        for count, own in ((1, usual), (4, usual), (6, 0.01 if usual == 0.05 else usual))
    ]


def mass_table(questions: Sequence[Question]) -> list[dict[str, Any]]:
    """The chance of each count, exactly and by Poisson's approximation, and whether it passes."""
    plans = [plan(question) for question in questions]
    exact = [binom(own["trials"], 1 - own["level"]) for own in plans]
    lowest = min(count.ppf(NEGLIGIBLE) for count in exact)
    highest = max(count.isf(NEGLIGIBLE) for count in exact)
    counts = np.arange(
        int(min(lowest, *(own["accept_from"] for own in plans))),
        int(max(highest, *(own["accept_to"] + 1 for own in plans))) + 1,
    )
    return [
        {
            "trials": own["trials"],
            "significance": own["significance"],
            "exceptions": count,
            "binomial": mass,
            "poisson": approximate,
            "accepted": own["accept_from"] <= count <= own["accept_to"],
            "poisson_accepted": own["poisson_from"] <= count <= own["poisson_to"],
        }
        for own, distribution in zip(plans, exact, strict=True)
        for count, mass, approximate in zip(
            counts.tolist(),
            distribution.pmf(counts).tolist(),
            poisson.pmf(counts, -own["trials"] * math.log(own["level"])).tolist(),
            strict=True,
        )
    ]


def _region(count: Any, question: Question) -> tuple[Array, Array]:
    return count.ppf(question.significance / 2), count.isf(question.significance / 2)


def _rejected(question: Question, trials: Array, rate: float) -> Array:
    lowest, highest = _region(binom(trials, question.rate), question)
    return binom.cdf(lowest - 1, trials, rate) + binom.sf(highest, trials, rate)


def _trials_for_power(question: Question, power: float) -> int:
    """Power rises in a sawtooth, so this is the number from which it stays at the target."""
    good, bad = question.rate, question.bad_rate
    spread = norm.isf(question.significance / 2) * math.sqrt(good * (1 - good))
    spread += norm.ppf(power) * math.sqrt(bad * (1 - bad))
    gap = abs(bad - good)
    if spread >= gap * math.sqrt(MOST_TRIALS_SEARCHED):
        raise InputError(
            f"a true rate of {bad:g} is too near {good:g} to be told from it in "
            f"{MOST_TRIALS_SEARCHED:,} trials; give another --true-rate"
        )
    estimate = (spread / gap) ** 2
    trials = np.arange(int(1.3 * estimate + 10 / gap), 0, -1)
    for part in np.array_split(trials, 1 + len(trials) // 20_000):
        if np.any(short := _rejected(question, part, bad) < power):
            return int(part[short.argmax()]) + 1
    return 1
