"""The sentences that sum up all the standings."""

import math
from collections import Counter, defaultdict
from collections.abc import Sequence
from datetime import date
from typing import NamedTuple

from tailcheck.assessment.standings import Standing
from tailcheck.records import REPORTED, Row
from tailcheck.records.lights import AMBER_AT, FAILING
from tailcheck.reports.wording import counted, figure, probability


def whole_bank(standings: Sequence[Standing], bank_wide: Sequence[Row], block: str) -> list[str]:
    """Sentences on the desks taken together; none unless there are several."""
    desks = [s for s in standings if s.p_adjusted is not None and not s.is_challenger]
    if len({s.book for s in desks}) < 2:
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
        which = f" of {row['origin']}, {row['model']}" * (len(rows) > 1)
        p_value = probability(row["p_finite"])
        lines.append(f"All desks{which} together (multi_desk) are {row['light']}, p {p_value}.")
    return lines


def headline(standings: Sequence[Standing]) -> str:
    """A green verdict must not hide a broken rule or an alarm."""
    standings = [standing for standing in standings if not standing.is_challenger]
    others = sum(s.has_warning and s.verdict not in FAILING for s in standings)
    if not others:
        return _verdicts(standings)
    if len(standings) == 1:
        return f"{_verdicts(standings)} There are other warnings."
    more = " more" * any(s.verdict in FAILING for s in standings)
    verb = "has" if others == 1 else "have"
    return f"{_verdicts(standings)} {others:,}{more} {verb} other warnings."


def _verdicts(standings: Sequence[Standing]) -> str:
    lights = Counter(standing.verdict for standing in standings)
    failing, judged = lights["amber"] + lights["red"], len(standings) - lights[None]
    one_each = len({s.book for s in standings if s.is_desk}) == len(standings)
    noun = "desk" if standings and one_each else "model"
    if not judged:
        return "There is no verdict."
    if len(standings) == 1:
        return f"The verdict is {standings[0].verdict}."
    text = f"{counted(judged, noun)} {'passes' if judged == 1 else 'pass'} the verdict"
    if failing:
        parts = ", ".join(
            f"{lights[light]:,} {light}" for light in ("red", "amber") if lights[light]
        )
        verb = "fails" if failing == 1 else "fail"
        text = f"{failing:,} of {counted(judged, noun)} {verb} the verdict: {parts}"
    return text + (f"; {lights[None]:,} more cannot be judged." if lights[None] else ".")


def register_of(standings: Sequence[Standing]) -> list[Row]:
    """The desks' 99% exceptions in the window: the unexplained first, and the latest first."""
    rows = [row for s in standings if s.is_desk for row in s.exceptions]
    return sorted(rows, key=lambda row: (is_explained(row), -(row["date"] or date.min).toordinal()))


def is_explained(row: Row) -> bool:
    return bool(row["cause"] or row["comment"] or row["waived"])


class Advice(NamedTuple):
    """`model` is the best-scoring one whose verdict is green, if there is any."""

    book: str
    model: Standing | None


def recommendations(standings: Sequence[Standing]) -> list[Advice]:
    """For each book that has a choice of models, or a next forecast."""
    by_book = defaultdict(list)
    for standing in standings:
        by_book[standing.book].append(standing)
    return [
        Advice(book, min((s for s in own if s.verdict == "green"), key=_by_rank, default=None))
        for book, own in by_book.items()
        if len(own) > 1 or own[0].ahead
    ]


def _by_rank(standing: Standing) -> float:
    return standing.rank or math.inf


def advice_sentence(advice: Advice) -> str:
    if not (best := advice.model):
        return "no model passes the verdict"
    text = "keep its own model" if best.model == REPORTED else f"use {best.model}"
    text += ", our challenger, which cannot know of changed positions" * best.is_challenger
    figures = {"VaR 99%": "var_99", "VaR 97.5%": "var_975", "ES 97.5%": "es_975"}
    shown = [
        f"{label} {figure(best.ahead[c])}"
        for label, c in figures.items()
        if best.ahead and best.ahead[c] is not None
    ]
    return text + f"; next {', '.join(shown[::2] if len(shown) == 3 else shown)}" * bool(shown)
