"""The sentences that sum up all the standings."""

from collections import Counter
from collections.abc import Sequence

from tailcheck.assessment.actions import Actions, Challenge, Recommendation, adjusted_desks
from tailcheck.assessment.nodes import SuspectDependence
from tailcheck.assessment.standings import Standing
from tailcheck.records import REPORTED, Row
from tailcheck.records.lights import AMBER_AT, FAILING
from tailcheck.reports.wording import counted, figure, percent, probability, regime_title, subject
from tailcheck.rules.regimes import LEVEL
from tailcheck.rules.scope import NOT_APPLIED

MOST_PARTS_NAMED = 4


def whole_bank(standings: Sequence[Standing], bank_wide: Sequence[Row], block: str) -> list[str]:
    """Sentences on the desks taken together; none unless there are several."""
    desks = adjusted_desks(standings)
    if not desks:
        return []
    flagged, failing = sum(s.is_flagged for s in desks), sum(s.verdict in FAILING for s in desks)
    noun = "desk" if len({s.book for s in desks}) == len(desks) else "desk model"
    lines = [
        f"{flagged:,} of {counted(len(desks), noun)} {'is' if flagged == 1 else 'are'} flagged "
        f"after adjustment for their number. {failing:,} {'is' if failing == 1 else 'are'} "
        f"amber or red; chance alone would give {round(AMBER_AT * len(desks), 1):g}."
    ]
    rows = [row for row in bank_wide if row["block"] == block and row["light"]]
    for row in rows:
        which = f" of {row['origin']}, {row['model']}" if len(rows) > 1 else ""
        p_value = probability(row["p_finite"])
        lines.append(f"All desks{which} together (multi_desk) are {row['light']}, p {p_value}.")
    return lines


def headline(standings: Sequence[Standing]) -> str:
    """The nodes of a tree repeat their desks' days, so they are counted apart."""
    judged = [s for s in standings if not (s.is_challenger or s.closed)]
    desks, nodes = [s for s in judged if not s.is_node], [s for s in judged if s.is_node]
    if not nodes:
        return _lights(desks)
    return " ".join(_lights(group, is_alone=False) for group in (desks, nodes) if group)


def dependence_sentence(suspect: SuspectDependence) -> str:
    *others, last = suspect.parts
    parts = f"{', '.join(others)} and {last}"
    if len(suspect.parts) > MOST_PARTS_NAMED:
        parts = f"its {len(suspect.parts):,} tested parts"
    node = subject(suspect.node.book, suspect.node.model)
    return f"{node}: the sum fails while {parts} pass, so their dependence is the suspect."


def _lights(standings: Sequence[Standing], is_alone: bool = True) -> str:
    """A green verdict must not hide a broken rule or an alarm."""
    verdicts = _verdicts(standings, is_alone)
    others = sum(s.has_warning and s.verdict not in FAILING for s in standings)
    if not others:
        return verdicts
    if len(standings) == 1:
        return f"{verdicts} There are other warnings."
    more = " more" if any(s.verdict in FAILING for s in standings) else ""
    verb = "has" if others == 1 else "have"
    return f"{verdicts} {others:,}{more} {verb} other warnings."


def _verdicts(standings: Sequence[Standing], is_alone: bool) -> str:
    lights = Counter(standing.verdict for standing in standings)
    failing, judged = lights["amber"] + lights["red"], len(standings) - lights[None]
    one_each = len({s.book for s in standings if s.is_desk}) == len(standings)
    noun = "desk" if standings and one_each else "model"
    if any(s.is_node for s in standings):
        noun = "node" if one_each else "node model"
    elif not (is_alone or one_each):
        noun = "desk model"
    if not judged:
        return "There is no verdict." if is_alone else f"No {noun} has a verdict."
    if len(standings) == 1 and is_alone:
        return f"The verdict is {standings[0].verdict}."
    text = f"{counted(judged, noun)} {'passes' if judged == 1 else 'pass'} the verdict"
    if failing:
        parts = ", ".join(
            f"{lights[light]:,} {light}" for light in ("red", "amber") if lights[light]
        )
        verb = "fails" if failing == 1 else "fail"
        text = f"{failing:,} of {counted(judged, noun)} {verb} the verdict: {parts}"
    return text + (f"; {lights[None]:,} more cannot be judged." if lights[None] else ".")


def exceptions_sentence(actions: Actions) -> str:
    if not actions.is_dated:
        return "The rows have no dates, so there are no deadlines."
    count = f"{len(actions.exceptions):,}" if actions.exceptions else "None"
    counted_at = {row.get("level") or LEVEL for row in actions.zones} or {LEVEL}
    levels = sorted({day.level for day in actions.exceptions} or counted_at, reverse=True)
    text = f"{count} at {' or '.join(map(percent, levels))} up to five business days old."
    if actions.unexplained:
        text += f" Still unexplained: {counted(actions.unexplained, 'earlier one')}."
    return text


def zones_sentence(actions: Actions) -> str:
    """Regimes that count alike share a clause."""
    alike: dict[str, list[str]] = {}
    for regime in dict.fromkeys(row["regime"] for row in actions.zones):
        lights = [row["zone"] for row in actions.zones if row["regime"] == regime]
        counts = ", ".join(f"{lights.count(z):,} {z}" for z in dict.fromkeys(lights))
        alike.setdefault(counts, []).append(regime_title(regime))
    clauses = [f"{' and '.join(titles)}: {counts}." for counts, titles in alike.items()]
    if clauses and actions.has_tree:
        clauses[0] = f"Desks under {clauses[0]}"
    if tops := dict.fromkeys(row["book"] for row in actions.top_zones):
        clauses.insert(0, f"Capital is held at the top of the tree: {', '.join(tops)}.")
    text = " ".join(clauses) or f"No {'desk' if actions.has_tree else 'record'} has a zone."
    return " ".join([text, *_unapplied_sentences(actions.unapplied)])


def _unapplied_sentences(zones: Sequence[Row]) -> list[str]:
    """Regimes that fail for one reason share a sentence."""
    sentences = []
    for note in dict.fromkeys(row["note"] for row in zones):
        rows = [row for row in zones if row["note"] == note]
        titles = " or ".join(dict.fromkeys(regime_title(row["regime"]) for row in rows))
        books = list(dict.fromkeys(row["book"] for row in rows))
        which = ", ".join(books) if len(books) <= MOST_PARTS_NAMED else counted(len(books), "book")
        sentences.append(f"No count under {titles} for {which}: {note.removeprefix(NOT_APPLIED)}.")
    return sentences


def advice_sentence(advice: Recommendation) -> str:
    best = advice.best
    text = "keep its own model" if best.model == REPORTED else f"use {best.model}"
    if best.is_challenger:
        text += ", our challenger"
        if not advice.has_vectors:
            text += ", which cannot know of changed positions"
    if best.ahead and (figures := _next_figures(best.ahead)):
        text += f"; next {', '.join(figures)}"
    return f"{text}. Reason: {best.recommended_because}"


def challenge_sentence(challenge: Challenge) -> str:
    own, rival = challenge
    text = (
        f"under {regime_title(own['regime'])}, {counted(rival['exceptions'], 'exception')} in "
        f"{counted(rival['days'], 'day')} instead of {own['exceptions']:,.0f}"
    )
    if figure(rival["capital"]) and figure(own["capital"]):
        text += f", and capital of {figure(rival['capital'])} instead of {figure(own['capital'])}"
    return text


def _next_figures(ahead: Row) -> list[str]:
    """At most two are quoted, so the VaR at 97.5% only stands in for another."""
    labels = {"var_99": "VaR 99%", "var_975": "VaR 97.5%", "es_975": "ES 97.5%"}
    known = [column for column in labels if ahead[column] is not None]
    if len(known) == len(labels):
        known.remove("var_975")
    return [f"{labels[column]} {figure(ahead[column])}" for column in known]
