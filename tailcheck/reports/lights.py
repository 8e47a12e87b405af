"""The summary on the terminal, in 80 columns: what needs action, and then every model."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from itertools import groupby
from operator import itemgetter

from tailcheck.assessment.actions import Actions, Recommendation, actions_of
from tailcheck.assessment.nodes import in_tree_order
from tailcheck.assessment.standings import Standing
from tailcheck.records import REPORTED, Row
from tailcheck.reports.columns import narrowest
from tailcheck.reports.summary import (
    advice_sentence,
    challenge_sentence,
    dependence_sentence,
    exceptions_sentence,
    headline,
    whole_bank,
    zones_sentence,
)
from tailcheck.reports.terminal import SUMMARY_WIDTH, say, say_wrapped, show_table
from tailcheck.reports.warnings import warning_sentences
from tailcheck.reports.wording import (
    faults,
    figure,
    limit_sentence,
    percent,
    probability,
    span,
    subject,
    zone_outlook,
)

MOST_ROWS, MOST_ITEMS = 60, 12
FIGURES = ("statistic", "p_value", "p_finite")


def show_summary(standings: Sequence[Standing], bank_wide: Sequence[Row], block: str) -> None:
    for line in whole_bank(standings, bank_wide, block):
        say_wrapped(line)
    say_wrapped(f"{headline(standings)} Verdicts rest on {span(block)}.")
    actions = actions_of(standings)
    _exceptions(actions)
    _zones(actions)
    show_limits(actions.limits)
    _items("Off the internal model:", [subject(s.book, s.model) for s in actions.barred])
    if actions.is_bank and actions.failing:
        lines = [f"{subject(s.book, s.model)}: {faults(s)}." for s in actions.failing]
        _items("Flagged desks:", lines)
    lines = [f"{subject(s.book, s.model)}: {faults(s)}." for s in actions.failing_nodes]
    _items("Nodes that fail:", lines)
    _items("Where the parts pass:", list(map(dependence_sentence, actions.suspects)))
    show_advice(actions.advice)
    _items(
        "What the challenger would have had:",
        [f"{c.own['book']}: {challenge_sentence(c)}." for c in actions.challenges],
    )
    _standings(standings, actions.is_bank)
    gravest = sorted(standings, key=lambda standing: standing.urgency)
    _items(
        "What is wrong:",
        [f"{subject(s.book, s.model)}. {warning_sentences(s)}" for s in gravest if s.has_warning],
    )


def show_limits(rows: Sequence[Row]) -> None:
    lines = [f"{subject(row['book'], row['model'])}: {limit_sentence(row)}." for row in rows]
    _items("VaR limits:", lines)


def show_advice(advice: Sequence[Recommendation]) -> None:
    _items("Recommended models:", [f"{a.best.book}: {advice_sentence(a)}." for a in advice])


def _items(title: str, lines: Sequence[str]) -> None:
    if lines:
        say("")
        say(title)
    for line in lines[:MOST_ITEMS]:
        say_wrapped(f"- {line}", "  ")
    if len(lines) > MOST_ITEMS:
        say(f"- and {len(lines) - MOST_ITEMS:,} more, in the report")


def _table(columns: Mapping[str, Sequence[object]], spare: Sequence[str], most: int) -> None:
    """Empty columns go, and then the `spare` ones in turn until the rest fit."""
    count = len(columns["book"])
    shown = {name: values[:most] for name, values in columns.items() if any(values[:most])}
    if set(columns["model"]) == {REPORTED}:
        del shown["model"]
    for name in spare:
        if narrowest(list(shown), list(zip(*shown.values(), strict=True))) > SUMMARY_WIDTH:
            shown.pop(name, None)
    if shown:
        show_table(list(shown), list(zip(*shown.values(), strict=True)))
    if count > most:
        say(f"These are the gravest {most} of {count:,}.")


def _exceptions(actions: Actions) -> None:
    if not actions.is_dated:
        return
    say("")
    say_wrapped(f"New exceptions: {exceptions_sentence(actions)}")
    days = actions.exceptions
    is_mixed = len({day.level for day in days}) > 1
    columns: dict[str, list[object]] = {
        "book": [day.book for day in days],
        "model": [day.model for day in days],
        "date": [new.day for new in days],
        "P&L": [day.kinds if day.is_desk else None for day in days],
        "level": [percent(day.level) if is_mixed else None for day in days],
        "x VaR": [day.times_var and f"{day.times_var:.2f}" for day in days],
        "notify by": [day.notify_by for day in days],
        "cause": [("given" if d.is_explained else "open") if d.is_desk else None for d in days],
    }
    _table(columns, ["P&L"], MOST_ITEMS)
    _items(
        "Their drivers:",
        [f"{subject(d.book, d.model)}, {d.day}: {d.drivers}." for d in days if d.drivers],
    )


def _zones(actions: Actions) -> None:
    if not ((rows := actions.pressing_zones) or actions.unapplied):
        return
    say("")
    say_wrapped(f"Zones and capital. {zones_sentence(actions)}")
    if not rows:
        return
    columns: dict[str, list[object]] = {
        **{name: [row[name] for row in rows] for name in ("book", "model", "regime")},
        "zone": [_zone(row) for row in rows],
        "capital": [figure(row.get("capital")) for row in rows],
        "for exceptions": [figure(row.get("capital_from_exceptions") or None) for row in rows],
    }
    _table(columns, ["for exceptions"], max(MOST_ITEMS, len(actions.top_zones)))
    if len({(row["book"], row["model"]) for row in (*actions.zones, *rows)}) == 1 and (
        rows[0]["zone"] == "green"
    ):
        say_wrapped(f"The zone is green: {zone_outlook(rows[0])}.")


def _zone(row: Row | None, with_multiplier: bool = True) -> str | None:
    if not (row and row["zone"]):
        return None
    multiplier = f" {row['multiplier']:.2f}" if with_multiplier and row.get("multiplier") else ""
    return f"{row['zone']} ({row['exceptions']:.0f}){multiplier}"


def _adjusted(standing: Standing) -> str:
    text = "(node)" if standing.is_node else probability(standing.p_adjusted)
    return f"{text} !" if standing.is_flagged else text


def _standings(standings: Sequence[Standing], is_bank: bool) -> None:
    standings = in_tree_order(standings)
    if len(standings) > MOST_ROWS:
        standings = sorted(standings, key=lambda standing: standing.urgency)
    columns: dict[str, list[object]] = {
        "book": [s.book for s in standings],
        "model": [s.model for s in standings],
        "last day": [s.last for s in standings],
        "verdict": ["closed" if s.closed else s.verdict or "n/a" for s in standings],
        "p": [probability(s.p_value) for s in standings],
        "adjusted": [_adjusted(s) if is_bank else None for s in standings],
        "zone": [_zone(s.worst_zone, with_multiplier=False) for s in standings],
        "desk": [s.desk if s.is_desk else None for s in standings],
        "attribution": [s.attribution for s in standings],
    }
    say("")
    _table(columns, ["last day", "attribution", "desk"], MOST_ROWS)


def show_tests(rows: Sequence[Row]) -> None:
    """Rows of `backtests`, under a heading for each of several models."""
    subjects = [(key, list(own)) for key, own in groupby(rows, itemgetter("book", "model"))]
    for key, own in subjects:
        say("")
        if len(subjects) > 1:
            say_wrapped(f"{subject(*key)}:")
        show_table(
            ["test", "n", *FIGURES, "light"],
            [[r["test"], r["n"], *(r[name] for name in FIGURES), r["light"]] for r in own],
        )
        alike = defaultdict(list)
        for row in own:
            alike[row["note"]].append(row["test"])
        for note, tests in alike.items():
            if note:
                say_wrapped(f"- {', '.join(tests)}: {note}", "  ")
