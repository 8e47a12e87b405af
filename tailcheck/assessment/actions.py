"""What needs action today. The report's first screen and the terminal both begin with it."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from itertools import groupby
from typing import NamedTuple

from tailcheck.assessment.standings import Standing
from tailcheck.records import REPORTED, Row
from tailcheck.records.lights import FAILING, severity


class NewException(NamedTuple):
    """A model had an exception on this day, on either kind of P&L. Only a desk has a deadline."""

    book: str
    model: str
    day: date
    kinds: str
    times_var: float | None
    notify_by: date | None
    is_explained: bool


@dataclass(frozen=True)
class Actions:
    """These are the things that need action today.

    `exceptions` are those whose five days to notify are still running, the most urgent first.
    `zones` are rows of that view, the gravest first, and `barred` the desks on the standardised
    approach. In a bank, `failing` are the desks that stand out after adjustment; elsewhere, all
    whose verdict is not green. `advice` are the recommended models, which a database of 0.2.0
    lacks until its next run, even if `is_advice_due`.
    """

    exceptions: list[NewException]
    unexplained: int
    is_dated: bool
    zones: list[Row]
    barred: list[Standing]
    is_bank: bool
    failing: list[Standing]
    advice: list[Standing]
    is_advice_due: bool

    @property
    def pressing_zones(self) -> list[Row]:
        """If all are green, their capital is still of interest."""
        return [row for row in self.zones if row["zone"] in FAILING] or self.zones


def actions_of(standings: Sequence[Standing]) -> Actions:
    """What the standings call for. A challenger has a part in the advice alone."""
    judged = [s for s in standings if not (s.is_challenger or s.closed)]
    today = max((s.last for s in judged if s.last), default=None)
    new, earlier = _new_and_earlier(judged, today) if today else ([], [])
    zones = [row for s in judged for row in s.zones if row["zone"]]
    is_bank = bool(adjusted_desks(standings))
    failing = [s for s in judged if _stands_out(s, is_bank)]
    return Actions(
        exceptions=sorted(new, key=lambda day: (not day.notify_by, day.is_explained, day.day)),
        unexplained=sum(not day.is_explained for day in earlier if day.notify_by),
        is_dated=any(s.last for s in standings),
        zones=sorted(zones, key=_by_gravity),
        barred=[s for s in judged if s.is_out],
        is_bank=is_bank,
        failing=sorted(failing, key=lambda s: (-severity(s.verdict), s.p_value or 0)),
        advice=sorted(recommended(standings), key=_by_change),
        is_advice_due=any(s.rank or s.ahead for s in judged),
    )


def recommended(standings: Sequence[Standing]) -> list[Standing]:
    """The models that the view `recommendations` names."""
    return [s for s in standings if s.recommended_because]


def adjusted_desks(standings: Sequence[Standing]) -> list[Standing]:
    """The desks' models whose verdicts are adjusted for their number; none for a single desk."""
    desks = [s for s in standings if s.p_adjusted is not None and not (s.is_challenger or s.closed)]
    return desks if len({s.book for s in desks}) > 1 else []


def register_of(standings: Sequence[Standing]) -> list[Row]:
    """The desks' 99% exceptions in the window: the unexplained first, and the latest first."""
    rows = [row for s in standings if s.is_desk for row in s.exceptions]
    return sorted(rows, key=lambda row: (is_explained(row), -(row["date"] or date.min).toordinal()))


def is_explained(row: Row) -> bool:
    return bool(row["cause"] or row["comment"] or row["waived"])


def _stands_out(standing: Standing, is_bank: bool) -> bool:
    if is_bank and standing.p_adjusted is not None:
        return standing.is_flagged
    return standing.verdict in FAILING


def _by_gravity(zone: Row) -> tuple[int, float, str, str]:
    return -severity(zone["zone"]), -zone["exceptions"], zone["book"], zone["model"]


def _new_and_earlier(
    standings: Sequence[Standing], today: date
) -> tuple[list[NewException], list[NewException]]:
    """The exceptions whose deadline is still to come, and those whose deadline has passed."""
    days = [day for s in standings if s.last for day in _exception_days(s)]
    new = [day for day, deadline in days if deadline >= today]
    earlier = [day for day, deadline in days if deadline < today]
    return new, earlier


def _exception_days(standing: Standing) -> list[tuple[NewException, date]]:
    """A model's exceptions, each with the last day on which it is new."""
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


def _by_change(advised: Standing) -> int:
    """A book with no sound model comes first, and a desk that can stay as it is last."""
    if advised.is_out or advised.verdict in FAILING:
        return 0
    return 2 if advised.model == REPORTED else 1
