"""What needs action today. The report's first screen and the terminal both begin with it."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from itertools import groupby
from typing import NamedTuple

from tailcheck.assessment.standings import Standing
from tailcheck.records import REPORTED, Row
from tailcheck.records.lights import FAILING, severity
from tailcheck.reports.summary import Advice, is_explained, recommendations
from tailcheck.reports.wording import counted, regime_title


class NewException(NamedTuple):
    """One day of one model, on whichever kinds of P&L it fell. Only a desk has a deadline."""

    book: str
    model: str
    day: date
    kinds: str
    times_var: float | None
    notify_by: date | None
    is_explained: bool


@dataclass(frozen=True)
class Actions:
    """`exceptions` are those whose five days to notify are still running, the most urgent first.

    `zones` are rows of that view, the gravest first, and `barred` the desks on the standardised
    approach. In a bank, `failing` are the desks that stand out after adjustment; elsewhere, all
    whose verdict is not green.
    """

    exceptions: list[NewException]
    unexplained: int
    is_dated: bool
    zones: list[Row]
    barred: list[Standing]
    is_bank: bool
    failing: list[Standing]
    advice: list[Advice]

    @property
    def exceptions_sentence(self) -> str:
        if not self.is_dated:
            return "The rows have no dates, so there are no deadlines."
        count = f"{len(self.exceptions):,}" if self.exceptions else "None"
        text = f"{count} at 99% up to five business days old."
        if self.unexplained:
            text += f" Still unexplained: {counted(self.unexplained, 'earlier one')}."
        return text

    @property
    def zones_sentence(self) -> str:
        """Regimes that count alike share a clause."""
        alike: dict[str, list[str]] = {}
        for regime in dict.fromkeys(row["regime"] for row in self.zones):
            lights = [row["zone"] for row in self.zones if row["regime"] == regime]
            counts = ", ".join(f"{lights.count(z):,} {z}" for z in dict.fromkeys(lights))
            alike.setdefault(counts, []).append(regime_title(regime))
        clauses = [f"{' and '.join(titles)}: {counts}." for counts, titles in alike.items()]
        return " ".join(clauses) or "No record has a zone."

    @property
    def pressing_zones(self) -> list[Row]:
        """If all are green, their capital is still of interest."""
        return [row for row in self.zones if row["zone"] in FAILING] or self.zones


def actions_of(standings: Sequence[Standing]) -> Actions:
    judged = [s for s in standings if not s.is_challenger]
    today = max((s.last for s in judged if s.last), default=None)
    days = [day for s in judged if s.last for day in _exception_days(s)]
    new = [day for day, deadline in days if today and deadline >= today]
    earlier = [day for day, deadline in days if today and deadline < today and day.notify_by]
    is_bank = len({s.book for s in judged if s.p_adjusted is not None}) > 1
    failing = [
        s
        for s in judged
        if (s.is_flagged if is_bank and s.p_adjusted is not None else s.verdict in FAILING)
    ]
    return Actions(
        sorted(new, key=lambda day: (not day.notify_by, day.is_explained, day.day)),
        sum(not day.is_explained for day in earlier),
        today is not None,
        sorted(
            (row for s in judged for row in s.zones if row["zone"]),
            key=lambda row: (-severity(row["zone"]), -row["exceptions"], row["book"], row["model"]),
        ),
        [s for s in judged if s.is_out],
        is_bank,
        sorted(failing, key=lambda s: (-severity(s.verdict), s.p_value or 0)),
        sorted(recommendations(standings), key=_by_change),
    )


def _exception_days(standing: Standing) -> list[tuple[NewException, date]]:
    """Each with the last day on which it is new."""
    days = []
    rows = sorted(standing.exceptions, key=lambda row: row["date"])
    for day, group in groupby(rows, lambda row: row["date"]):
        own = list(group)
        deadline = own[0]["notify_by"] or day
        found = NewException(
            standing.book,
            standing.model,
            day,
            "both" if len(own) > 1 else own[0]["pnl_kind"],
            max((row["times_var"] for row in own if row["times_var"]), default=None),
            deadline if standing.is_desk else None,
            all(map(is_explained, own)),
        )
        days.append((found, deadline))
    return days


def _by_change(advice: Advice) -> int:
    """A desk that can stay as it is comes last."""
    return 0 if not advice.model else 2 if advice.model.model == REPORTED else 1
