"""The level at which a regime counts a record's exceptions, or why it cannot count them."""

from tailcheck.records import Row
from tailcheck.rules.ledger import Ledger
from tailcheck.rules.regimes import LEVEL, Regime

NOT_APPLIED = "does not apply: "


def counted_level(ledger: Ledger, regime: Regime) -> float | None:
    """99%, or the VaR's level that is nearest to it if the regime takes any."""
    if regime.any_level and ledger.record.var_levels:
        return min(ledger.record.var_levels, key=lambda level: round(abs(level - LEVEL), 9))
    return LEVEL if ledger.knows(LEVEL) else None


def horizon_obstacle(regime: Regime, is_daily: bool, spans_a_day: bool) -> str | None:
    """Only a margin model's P&L may span several days."""
    if spans_a_day and not is_daily:
        return f"{NOT_APPLIED}it needs a row for each business day"
    if not spans_a_day and regime.counts != "tails":
        return f"{NOT_APPLIED}it needs one-day P&L"
    return None


def obstacle(ledger: Ledger, regime: Regime, is_daily: bool, spans_a_day: bool) -> str | None:
    """The note of a regime that cannot apply."""
    if note := horizon_obstacle(regime, is_daily, spans_a_day):
        return note
    if counted_level(ledger, regime):
        return None
    if levels := ", ".join(f"{100 * level:g}%" for level in ledger.record.var_levels):
        return f"{NOT_APPLIED}it needs VaR at 99% or a PIT, and VaR is at {levels}"
    return f"{NOT_APPLIED}it needs a P&L with its VaR, or a PIT"


def is_applied(zone: Row) -> bool:
    """Whether a row of `zones` has a count behind it, and not only such a note."""
    return not (zone["note"] or "").startswith(NOT_APPLIED)
