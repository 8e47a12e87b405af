"""Results in plain words."""

import re
from collections.abc import Mapping, Sequence
from datetime import date
from typing import Any

from tailcheck.assessment.book_results import About, Result
from tailcheck.backtests.blocks import HEADLINE, RECENT
from tailcheck.records import REPORTED
from tailcheck.rules.regimes import REGIMES

RULES = {
    "frtb_zone": "the Basel zone",
    "frtb_desk": "the desk's eligibility",
    "pla_spearman": "P&L attribution (Spearman)",
    "pla_ks": "P&L attribution (KS)",
}
FAULT = re.compile(r"too many|too few|tail too|ES too|clustering")
SYMBOLS = {"green": "●", "amber": "▲", "red": "■", None: "○"}
SYMBOLS |= {"yellow": "▲", "orange": "■", "good": "●", "poor": "▲", "very-poor": "■"}


def counted(count: float, noun: str) -> str:
    return f"{count:,.0f} {noun}{'s' * (count != 1)}"


def span(block: str, horizon: int = 1, available: int = 10**9) -> str:
    if block in RECENT and available >= RECENT[block]:
        return f"the last {RECENT[block]:,} {'days' if horizon == 1 else 'periods'}"
    return "the whole record" if block in HEADLINE else block


def probability(value: float | None) -> str:
    """Never rounded across the threshold of a light."""
    if value is None:
        return ""
    if value < 0.0001:
        return "<0.0001"
    if 0.05 < value < 0.0505 or 0.0001 < value < 0.00015:
        return f"{value:.6f}"
    return f"{value:.3f}" if value >= 0.01 else f"{value:.4f}"


def figure(value: float | None) -> str:
    if value is None or value != value:
        return ""
    return f"{value:,.0f}" if 1000 <= abs(value) < 1e12 else f"{value:.4g}"


def _is_zone(test: str) -> bool:
    return test == "frtb_zone" or test.startswith("zone_")


def distinct(changes: Sequence[dict[str, Any]]) -> list[dict[str, Any]]:
    """Blocks that are the same days change together, and so do regimes that count alike."""
    groups: dict[tuple[Any, ...], list[dict[str, Any]]] = {}
    for change in changes:
        ignored = (
            ("block", "test", "note", "date") if _is_zone(change.get("test", "")) else ("block",)
        )
        groups.setdefault(tuple(v for k, v in change.items() if k not in ignored), []).append(
            change
        )
    return [_joined(group) for group in groups.values()]


def _joined(changes: Sequence[dict[str, Any]]) -> dict[str, Any]:
    zones = [change for change in changes if change.get("test", "").startswith("zone_")]
    notes = (
        f"{regime_title(zone['test'].removeprefix('zone_'))}: {zone['note']}" for zone in zones
    )
    return zones[0] | {"note": "; ".join(notes)} if zones else changes[0]


def regime_title(regime: str) -> str:
    return REGIMES[regime].title


def change_sentence(change: Mapping[str, Any]) -> str:
    test = change["test"]
    what = (
        "the zone"
        if _is_zone(test)
        else RULES.get(test) or f"the verdict on {span(change['block'])}"
    )
    before, after = (change[key] or "undecided" for key in ("previous", "light"))
    note = f" ({change['note']})" if change["note"] else ""
    return f"{what} went from {before} to {after}{note}"


def exception_sentence(day: Mapping[str, Any]) -> str:
    """Of one day's 99% exceptions."""
    kinds = [kind for kind in day["kinds"] if kind != "missing"]
    size = f", {day['times_var']:.2f} times VaR" if day["times_var"] else ""
    what = f"{' and '.join(kinds)} P&L{size}" if kinds else "a figure is missing"
    return f"a new 99% exception on {day['date']} ({what}); notify by {day['notify_by']}"


def zone_outlook(zone: Mapping[str, Any]) -> str:
    """What would change a row of `zones`."""
    parts = []
    if zone["more_to_next_zone"]:
        parts.append(f"{zone['more_to_next_zone']:.0f} more would change the zone")
    if zone["oldest_leaves_in"]:
        when = f" (on {zone['oldest_leaves_on']})" * bool(zone["oldest_leaves_on"])
        parts.append(
            f"the oldest leaves the window in {counted(zone['oldest_leaves_in'], 'day')}{when}"
        )
    return "; ".join(parts)


def origin(about: About) -> str:
    """Where a book's figures come from."""
    if about.kind == REPORTED:
        return f"Reported in {about.source}"
    return f"{about.kind.capitalize()} on {about.source}"


def alarm_sentence(day: date | int) -> str:
    """`day` is a row's number if the rows have no dates."""
    when = f"day {day:,}" if isinstance(day, int) else day
    return f"the daily monitor raised an alarm on {when}: losses keep exceeding the forecasts"


def faults(verdict: Result | None) -> str:
    """The faults that a verdict's note names, without their evidence and cures."""
    note = (verdict.note or "") if verdict else ""
    names = (re.split(r" \(|,", clause)[0] for clause in note.split("; ") if FAULT.match(clause))
    return ", ".join(dict.fromkeys(names)) or note.partition("; ")[0]


def subject(book: str, model: str) -> str:
    return book if model == REPORTED else f"{book}, {model}"
