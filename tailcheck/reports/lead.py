"""The one sentence with which a report opens."""

from collections.abc import Sequence

from tailcheck.assessment.actions import Actions
from tailcheck.assessment.standings import Standing
from tailcheck.records import Row
from tailcheck.records.lights import FAILING, severity
from tailcheck.reports.wording import counted

MOST_CLAUSES = 3


def lead_sentence(standings: Sequence[Standing], actions: Actions) -> str:
    """The gravest facts: a broken limit, the top of the tree, the verdicts and then the rules."""
    live = [s for s in standings if not (s.is_challenger or s.closed)]
    desks = [s for s in live if s.is_desk and not s.is_node]
    clauses = _limit_clauses(live) + _top_clauses(actions)
    if len({s.book for s in desks}) > 1:
        clauses += _bank_clauses(desks, actions)
    elif desks:
        clauses.append(_desk_clause(desks, actions))
    ours = [s for s in live if not s.is_desk]
    binding = [s for s in ours if s.limits and s.limits[-1]["binding"]]
    if binding and len({s.book for s in live}) == 1:
        return _fund_sentence(binding[0])
    if ours:
        clauses.append(_models_clause(ours))
    if not clauses:
        return "There is no verdict on any desk."
    *others, last = clauses[:MOST_CLAUSES]
    return f"{', '.join(others)}, and {last}." if others else f"{last}."


def _fund_sentence(binding: Standing) -> str:
    """A fund answers for the model that binds it, however its other models fare."""
    limit = f"uses {binding.limits[-1]['utilisation']:.1%} of"
    if binding.breaks_limit:
        limit = "is beyond"
    verdict = "fails the verdict" if binding.verdict in FAILING else "passes the verdict"
    if not binding.verdict:
        verdict = "has no verdict"
    if zone := _worst(binding.failing_zones):
        verdict += f" and is in the {zone['zone']} zone"
    elif binding.verdict == "green" and (binding.failed or binding.alarm):
        verdict += " but has other warnings"
    return f"{binding.book} {limit} its VaR limit, and its model {binding.model} {verdict}."


def _limit_clauses(standings: Sequence[Standing]) -> list[str]:
    funds = list(dict.fromkeys(s.book for s in standings if s.breaks_limit))
    if len(funds) > 1:
        return [f"{len(funds):,} funds are beyond their VaR limits"]
    return [f"{fund} is beyond its VaR limit" for fund in funds]


def _top_clauses(actions: Actions) -> list[str]:
    zone = _worst([row for row in actions.top_zones if row["zone"]])
    if not zone:
        return []
    text = f"{zone['book']} is in the {zone['zone']} zone"
    if any(s.book == zone["book"] for s in actions.failing_nodes):
        text += f" {'but' if zone['zone'] == 'green' else 'and'} fails the verdict"
    return [text]


def _bank_clauses(desks: Sequence[Standing], actions: Actions) -> list[str]:
    """A desk counts once, whatever the number of its models."""
    names, judged = {s.book for s in desks}, {s.book for s in desks if s.verdict}
    failing = len(names & {s.book for s in actions.failing})
    verb = "fails" if failing == 1 else "fail"
    clauses = [f"{failing:,} of {counted(len(judged), 'desk')} {verb} the verdict"]
    if not judged:
        clauses = [f"0 of {len(names):,} desks can be judged"]
    elif actions.is_bank:
        clauses[0] += " beyond chance"
    barred = names & {s.book for s in actions.barred}
    worst = next((row["zone"] for row in actions.zones if row["zone"] in FAILING), None)
    in_worst = names & {row["book"] for row in actions.zones if row["zone"] == worst}
    for books, state in ((barred, "off the internal model"), (in_worst, f"in the {worst} zone")):
        if books:
            verb = "is" if len(books) == 1 else "are"
            clauses.append(f"{counted(len(books), 'desk')} {verb} {state}")
    return clauses


def _desk_clause(models: Sequence[Standing], actions: Actions) -> str:
    """A green verdict must not hide a zone, a broken rule or an alarm."""
    book, judged = models[0].book, [s for s in models if s.verdict]
    failing = sum(s.verdict in FAILING for s in judged)
    text = f"{book} {'fails' if failing else 'passes'} the verdict"
    if not judged:
        text = f"{book} has no verdict"
    elif 0 < failing < len(judged):
        text += f" with {failing} of its {len(judged)} models"
    zone = _worst([row for row in actions.zones if row["book"] == book])
    joint = "but" if judged and not failing else "and"
    if any(s.is_out for s in models):
        return f"{text} {joint} is off the internal model"
    if zone and zone["zone"] in FAILING:
        return f"{text} {joint} is in the {zone['zone']} zone"
    if not failing and any(s.has_warning for s in models):
        return f"{text} {joint} has other warnings"
    return f"{text} {'but' if failing else 'and'} is in the green zone" if zone else text


def _models_clause(models: Sequence[Standing]) -> str:
    """Of trial models, what matters is whether each book has one that passes."""
    books = list(dict.fromkeys(s.book for s in models))
    judged, passing = [s for s in models if s.verdict], [s for s in models if s.verdict == "green"]
    if len(books) > 1:
        sound, known = len({s.book for s in passing}), len({s.book for s in judged})
        if not known:
            return f"0 of {len(books):,} books can be judged"
        verb = "has" if sound == 1 else "have"
        return f"{sound:,} of {counted(known, 'book')} {verb} a model that passes the verdict"
    if not judged:
        return f"{books[0]} has no verdict"
    if len(models) == 1:
        text = f"{books[0]} {'passes' if passing else 'fails'} the verdict with {models[0].model}"
        return f"{text} but has other warnings" if passing and models[0].has_warning else text
    verb = "passes" if len(passing) == 1 else "pass"
    text = f"{len(passing)} of {counted(len(judged), 'model')} of {books[0]} {verb} the verdict"
    best = next((s.model for s in passing if s.recommended_because), None)
    return f"{text}, with {best} as the one to use" if best else text


def _worst(zones: Sequence[Row]) -> Row | None:
    return max(zones, key=lambda row: severity(row["zone"]), default=None)
