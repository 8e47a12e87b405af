"""What a run has met and done."""

from collections import Counter
from dataclasses import dataclass, field
from datetime import date
from typing import NamedTuple

from tailcheck.errors import HeldDelivery
from tailcheck.notices.spells import Trouble
from tailcheck.records import Finding
from tailcheck.reports.wording import counted
from tailcheck.stages.period import Failure

MOST_LOGGED = 10
VIEWS_OF = {
    "change": "The views deliveries and data_checks have",
    "fallback": "The view fits has",
    "alert": "The view alerts has",
}


class Fallback(NamedTuple):
    """Of the `fits` that a run made for one model, those given up, by their note."""

    book: str
    model: str
    fits: int
    reasons: Counter[str]

    def line(self) -> str:
        count, (reason, most) = self.reasons.total(), self.reasons.most_common(1)[0]
        return (
            f"Fallback: {count:,} of {self.fits:,} fits of {self.model} for {self.book}: "
            + (reason if most == count else f"in {most:,} of them, {reason}")
            + "."
        )


@dataclass(frozen=True)
class StageOutcome:
    """Of one stage or, added up, of all. `waiting` are the books with no day in the period."""

    findings: list[Finding] = field(default_factory=list)
    failures: list[Failure] = field(default_factory=list)
    waiting: list[str] = field(default_factory=list)
    written: Counter[str] = field(default_factory=Counter)
    fallbacks: list[Fallback] = field(default_factory=list)
    changes: list[str] = field(default_factory=list)

    def __add__(self, other: "StageOutcome") -> "StageOutcome":
        return StageOutcome(
            self.findings + other.findings,
            self.failures + other.failures,
            self.waiting + other.waiting,
            self.written + other.written,
            self.fallbacks + other.fallbacks,
            self.changes + other.changes,
        )

    @property
    def problems(self) -> list[Finding]:
        """The rows of `data_checks`."""
        failed = [
            Finding(name, "held" if isinstance(error, HeldDelivery) else "failed", None, str(error))
            for name, error in self.failures
        ]
        waiting = [
            Finding(n, "waiting", None, "it has no day in this period") for n in self.waiting
        ]
        return failed + waiting + self.findings


@dataclass(frozen=True)
class RunSummary:
    """What a finished run did."""

    run_id: int
    as_of: date
    written: dict[str, int]
    failures: list[str]
    problems: int
    alerts: list[str]
    fallbacks: list[Fallback] = field(default_factory=list)
    troubles: list[Trouble] = field(default_factory=list)
    # Whatever the run has corrected or removed.
    changes: list[str] = field(default_factory=list)

    def opening(self) -> list[str]:
        changed = ", ".join(counted(n, name.removesuffix("s")) for name, n in self.written.items())
        lines = [f"Run {self.run_id}, as of {self.as_of}, added or changed {changed}."]
        if self.problems:
            lines.append(f"Data problems: {self.problems:,}. See the report, or data_checks.")
        return lines

    def details(self) -> dict[str, list[str]]:
        """The lines on each kind of event."""
        worst = sorted(self.fallbacks, key=lambda fallback: -fallback.reasons.total())
        return {
            "change": [f"Changed: {change}." for change in self.changes],
            "fallback": [fallback.line() for fallback in worst],
            "alert": [f"Alert: {message}" for message in self.alerts],
        }

    def lines(self) -> list[str]:
        """For a log, which takes only the first of each kind."""
        lines = self.opening()
        for kind, own in self.details().items():
            lines += own[:MOST_LOGGED]
            if (more := len(own) - MOST_LOGGED) > 0:
                lines.append(f"{VIEWS_OF[kind]} {more:,} more.")
        return lines
