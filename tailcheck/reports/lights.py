"""The summary of the standings on the terminal: what needs action, and then the models."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import groupby
from operator import itemgetter

from tailcheck.assessment.actions import Actions, actions_of, adjusted_desks
from tailcheck.assessment.nodes import in_tree_order
from tailcheck.assessment.standings import Standing
from tailcheck.backtests.blocks import ALL
from tailcheck.records import Row
from tailcheck.records.lights import AMBER_AT, severity
from tailcheck.records.makeup import SCENARIOS
from tailcheck.reports.screen import DETAIL, URGENT, USEFUL, Part, bullets, fixed, paragraph
from tailcheck.reports.summary import (
    advice_sentence,
    challenge_sentence,
    dependence_sentence,
    exceptions_sentence,
    headline,
    zones_sentence,
)
from tailcheck.reports.summary_tables import (
    exception_table,
    standing_table,
    verdict_table,
    zone_cell,
    zone_table,
)
from tailcheck.reports.supervision import supervised_models
from tailcheck.reports.terminal import say, say_wrapped, show_table
from tailcheck.reports.warnings import warning_sentences
from tailcheck.reports.wording import (
    RULES,
    counted,
    faults,
    limit_sentence,
    probability,
    span,
    subject,
    zone_outlook,
)

# With more models at fault than this, a short summary names the faults without their evidence.
MOST_WITH_EVIDENCE = 2
# With more of our own models than this, a short summary has a row for each book instead.
MOST_ROWS = 8
FIGURES = ("statistic", "p_value", "p_finite")


def summary_parts(
    standings: Sequence[Standing], bank_wide: Sequence[Row], block: str, verbose: bool = False
) -> list[Part]:
    actions, desks = actions_of(standings), _each_desk_once(standings)
    drivers = [
        f"{subject(d.book, d.model)}, {d.day}: {d.drivers}."
        for d in actions.exceptions
        if d.drivers
    ]
    advice = [f"{a.best.book}: {advice_sentence(a)}." for a in actions.advice]
    challenges = [f"{c.own['book']}: {challenge_sentence(c)}." for c in actions.challenges]
    wrong = _what_is_wrong(standings, actions, verbose)
    # In a bank, each desk at fault is named before the table of them all gets a line.
    table_rank = wrong.count if actions.is_bank else USEFUL
    if verbose or not _suits_a_grid(standings):
        table = _standings(standings if verbose else desks, actions.is_bank, table_rank)
    else:
        table = _verdict_grid(standings)
    return [
        fixed(*paragraph(_opening(desks, block))),
        _together(bank_wide, block, verbose),
        _exceptions(actions),
        bullets("Their drivers:", drivers, "driver", DETAIL),
        _zones(actions, _supervised(standings), verbose),
        limits_part(actions.limits),
        table,
        wrong,
        # Where the models are our own, which of them to use is the answer that is wanted.
        bullets(
            "Recommended models:",
            advice,
            "recommendation",
            DETAIL if actions.is_bank else URGENT,
        ),
        bullets("What the challenger would have had:", challenges, "comparison", USEFUL),
    ]


def limits_part(rows: Sequence[Row]) -> Part:
    lines = [f"{subject(row['book'], row['model'])}: {limit_sentence(row)}." for row in rows]
    return bullets("VaR limits:", lines, "limit")


def _supervised(standings: Sequence[Standing]) -> set[tuple[str, str]]:
    by_book = defaultdict(list)
    for standing in standings:
        by_book[standing.book].append(standing)
    return {(book, model) for book, own in by_book.items() for model in supervised_models(own)}


def _each_desk_once(standings: Sequence[Standing]) -> list[Standing]:
    """A desk's vectors repeat its reported VaR, which is the model that it answers for."""
    reported = {s.book for s in standings if s.model != SCENARIOS and not s.is_challenger}
    return [s for s in standings if s.model != SCENARIOS or s.book not in reported]


def _opening(standings: Sequence[Standing], block: str) -> str:
    sentences = [headline(standings)]
    if desks := adjusted_desks(standings):
        flagged = sum(s.is_flagged for s in desks)
        noun = "desk" if len({s.book for s in desks}) == len(desks) else "desk model"
        sentences.insert(
            0,
            f"{flagged:,} of {counted(len(desks), noun)} {'is' if flagged == 1 else 'are'} flagged "
            f"(!) after adjustment for their number; chance alone would make "
            f"{round(AMBER_AT * len(desks), 1):g} fail.",
        )
    spans = {span(block, s.horizon, s.days) for s in standings if s.verdict}
    if len(spans) > 1 and span(ALL) in spans:
        sentences.append(f"Verdicts rest on {min(spans)}, or all of a shorter record.")
    elif spans:
        sentences.append(f"Verdicts rest on {' or '.join(sorted(spans))}.")
    return " ".join(sentences)


def _together(bank_wide: Sequence[Row], block: str, verbose: bool) -> Part:
    rows = [row for row in bank_wide if row["block"] == block and row["light"]]
    reported = {(row["origin"], row["light"]) for row in rows if row["model"] != SCENARIOS}
    if not verbose:
        rows = [
            r for r in rows if r["model"] != SCENARIOS or (r["origin"], r["light"]) not in reported
        ]
    rows.sort(key=lambda row: -severity(row["light"]))

    def draw(count: int) -> list[str]:
        clauses = []
        for row in rows[:count]:
            which = f" of {row['origin']}" if len({r["origin"] for r in rows}) > 1 else ""
            which += f" ({row['model']})" if len({r["model"] for r in rows}) > 1 else ""
            clauses.append(f"{which} are {row['light']}, p {probability(row['p_finite'])}")
        return paragraph(f"All desks together{';'.join(clauses)}.") if clauses else []

    return Part(draw, len(rows), "joint test")


def _headed(text: str, table: Callable[[int], list[str]]) -> Callable[[int], list[str]]:
    return lambda count: ["", *paragraph(text), *table(count)]


def _exceptions(actions: Actions) -> Part:
    if not actions.is_dated:
        return fixed()
    days = actions.exceptions
    is_mixed = len({day.level for day in days}) > 1
    draw = _headed(
        f"New exceptions: {exceptions_sentence(actions)}",
        lambda count: exception_table(days[:count], is_mixed),
    )
    return Part(draw, len(days), "new exception")


def _zones(actions: Actions, supervised: set[tuple[str, str]], verbose: bool) -> Part:
    def own(rows: Sequence[Row]) -> list[Row]:
        return [row for row in rows if (row["book"], row["model"]) in supervised]

    actions = replace(actions, zones=own(actions.zones), unapplied=own(actions.unapplied))
    pressing = own(actions.pressing_zones)
    if not (pressing or actions.unapplied):
        return fixed()
    text = f"Zones and capital. {zones_sentence(actions)}"
    if len({(row["book"], row["model"]) for row in (*actions.zones, *pressing)}) == 1 and (
        pressing[0]["zone"] == "green"
    ):
        text += f" Outlook: {zone_outlook(pressing[0])}."
    # A bare zone is in the table of models.
    rows = [row for row in pressing if verbose or row.get("multiplier") or row.get("capital")]
    draw = _headed(text, lambda count: zone_table(rows[:count]))
    if not rows:
        return Part(lambda count: draw(0) if count else [], 1, "note")
    return Part(lambda count: draw(count) if count else [], len(rows), "zone")


def _standings(standings: Sequence[Standing], is_bank: bool, rank: int) -> Part:
    """All are listed in the order of the tree, and fewer by gravity."""
    gravest = sorted(standings, key=lambda standing: standing.urgency)

    def draw(count: int) -> list[str]:
        shown = in_tree_order(standings) if count == len(gravest) else gravest[:count]
        return ["", *standing_table(shown, is_bank)] if count else []

    return Part(draw, len(gravest), "model", rank)


def _suits_a_grid(standings: Sequence[Standing]) -> bool:
    """Whether these are many of our own models, on several books that each may have several."""
    if any(s.is_desk for s in standings) or len(standings) <= MOST_ROWS:
        return False
    return 1 < len({s.book for s in standings}) < len(standings)


def _verdict_grid(standings: Sequence[Standing]) -> Part:
    """Books by models, the gravest book first."""
    books = list(dict.fromkeys(s.book for s in sorted(standings, key=lambda s: s.urgency)))

    def draw(count: int) -> list[str]:
        return ["", *verdict_table(standings, books[:count])] if count else []

    return Part(draw, len(books), "book")


def _what_is_wrong(standings: Sequence[Standing], actions: Actions, verbose: bool) -> Part:
    warned = sorted((s for s in standings if s.has_warning), key=lambda s: s.urgency)
    suspects = {(own.node.book, own.node.model): own for own in actions.suspects}
    desks = {(s.book, s.model) for s in _each_desk_once(standings)}
    failing = {
        s.book for s in warned if s.failed and (s.book, s.model) in desks and not s.is_challenger
    }
    items = []
    for own in warned:
        name, suspect = subject(own.book, own.model), suspects.get((own.book, own.model))
        if verbose:
            items.append(f"{name}. {warning_sentences(own)}")
            items += [dependence_sentence(suspect)] if suspect else []
        elif suspect:
            items.append(dependence_sentence(suspect))
        elif own.book in failing and (own.book, own.model) not in desks:
            continue  # that a desk's vectors fail is no news if its reported VaR does
        elif clauses := _clauses(
            own, (own.book, own.model) in desks, len(warned) <= MOST_WITH_EVIDENCE
        ):
            items.append(f"{name}: {'; '.join(clauses)}.")
    return bullets("What is wrong:", items, "finding")


def _clauses(own: Standing, has_row: bool, with_evidence: bool) -> list[str]:
    """Among many, a finding names its light, since the table may have no room for its row."""
    clauses = []
    if failed := own.failed:
        why = failed.note if with_evidence else faults(replace(own, leading=failed))
        is_in_table = has_row and with_evidence and failed == own.leading
        days = "" if failed == own.leading else f" on {span(failed.block, own.horizon, own.days)}"
        clauses.append(f"{why}" if is_in_table else f"{failed.light}{days} for {why}")
    if with_evidence and own.worst_zone in own.failing_zones and own.worst_zone:
        clauses.append(f"of its exceptions, {zone_outlook(own.worst_zone)}")
    elif own.failing_zones and not failed:
        clauses.append(f"zone {zone_cell(own.worst_zone, with_multiplier=False)}")
    clauses += [f"{RULES[row.test]} is {row.light}" for row in own.broken_rules]
    if own.is_out:
        clauses.append("off the internal model")
    if own.alarm_day is not None:
        day = f"day {own.alarm_day:,}" if isinstance(own.alarm_day, int) else own.alarm_day
        clauses.append(f"alarm on {day}")
    return clauses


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
