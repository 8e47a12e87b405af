"""What is wrong with a model, in sentences."""

from tailcheck.assessment.book_results import Result
from tailcheck.assessment.standings import ELIGIBILITY, Standing
from tailcheck.records import Row
from tailcheck.reports.wording import (
    RULES,
    alarm_sentence,
    counted,
    figure,
    limit_sentence,
    regime_title,
    span,
    zone_outlook,
)
from tailcheck.rules.regimes import REGIMES

ASIDES = {"missing_days": "missing", "waived": "more waived"}


def warning_sentences(standing: Standing) -> str:
    """One sentence for each thing that speaks against a model; empty if all is well."""
    clauses = []
    if verdict := standing.failed:
        days = span(verdict.block, standing.horizon, standing.days)
        clauses.append(f"{verdict.light} on {days}: {verdict.note}")
    clauses += _zone_clauses(standing.failing_zones)
    clauses += [rule_clause(row) for row in standing.broken_rules]
    clauses += [status_clause(row) for row in standing.status if not row["eligible"]]
    if standing.breaks_limit:
        clauses.append(limit_sentence(standing.limits[-1]))
    if standing.alarm_day is not None:
        clauses.append(alarm_sentence(standing.alarm_day))
    return " ".join(f"{clause[0].upper()}{clause[1:]}." for clause in clauses)


def _zone_clauses(zones: list[Row]) -> list[str]:
    """Regimes that count alike share a clause."""
    alike: dict[tuple[str, float, str], list[Row]] = {}
    for row in zones:
        alike.setdefault((row["zone"], row["exceptions"], zone_outlook(row)), []).append(row)
    clauses = []
    for (zone, count, outlook), rows in alike.items():
        first, regimes = rows[0], ", ".join(map(consequence, rows))
        aside = "".join(f"; {first[k]:.0f} {text}" for k, text in ASIDES.items() if first[k])
        clauses.append(
            f"zone {zone} with {counted(count, 'exception')} in {first['days']} days "
            f"({regimes}{aside}); {outlook}"
        )
    return clauses


def consequence(zone: Row) -> str:
    regime = REGIMES[zone["regime"]]
    text = regime.title
    if zone.get("multiplier"):
        text += f" multiplier {zone['multiplier']:.2f}"
    if zone.get("stressed_multiplier") not in (None, zone.get("multiplier")):
        text += f" and {zone['stressed_multiplier']:.2f} on stressed VaR"
    if regime.if_amber:
        text += f": {regime.if_amber}"
    return text


def rule_clause(row: Result) -> str:
    if row.test == ELIGIBILITY:
        return f"under FRTB the model is {row.note}"
    return f"{RULES[row.test]} is {row.light} at {figure(row.statistic)}"


def status_clause(row: Row) -> str:
    return (
        f"under {regime_title(row['regime'])} the desk is on the standardised approach after "
        f"{row['quarter']} ({row['note'] or 'P&L attribution is red'})"
    )
