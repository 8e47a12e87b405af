"""What needs action today. The report's first screen and the terminal both begin with it."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from itertools import groupby
from typing import NamedTuple

import numpy as np

from tailcheck.assessment.nodes import (
    SuspectDependence,
    has_tree,
    in_tree_order,
    is_top,
    suspect_dependences,
)
from tailcheck.assessment.standings import Standing
from tailcheck.records import REPORTED, Row
from tailcheck.records.lights import FAILING, severity
from tailcheck.records.makeup import SCENARIOS
from tailcheck.records.record import CHALLENGER
from tailcheck.rules.exceptions import NOTICE_DAYS


class NewException(NamedTuple):
    """A model had an exception on this day, on either kind of P&L, at most at this `level`.

    Our own models have no deadline, nor has a desk whose regimes set none.
    """

    book: str
    model: str
    day: date
    kinds: str
    times_var: float | None
    notify_by: date | None
    is_explained: bool
    drivers: str
    level: float
    is_desk: bool


class Recommendation(NamedTuple):
    """The model to use. In a book without vectors, a challenger can only have seen past P&L."""

    best: Standing
    has_vectors: bool


class Challenge(NamedTuple):
    """Under one regime, the rows of `challenges` for a book's own model and for the challenger."""

    own: Row
    rival: Row


@dataclass(frozen=True)
class Actions:
    """These are the things that need action today.

    `exceptions` are those whose five days to notify are still running, the most urgent first.
    `zones` are rows of that view, the gravest first. Those of a tree's nodes are kept apart, in
    `top_zones` and `inner_zones`. `barred` are the desks on the standardised approach. In a bank,
    `failing` are the desks that stand out after adjustment; elsewhere, all whose verdict is not
    green. `advice` are the recommended models, which a database of 0.2.0 lacks until its next
    run, even if `is_advice_due`. `limits` has each fund's latest row of that view.
    `unapplied` are the rows of `zones` whose regime cannot apply.
    """

    exceptions: list[NewException]
    unexplained: int
    is_dated: bool
    zones: list[Row]
    barred: list[Standing]
    is_bank: bool
    failing: list[Standing]
    advice: list[Recommendation]
    is_advice_due: bool
    has_tree: bool
    top_zones: list[Row]
    inner_zones: list[Row]
    failing_nodes: list[Standing]
    suspects: list[SuspectDependence]
    challenges: list[Challenge]
    limits: list[Row]
    unapplied: list[Row]

    @property
    def pressing_zones(self) -> list[Row]:
        """Capital is always of interest: that of the top node, or else of books that are green."""
        failing = [row for row in (*self.zones, *self.inner_zones) if row["zone"] in FAILING]
        return [*self.top_zones, *sorted(failing, key=_by_gravity)] or self.zones


def actions_of(standings: Sequence[Standing]) -> Actions:
    """What the standings call for. A challenger has a part in the advice alone."""
    judged = [s for s in standings if not (s.is_challenger or s.closed)]
    today = max((s.last for s in judged if s.last), default=None)
    new, earlier = _new_and_earlier(judged, today) if today else ([], [])
    desks = [s for s in judged if not s.is_node]
    nodes = in_tree_order([s for s in judged if s.is_node])
    zones = [row for s in desks for row in s.zones if row["zone"]]
    is_bank = bool(adjusted_desks(standings))
    failing = _without_echoes([s for s in desks if _stands_out(s, is_bank)])
    return Actions(
        exceptions=sorted(
            new, key=lambda day: (not day.is_desk, not day.notify_by, day.is_explained, day.day)
        ),
        unexplained=sum(not day.is_explained for day in earlier if day.is_desk),
        is_dated=any(s.last for s in standings),
        zones=sorted(zones, key=_by_gravity),
        barred=[s for s in judged if s.is_out],
        is_bank=is_bank,
        failing=sorted(failing, key=lambda s: (-severity(s.verdict), s.p_value or 0)),
        advice=sorted(recommended(standings), key=_by_change),
        is_advice_due=any(s.rank or s.ahead for s in judged),
        has_tree=has_tree(standings),
        top_zones=[row for s in nodes if is_top(s) for row in s.zones],
        inner_zones=[row for s in nodes if not is_top(s) for row in s.zones],
        failing_nodes=_without_echoes([s for s in nodes if s.fails_as_node]),
        suspects=suspect_dependences(standings),
        challenges=challenges_of([s for s in standings if not s.closed]),
        limits=_latest_limits(judged),
        unapplied=[row for s in judged for row in s.unapplied],
    )


def _latest_limits(standings: Sequence[Standing]) -> list[Row]:
    """That of the model which binds each fund, or would if it had a fund's regime."""
    rows = [s.limits[-1] for s in standings if s.limits]
    chosen: dict[str, Row] = {}
    for row in sorted(rows, key=lambda row: (not row["binding"], row["model"] != CHALLENGER)):
        chosen.setdefault(row["book"], row)
    return sorted(chosen.values(), key=lambda row: (not row["binding"], -row["utilisation"]))


def recommended(standings: Sequence[Standing]) -> list[Recommendation]:
    """The models that the view `recommendations` names."""
    with_vectors = {s.book for s in standings if s.model == SCENARIOS}
    advised = [s for s in in_tree_order(standings) if s.recommended_because]
    return [Recommendation(s, s.book in with_vectors) for s in advised]


def challenges_of(standings: Sequence[Standing]) -> list[Challenge]:
    """What each book would have had with the challenger, the top of a tree first."""
    rivals = {(s.book, r["regime"]): r for s in standings if s.is_challenger for r in s.challenges}
    own = [s for s in in_tree_order(standings) if not s.is_challenger]
    return [
        Challenge(row, rivals[s.book, row["regime"]])
        for s in sorted(own, key=lambda s: not is_top(s))
        for row in sorted(s.challenges, key=lambda row: row["regime"])
        if (s.book, row["regime"]) in rivals
    ]


def adjusted_desks(standings: Sequence[Standing]) -> list[Standing]:
    """The desks' models whose verdicts are adjusted for their number; none for a single desk."""
    desks = [s for s in standings if s.p_adjusted is not None and not (s.is_challenger or s.closed)]
    return desks if len({s.book for s in desks}) > 1 else []


def register_of(standings: Sequence[Standing]) -> list[Row]:
    """The desks' exceptions in the window: the unexplained first, and the latest first."""
    rows = [row for s in standings if s.is_desk for row in s.exceptions]
    return sorted(rows, key=lambda row: (is_explained(row), -(row["date"] or date.min).toordinal()))


def is_explained(row: Row) -> bool:
    return bool(row["cause"] or row["comment"] or row["waived"])


def _stands_out(standing: Standing, is_bank: bool) -> bool:
    if is_bank and standing.p_adjusted is not None:
        return standing.is_flagged
    return standing.verdict in FAILING


def _without_echoes(failing: Sequence[Standing]) -> list[Standing]:
    """That a book's vectors fail is no news if its reported VaR does."""
    reported = {s.book for s in failing if s.model != SCENARIOS}
    return [s for s in failing if s.model != SCENARIOS or s.book not in reported]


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
        notify_by = next((row["notify_by"] for row in own if row["notify_by"]), None)
        deadline = notify_by or np.busday_offset(day, NOTICE_DAYS, roll="backward").item()
        found = NewException(
            standing.book,
            standing.model,
            day,
            "both" if len(own) > 1 else own[0]["pnl_kind"],
            max((row["times_var"] for row in own if row["times_var"]), default=None),
            notify_by if standing.is_desk else None,
            all(map(is_explained, own)),
            max((row["drivers"] or "" for row in own), key=len),
            max(row["level"] for row in own),
            standing.is_desk,
        )
        days.append((found, deadline))
    return days


def _by_change(advice: Recommendation) -> int:
    """A book with no sound model comes first, and a desk that can stay as it is last."""
    advised = advice.best
    if advised.is_out or advised.verdict in FAILING:
        return 0
    return 2 if advised.model == REPORTED else 1
