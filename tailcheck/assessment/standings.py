"""Where each model stands today: its verdict, its zones and the rules that it breaks."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from operator import itemgetter

import numpy as np
import pyarrow.compute as pc

from tailcheck.assessment.book_results import BookResults, Result
from tailcheck.backtests.blocks import HEADLINE, LAST_250
from tailcheck.backtests.diagnosis import Fault, split_faults
from tailcheck.backtests.monitoring import Restart, restart_periods
from tailcheck.backtests.registry import VERDICT
from tailcheck.records import REPORTED, Record, Row
from tailcheck.records.lights import FAILING, is_flagged, severity
from tailcheck.rules.regimes import FRTB_RULES, LEVEL, REGIMES, has_desk_rules
from tailcheck.rules.scope import is_applied
from tailcheck.rules.window import DAYS

# The views that a summary reads, and those of which it reads only the last day.
SUMMARISED = (
    "backtests", "monitoring", "bank_wide", "exceptions", "comparisons", "next_forecasts",
    "recommendations", "challenges", "limits",
)  # fmt: skip
SUMMARISED_DAY = ("zones", "desk_status")
# The (test, block) pairs whose lights are followed from run to run. The last 750 days would
# mostly repeat the alerts of the last 1,000.
WATCHED = [(VERDICT, block) for block in HEADLINE if block != "last_750"]
WATCHED += [(rule, LAST_250) for rule in FRTB_RULES]
ELIGIBILITY = "frtb_desk"
ATTRIBUTION = ("pla_spearman", "pla_ks")


@dataclass(frozen=True)
class Standing:
    """A standing holds the facts about one model of one book on its last day.

    Only the rules of the chosen `regimes` have a part in it.

    Attributes:
        leading: The verdict's row on the leading block.
        failed: That row if it is amber or red, or else the verdict's on the last 250 days if
            that one is.
        zones: The latest row of `zones` for each regime that applies.
        unapplied: That of each chosen regime that cannot.
        status: The latest row of `desk_status` for each regime.
        exceptions: The rows of `exceptions` in the last 250 days that are at 99%, are counted
            at another level, or have a deadline.
        broken_rules: The amber and red rows of FRTB's desk limits and P&L attribution.
        desk: The light of FRTB's limits on a desk's exceptions.
        attribution: The light of FRTB's P&L attribution.
        alarm_day: When an alarm that is still on was raised: a date, or a row's number from 1.
        rank: The model's place by score among those of its book.
        ahead: Its row of `next_forecasts`.
        closed: The last day of a desk that has been closed, which calls for no action.
        parent: The node of the desk tree that the book is a part of.
        is_node: Whether the book is the sum of others, and so no desk.
        challenges: The model's rows of that view.
        limits: Its rows of that view on the last 250 evenings, the latest last.
        recommended_because: Its reason in `recommendations`, if it is the model to use.
    """

    book: str
    model: str
    is_desk: bool
    is_challenger: bool
    regimes: tuple[str, ...]
    horizon: int
    first: date | None
    last: date | None
    days: int
    leading: Result | None
    failed: Result | None
    zones: list[Row]
    status: list[Row]
    exceptions: list[Row]
    broken_rules: list[Result]
    desk: str | None
    attribution: str | None
    alarm_day: date | int | None
    rank: int | None
    ahead: Row | None
    closed: date | None = None
    recommended_because: str | None = None
    parent: str | None = None
    is_node: bool = False
    challenges: Sequence[Row] = ()
    limits: Sequence[Row] = ()
    unapplied: Sequence[Row] = ()

    @property
    def verdict(self) -> str | None:
        return self.leading.light if self.leading else None

    @property
    def p_value(self) -> float | None:
        return self.leading.p_finite if self.leading else None

    @property
    def p_adjusted(self) -> float | None:
        return self.leading.p_adjusted if self.leading else None

    @property
    def faults(self) -> tuple[Fault, ...]:
        """Why the leading verdict fails. Rows that a release up to 0.2.0 stored have none."""
        return split_faults(self.leading.faults if self.leading else None)

    @property
    def alarm(self) -> bool:
        return self.alarm_day is not None

    @property
    def is_flagged(self) -> bool:
        """Whether the desk stands out among all those of its file."""
        return is_flagged(self.p_adjusted, self.verdict)

    @property
    def fails_as_node(self) -> bool:
        """A node has no adjusted p-value, so its own verdict stands."""
        return self.is_node and self.verdict in FAILING

    @property
    def worst_zone(self) -> Row | None:
        return max(self.zones, key=lambda row: severity(row["zone"]), default=None)

    @property
    def failing_zones(self) -> list[Row]:
        return [row for row in self.zones if row["zone"] in FAILING]

    @property
    def is_out(self) -> bool:
        """Whether the desk was on the standardised approach at the last quarter end."""
        return not all(row["eligible"] for row in self.status)

    @property
    def breaks_limit(self) -> bool:
        """Whether a fund's latest VaR is beyond a limit that binds it."""
        return bool(self.limits and self.limits[-1]["binding"] and self.limits[-1]["in_breach"])

    @property
    def has_warning(self) -> bool:
        """Whether a verdict, a zone, a rule or the monitor speaks against a model in use."""
        if self.closed:
            return False
        of_rules = self.failing_zones, self.broken_rules, self.is_out, self.breaks_limit
        return any((self.failed, *of_rules, self.alarm))

    @property
    def worst_light(self) -> int:
        """The severity of the gravest light, or -1 if there is none."""
        lights = [self.verdict, self.desk, self.attribution, *(row["zone"] for row in self.zones)]
        if self.is_out or self.breaks_limit:
            lights.append("red")
        return max(map(severity, lights))

    @property
    def urgency(self) -> tuple[int, bool, float]:
        """A key that sorts the gravest first, and closed desks last."""
        p_value = 1.0 if self.p_value is None else self.p_value
        return 2 if self.closed else -self.worst_light, not self.has_warning, p_value


def standings_of(book: BookResults, block: str, restart: Restart) -> list[Standing]:
    """The standing of each of a book's models. `block` is the one whose verdict leads."""
    ranks = {row["model"]: row["rank"] for row in book.rows("comparisons") if row["block"] == block}
    ahead = {row["model"]: row for row in book.rows("next_forecasts")}
    return [_standing(book, record, block, restart, ranks, ahead) for record in book.records]


def _standing(
    book: BookResults,
    record: Record,
    block: str,
    restart: Restart,
    ranks: Mapping[str, int],
    ahead: Mapping[str, Row],
) -> Standing:
    model = record.model
    leading, recent = book.result(model, block, VERDICT), book.result(model, LAST_250, VERDICT)
    rules = _desk_rules(book, model)
    attribution = None
    if rules.keys() & ATTRIBUTION:
        attribution = book.days("frtb_history", model)["pla_light"][-1]
    window = book.since("exceptions", model, record.dates[-DAYS:][0].item())
    reasons = {row["model"]: row["reason"] for row in book.rows("recommendations")}
    zones = _by_regime(book.latest("zones", model))
    return Standing(
        book=record.book,
        model=model,
        is_desk=book.about.kind == REPORTED,
        is_challenger=model == book.about.challenger,
        regimes=book.about.regimes,
        horizon=book.about.horizon,
        first=record.dates[0].item(),
        last=record.dates[-1].item(),
        days=len(record),
        leading=leading,
        failed=next((row for row in (leading, recent) if row and row.light in FAILING), None),
        zones=[row for row in zones if is_applied(row)],
        unapplied=[row for row in zones if not is_applied(row)],
        status=_by_regime(book.latest("desk_status", model)),
        exceptions=_registered(window, zones),
        broken_rules=[row for row in rules.values() if row.light in FAILING],
        desk=rules[ELIGIBILITY].light if ELIGIBILITY in rules else None,
        attribution=attribution,
        alarm_day=_alarm_day(book, record, restart),
        rank=ranks.get(model),
        ahead=ahead.get(model),
        closed=book.about.closed,
        recommended_because=reasons.get(model),
        parent=book.about.parent,
        is_node=book.about.is_node,
        challenges=[row for row in book.rows("challenges") if row["model"] == model],
        limits=_limits(book, model),
    )


def _registered(exceptions: Sequence[Row], zones: Sequence[Row]) -> list[Row]:
    """A loss that is beyond VaR at several levels stands once, at the highest."""
    levels = {LEVEL, *(row.get("level") for row in zones)}
    rows = [row for row in exceptions if row["level"] in levels or row["notify_by"]]
    highest = {
        (row["date"], row["pnl_kind"]): row["level"]
        for row in sorted(rows, key=itemgetter("level"))
    }
    return [
        row
        for row in rows
        if not row["date"] or row["level"] == highest[row["date"], row["pnl_kind"]]
    ]


def _limits(book: BookResults, model: str) -> list[Row]:
    table = book.tables.get("limits")
    if table is None or not len(table):
        return []
    own = table.filter(pc.field("model") == model).sort_by("date")
    rows: list[Row] = own[-DAYS:].to_pylist()
    return rows


def _by_regime(rows: list[Row]) -> list[Row]:
    order = list(REGIMES)
    return sorted(rows, key=lambda row: order.index(row["regime"]))


def _desk_rules(book: BookResults, model: str) -> dict[str, Result]:
    """FRTB's rows are in `backtests` under any regime, but bind only if FRTB was chosen."""
    if book.about.is_node or not has_desk_rules(book.about.regimes):
        return {}
    rows = (book.result(model, LAST_250, rule) for rule in (ELIGIBILITY, *ATTRIBUTION))
    return {row.test: row for row in rows if row}


def _alarm_day(book: BookResults, record: Record, restart: Restart) -> date | int | None:
    alarm = book.days("monitoring", record.model).get("alarm")
    if alarm is None or not alarm[-1]:
        return None
    periods = restart_periods(record, restart)
    day = int(np.argmax(alarm & (periods == periods[-1])))
    return record.dates[day].item() or day + 1
