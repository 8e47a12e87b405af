"""Standings on the terminal."""

from collections.abc import Sequence

from tailcheck.reports.content import Row
from tailcheck.reports.standings import Standing
from tailcheck.reports.summary import advice_sentence, headline, recommendations, whole_bank
from tailcheck.reports.terminal import say, show_rows
from tailcheck.reports.wording import outlook, probability, span
from tailcheck.rules.regimes import REGIMES

MOST_ROWS, MOST_SENTENCES = 60, 12


def show_whole_bank(standings: Sequence[Standing], bank_wide: Sequence[Row], block: str) -> None:
    if lines := whole_bank(standings, bank_wide, block):
        for line in [*lines, ""]:
            say(line)


def _zone(standing: Standing, regime: str) -> str | None:
    for row in standing.zones:
        if row["regime"] == regime and row["zone"]:
            multiplier = f" {row['multiplier']:.2f}" if row.get("multiplier") else ""
            return f"{row['zone']} ({row['exceptions']:.0f}){multiplier}"
    return None


def show_standings(standings: Sequence[Standing], block: str) -> None:
    is_bank = len({s.book for s in standings if s.p_adjusted is not None}) > 1
    gravest = sorted(standings, key=lambda standing: standing.urgency)
    shown = standings if len(standings) <= MOST_ROWS else gravest[:MOST_ROWS]
    columns: dict[str, list[object]] = {
        "book": [s.book for s in shown],
        "model": [s.model for s in shown],
        "last day": [s.last for s in shown],
        "verdict": [s.verdict or "n/a" for s in shown],
        "p": [probability(s.p_value) for s in shown],
        "adjusted": [
            probability(s.p_adjusted) + " !" * s.is_flagged if is_bank else None for s in shown
        ],
        **{regime: [_zone(s, regime) for s in shown] for regime in REGIMES},
        "desk": [s.desk if s.is_desk else None for s in shown],
        "attribution": [s.attribution for s in shown],
    }
    filled = {name: values for name, values in columns.items() if any(values)}
    show_rows(list(filled), zip(*filled.values(), strict=True))
    if len(shown) < len(standings):
        say(f"These are the gravest {len(shown)} of {len(standings):,}.")
    say("")
    say(f"{headline(standings)} Verdicts rest on {span(block)}.")
    if len(standings) == 1 and (zone := standings[0].worst_zone) and zone["zone"] == "green":
        say(f"The zone is green: {outlook(zone)}.")
    failures = [standing for standing in gravest if standing.sentence]
    for standing in failures[:MOST_SENTENCES]:
        say(f"- {standing.book}, {standing.model}. {standing.sentence}")
    if len(failures) > MOST_SENTENCES:
        say(f"- and {len(failures) - MOST_SENTENCES:,} more")


def show_advice(standings: Sequence[Standing]) -> None:
    """The best-scoring model that passes, and its forecast for the next day."""
    every = recommendations(standings)
    if every:
        say("")
        say("Recommended models:")
    for advice in every[:MOST_SENTENCES]:
        say(f"- {advice.book}: {advice_sentence(advice)}.")
    if len(every) > MOST_SENTENCES:
        say(f"- and {len(every) - MOST_SENTENCES:,} more, in the report")
