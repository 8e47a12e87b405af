"""Where each model stands today."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date

import numpy as np

from tailcheck.backtests.blocks import LAST_250
from tailcheck.backtests.monitoring import Restart, restart_periods
from tailcheck.backtests.registry import VERDICT
from tailcheck.records import REPORTED, Record
from tailcheck.records.lights import FAILING, is_flagged, severity
from tailcheck.reports.content import BookResults, Result, Row
from tailcheck.reports.wording import (
    RULES,
    alarm_sentence,
    counted,
    figure,
    regime_title,
    span,
    zone_outlook,
)
from tailcheck.rules.regimes import REGIMES, has_desk_rules
from tailcheck.rules.window import DAYS

# The views that a summary reads, and those of which it reads only the last day.
SUMMARISED = ("backtests", "monitoring", "bank_wide", "exceptions", "comparisons", "next_forecasts")
SUMMARISED_DAY = ("zones", "desk_status")
ASIDES = {"missing_days": "missing", "waived": "more waived"}


@dataclass(frozen=True)
class Standing:
    """`zones` and `status` are the latest rows of `zones` and `desk_status`, and `exceptions` the
    99% rows in the window. `desk` and `attribution` are FRTB's lights, if that regime is chosen.
    `rank` is by score among the book's models, and `ahead` its row of `next_forecasts`.
    `fault` is the leading verdict's note. `sentence` is empty if all is well."""

    book: str
    model: str
    is_desk: bool
    is_challenger: bool
    first: date | None
    last: date | None
    days: int
    verdict: str | None
    p_value: float | None
    p_adjusted: float | None
    fault: str
    zones: list[Row]
    status: list[Row]
    exceptions: list[Row]
    desk: str | None
    attribution: str | None
    alarm: bool
    rank: int | None
    ahead: Row | None
    sentence: str

    @property
    def is_flagged(self) -> bool:
        """Whether the desk stands out among all those of its file."""
        return is_flagged(self.p_adjusted, self.verdict)

    @property
    def worst_zone(self) -> Row | None:
        return max(self.zones, key=lambda row: severity(row["zone"]), default=None)

    @property
    def is_out(self) -> bool:
        """Whether the desk was on the standardised approach at the last quarter end."""
        return not all(row["eligible"] for row in self.status)

    @property
    def worst_light(self) -> int:
        lights = [self.verdict, self.desk, self.attribution, *(row["zone"] for row in self.zones)]
        return max(map(severity, lights + ["red"] * self.is_out))

    @property
    def urgency(self) -> tuple[int, bool, float]:
        """Sorts the gravest first."""
        return -self.worst_light, not self.sentence, 1.0 if self.p_value is None else self.p_value


def standings_of(book: BookResults, block: str, restart: Restart) -> list[Standing]:
    """`block` is the one whose verdict leads."""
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
    model, order = record.model, list(REGIMES)
    verdict, recent = (book.result(model, name, VERDICT) for name in (block, LAST_250))
    zones, status = (
        sorted(book.latest(view, model), key=lambda row: order.index(row["regime"]))
        for view in ("zones", "desk_status")
    )
    rules = {}
    # With no zone at all, a desk may still break the limit at 97.5% or fail its attribution.
    if not zones or has_desk_rules(row["regime"] for row in zones):
        rules = {
            r: found
            for r in RULES
            if r != "frtb_zone" and (found := book.result(model, LAST_250, r))
        }
    alarm = _alarm_day(book, record, restart)

    failed = [row for row in (verdict, recent) if row and row.light in FAILING][:1]
    horizon = book.about.horizon
    clauses = [f"{r.light} on {span(r.block, horizon, len(record))}: {r.note}" for r in failed]
    clauses += _zone_clauses(zones)
    clauses += [_rule_clause(row) for row in rules.values() if row.light in FAILING]
    clauses += [
        f"under {regime_title(row['regime'])} the desk is on the standardised approach after "
        f"{row['quarter']} ({row['note'] or 'P&L attribution is red'})"
        for row in status
        if not row["eligible"]
    ]
    clauses += [alarm_sentence(alarm)] if alarm else []
    window = book.since("exceptions", model, record.dates[-DAYS:][0].item())
    return Standing(
        book=record.book,
        model=model,
        is_desk=book.about.kind == REPORTED,
        is_challenger=model == book.about.challenger,
        first=record.dates[0].item(),
        last=record.dates[-1].item(),
        days=len(record),
        verdict=verdict.light if verdict else None,
        p_value=verdict.p_finite if verdict else None,
        p_adjusted=verdict.p_adjusted if verdict else None,
        fault=(verdict.note or "") if verdict else "",
        zones=zones,
        status=status,
        exceptions=[row for row in window if row["level"] == 0.99],
        desk=rules["frtb_desk"].light if "frtb_desk" in rules else None,
        attribution=book.days("frtb_history", model)["pla_light"][-1]
        if rules.keys() - {"frtb_desk"}
        else None,
        alarm=alarm is not None,
        rank=ranks.get(model),
        ahead=ahead.get(model),
        sentence=" ".join(f"{clause[0].upper()}{clause[1:]}." for clause in clauses),
    )


def _alarm_day(book: BookResults, record: Record, restart: Restart) -> date | str | None:
    """The day on which an alarm that is still on was raised."""
    alarm = book.days("monitoring", record.model).get("alarm")
    if alarm is None or not alarm[-1]:
        return None
    periods = restart_periods(record, restart)
    day = int(np.argmax(alarm & (periods == periods[-1])))
    return record.dates[day].item() or f"day {day + 1:,}"


def _zone_clauses(zones: list[Row]) -> list[str]:
    """Regimes that count alike share one."""
    alike: dict[tuple[str, float, str], list[Row]] = {}
    for row in zones:
        if row["zone"] in FAILING:
            alike.setdefault((row["zone"], row["exceptions"], zone_outlook(row)), []).append(row)
    clauses = []
    for (zone, count, ahead), rows in alike.items():
        under = ", ".join(
            regime_title(row["regime"])
            + (f" multiplier {row['multiplier']:.2f}" if row.get("multiplier") else "")
            + (f": {then}" if (then := REGIMES[row["regime"]].if_amber) else "")
            for row in rows
        )
        first = rows[0]
        aside = "".join(f"; {first[k]:.0f} {text}" for k, text in ASIDES.items() if first[k])
        clauses.append(
            f"zone {zone} with {counted(count, 'exception')} in {first['days']} days "
            f"({under}{aside}); {ahead}"
        )
    return clauses


def _rule_clause(row: Result) -> str:
    if row.test == "frtb_desk":
        return f"the desk is {row.note}"
    return f"{RULES[row.test]} is {row.light} at {figure(row.statistic)}"
