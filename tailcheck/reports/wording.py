"""Results in plain words."""

from collections.abc import Mapping, Sequence
from datetime import date
from typing import Any

from tailcheck.backtests.blocks import HEADLINE, LAST_YEAR, RECENT

RULES = {
    "frtb_zone": "the Basel zone",
    "frtb_desk": "the desk's eligibility",
    "pla_spearman": "P&L attribution (Spearman)",
    "pla_ks": "P&L attribution (KS)",
}
WATCHED = [*(("verdict", block) for block in HEADLINE), *((rule, LAST_YEAR) for rule in RULES)]
SYMBOLS = {"green": "●", "amber": "▲", "red": "■", None: "○"}
SYMBOLS |= {"good": "●", "poor": "▲", "very-poor": "■"}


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


def distinct(changes: Sequence[dict[str, Any]]) -> list[dict[str, Any]]:
    """On a short record the headline blocks are the same days, and change together."""
    first: dict[tuple[Any, ...], dict[str, Any]] = {}
    for change in changes:
        first.setdefault(tuple(v for key, v in change.items() if key != "block"), change)
    return list(first.values())


def change_sentence(change: Mapping[str, Any]) -> str:
    subject = RULES.get(change["test"]) or f"the verdict on {span(change['block'])}"
    before, after = (change[key] or "undecided" for key in ("previous", "light"))
    note = f" ({change['note']})" if change["note"] else ""
    return f"{subject} went from {before} to {after}{note}"


def alarm_sentence(day: date | str) -> str:
    return f"the daily monitor raised an alarm on {day}: losses keep exceeding the forecasts"
