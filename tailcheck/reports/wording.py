"""Results in plain words."""

from collections.abc import Mapping
from datetime import date
from typing import Any

from tailcheck.assessment.alerts import Alarm, Alert, Breach, ExceptionDay, Withdrawal
from tailcheck.assessment.book_results import About
from tailcheck.assessment.changes import Change
from tailcheck.assessment.standings import Standing
from tailcheck.backtests.blocks import HEADLINE, RECENT
from tailcheck.backtests.diagnosis import FAULT_NAMES
from tailcheck.backtests.registry import VERDICT
from tailcheck.records import REPORTED
from tailcheck.rules.limits import SHARE_OF_NAV, TIMES_BENCHMARK
from tailcheck.rules.regimes import REGIMES

RULES = {
    "frtb_zone": "the Basel zone",
    "frtb_desk": "FRTB's limit on exceptions",
    "pla_spearman": "P&L attribution (Spearman)",
    "pla_ks": "P&L attribution (KS)",
}
SYMBOLS = {"green": "●", "amber": "▲", "red": "■", None: "○"}
SYMBOLS |= {"yellow": "▲", "orange": "■", "good": "●", "poor": "▲", "very-poor": "■"}


def counted(count: float, noun: str) -> str:
    if count == 1:
        return f"1 {noun}"
    return f"{count:,.0f} {noun}s"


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


def percent(level: float) -> str:
    return f"{100 * level:g}%"


def regime_title(regime: str) -> str:
    return REGIMES[regime].title


def change_sentence(change: Change) -> str:
    if change.is_zone:
        what = "the zone"
    elif change.test in RULES:
        what = RULES[change.test]
    else:
        what = f"the verdict on {span(change.block)}"
    text = f"{what} went from {change.previous or 'undecided'} to {change.light or 'undecided'}"
    zones = [f"{regime_title(regime)}: {note}" for regime, note in change.zone_notes.items()]
    note = "; ".join(zones) or change.note
    if not note:
        return text
    # A verdict's note has brackets of its own.
    return f"{text}: {note}" if change.test == VERDICT else f"{text} ({note})"


def exception_sentence(day: ExceptionDay) -> str:
    what = "a figure is missing"
    if kinds := [kind for kind in day.pnl_kinds if kind != "missing"]:
        what = f"{' and '.join(kinds)} P&L"
        if day.times_var:
            what += f", {day.times_var:.2f} times VaR"
    text = f"a new 99% exception on {day.date} ({what})"
    if day.notify_by:
        text += f"; notify by {day.notify_by}"
    return f"{text}. Drivers: {day.drivers}" if day.drivers else text


def limit_use(row: Mapping[str, Any]) -> str:
    """The VaR in a row of `limits`, as the limit measures it."""
    if row["approach"] == "relative":
        size, limit = f"{row['times_benchmark']:.3f} times the benchmark's", f"{TIMES_BENCHMARK:g}"
    else:
        size, limit = f"{row['share_of_nav']:.2%} of net assets", f"{SHARE_OF_NAV:.0%}"
    return f"20-day VaR of {size}, against a limit of {limit}"


def limit_sentence(row: Mapping[str, Any]) -> str:
    text = limit_use(row) + (f", on the evening of {row['date']}" if row["date"] else "")
    if row["in_breach"]:
        text += f"; in breach for {counted(row['days_in_breach'], 'business day')}"
    return text if row["binding"] else f"{text} (no fund's regime is chosen)"


def breach_sentence(breach: Breach) -> str:
    row = breach.row
    text = f"a breach of the VaR limit began on the evening of {breach.date} ({limit_use(row)})"
    if breach.regime:
        text = (
            f"the breach of the VaR limit that began on {row['breach_since']} had lasted "
            f"{row['days_in_breach']} business days on {breach.date} ({limit_use(row)}); under "
            f"{regime_title(breach.regime)} the board must be told"
        )
    return f"{text}; it has since ended" if breach.is_over else text


def withdrawal_sentence(day: Withdrawal) -> str:
    cause = "a correction removed it"
    if day.was_missing:
        cause = "the figure that was missing has come, and is within VaR"
    return f"the 99% exception on {day.date} is withdrawn ({cause})"


def alert_message(alert: Alert) -> str:
    match alert.cause:
        case Change():
            sentence = change_sentence(alert.cause)
        case Alarm():
            sentence = alarm_sentence(alert.cause.date)
        case ExceptionDay():
            sentence = exception_sentence(alert.cause)
        case Withdrawal():
            sentence = withdrawal_sentence(alert.cause)
        case Breach():
            sentence = breach_sentence(alert.cause)
    return f"{alert.book}, {alert.model}: {sentence}"


def zone_outlook(zone: Mapping[str, Any]) -> str:
    """What would change a row of `zones`."""
    parts = []
    if zone["more_to_next_zone"]:
        parts.append(f"{zone['more_to_next_zone']:.0f} more would change the zone")
    if zone["oldest_leaves_in"]:
        text = f"the oldest leaves the window in {counted(zone['oldest_leaves_in'], 'day')}"
        if zone["oldest_leaves_on"]:
            text += f" (on {zone['oldest_leaves_on']})"
        parts.append(text)
    return "; ".join(parts)


def origin(about: About) -> str:
    """Where a book's figures come from."""
    if about.is_node:
        return f"A node of the desk tree in {about.source}"
    if about.kind == REPORTED:
        return f"Reported in {about.source}"
    return f"{about.kind.capitalize()} on {about.source}"


def alarm_sentence(day: date | int) -> str:
    """`day` is a row's number if the rows have no dates."""
    when = f"day {day:,}" if isinstance(day, int) else day
    return f"the daily monitor raised an alarm on {when}: losses keep exceeding the forecasts"


def faults(standing: Standing) -> str:
    """The names of a failed verdict's faults, without their evidence and cures."""
    if standing.faults:
        return ", ".join(FAULT_NAMES[fault] for fault in standing.faults)
    # An older release stored the note alone, which begins with the most evident fault.
    return ((standing.leading and standing.leading.note) or "").partition("; ")[0]


def subject(book: str, model: str) -> str:
    return book if model == REPORTED else f"{book}, {model}"
