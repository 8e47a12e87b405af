"""Where each model stands today."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date

import numpy as np

from tailcheck.backtests.blocks import LAST_YEAR
from tailcheck.backtests.monitoring import Restart, restart_periods
from tailcheck.backtests.registry import VERDICT
from tailcheck.records import REPORTED, Record
from tailcheck.records.lights import AMBER_AT, FAILING, is_flagged, severity
from tailcheck.reports.content import BookResults, Result, Row
from tailcheck.reports.wording import RULES, alarm_sentence, counted, figure, probability, span

# The views that a summary reads, and those of which it reads only the last day.
SUMMARISED = ("backtests", "monitoring", "bank_wide")
SUMMARISED_DAY = ("frtb_history",)


@dataclass(frozen=True)
class Standing:
    """`zone`, `desk` and `attribution` are the FRTB lights. `sentence` is empty if all is well."""

    book: str
    model: str
    is_desk: bool
    first: date | None
    last: date | None
    days: int
    verdict: str | None
    p_value: float | None
    p_adjusted: float | None
    zone: str | None
    exceptions: int | None
    desk: str | None
    attribution: str | None
    alarm: bool
    sentence: str

    @property
    def is_flagged(self) -> bool:
        """Whether the desk stands out among all those of its file."""
        return is_flagged(self.p_adjusted, self.verdict)

    @property
    def worst_light(self) -> int:
        return max(map(severity, (self.verdict, self.zone, self.desk, self.attribution)))

    @property
    def urgency(self) -> tuple[int, bool, float]:
        """Sorts the gravest first."""
        return -self.worst_light, not self.sentence, 1.0 if self.p_value is None else self.p_value


def standings_of(book: BookResults, block: str, restart: Restart) -> list[Standing]:
    """`block` is the one whose verdict leads."""
    return [_standing(book, record, block, restart) for record in book.records]


def _standing(book: BookResults, record: Record, block: str, restart: Restart) -> Standing:
    alarm = book.days("monitoring", record.model).get("alarm", np.zeros(1, bool))
    verdict = book.result(record.model, block, VERDICT)
    recent = book.result(record.model, LAST_YEAR, VERDICT)
    rules = {rule: book.result(record.model, LAST_YEAR, rule) for rule in RULES}
    zone, desk, spearman, ks = map(_light, rules.values())
    count = rules["frtb_zone"].statistic if rules["frtb_zone"] else None

    failed = [row for row in (verdict, recent) if row and row.light in FAILING][:1]
    clauses = [
        f"{row.light} on {span(row.block, book.about.horizon, len(record))}: {row.note}"
        for row in failed
    ]
    clauses += [_rule_clause(row) for row in rules.values() if row and row.light in FAILING]
    if alarm[-1]:
        periods = restart_periods(record, restart)
        day = int(np.argmax(alarm & (periods == periods[-1])))
        clauses.append(alarm_sentence(record.dates[day].item() or f"day {day + 1:,}"))
    return Standing(
        book=record.book,
        model=record.model,
        is_desk=book.about.kind == REPORTED,
        first=record.dates[0].item(),
        last=record.dates[-1].item(),
        days=len(record),
        verdict=_light(verdict),
        p_value=verdict.p_finite if verdict else None,
        p_adjusted=verdict.p_adjusted if verdict else None,
        zone=zone,
        exceptions=None if count is None else int(count),
        desk=desk,
        attribution=book.days("frtb_history", record.model)["pla_light"][-1]
        if spearman or ks
        else None,
        alarm=bool(alarm[-1]),
        sentence=" ".join(f"{clause[0].upper()}{clause[1:]}." for clause in clauses),
    )


def _light(row: Result | None) -> str | None:
    return row.light if row else None


def _rule_clause(row: Result) -> str:
    if row.test == "frtb_zone":
        exceptions = counted(row.statistic or 0, "exception")
        return f"Basel zone {row.light} with {exceptions} in {row.n} days ({row.note})"
    if row.test == "frtb_desk":
        return f"the desk is {row.note}"
    return f"{RULES[row.test]} is {row.light} at {figure(row.statistic)}"


def whole_bank(standings: Sequence[Standing], bank_wide: Sequence[Row], block: str) -> list[str]:
    """Sentences on the desks taken together; none unless there are several."""
    desks = [s for s in standings if s.p_adjusted is not None]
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
    others = sum(bool(s.sentence) and s.verdict not in FAILING for s in standings)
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
