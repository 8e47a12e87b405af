"""What a run has met and done."""

from collections import Counter
from dataclasses import dataclass, field
from datetime import date

from tailcheck.pipeline.period import Failure
from tailcheck.records import Finding

MOST_ALERTS = 10


@dataclass(frozen=True)
class Tally:
    """Of one stage or, added up, of all. `waiting` are the books with no day in the period."""

    findings: list[Finding] = field(default_factory=list)
    failures: list[Failure] = field(default_factory=list)
    waiting: list[str] = field(default_factory=list)
    written: Counter[str] = field(default_factory=Counter)

    def __add__(self, other: "Tally") -> "Tally":
        return Tally(
            self.findings + other.findings,
            self.failures + other.failures,
            self.waiting + other.waiting,
            self.written + other.written,
        )

    @property
    def problems(self) -> list[Finding]:
        """The rows of `data_checks`."""
        failed = [Finding(name, "failed", None, str(error)) for name, error in self.failures]
        waiting = [
            Finding(n, "waiting", None, "it has no day in this period") for n in self.waiting
        ]
        return failed + waiting + self.findings


@dataclass(frozen=True)
class Receipt:
    """What a finished run did."""

    run_id: int
    as_of: date
    written: dict[str, int]
    failures: list[str]
    problems: int
    alerts: list[str]

    def lines(self) -> list[str]:
        changed = ", ".join(f"{count:,} {name}" for name, count in self.written.items())
        lines = [f"Run {self.run_id}, as of {self.as_of}, added or changed {changed}."]
        if self.problems:
            lines.append(f"Data problems: {self.problems:,}. See the report, or data_checks.")
        lines += [f"Alert: {message}" for message in self.alerts[:MOST_ALERTS]]
        more = len(self.alerts) - MOST_ALERTS
        return lines + [f"The view alerts has {more:,} more."] * (more > 0)
