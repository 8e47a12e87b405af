"""A model's finding in three parts: what is wrong, the evidence, and what to do."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import zip_longest

from tailcheck.assessment.book_results import Result
from tailcheck.assessment.standings import ELIGIBILITY, Standing
from tailcheck.backtests.diagnosis import FAULT_NAMES, Fault, split_faults
from tailcheck.reports.exception_days import unexplained_days
from tailcheck.reports.warnings import consequence, rule_clause, status_clause
from tailcheck.reports.wording import (
    alarm_sentence,
    counted,
    limit_sentence,
    percent,
    probability,
    span,
)
from tailcheck.rules.regimes import LEVEL, REGIMES

# What is wrong, and what to do where the verdict gives no factor.
FAULTS = {
    Fault.TOO_MANY_EXCEPTIONS: ("losses exceed VaR too often", "find out why VaR is too low"),
    Fault.TOO_FEW_EXCEPTIONS: ("losses exceed VaR too seldom", "find out why VaR is too high"),
    Fault.CLUSTERING: ("exceptions come in clusters", "make the volatility estimate react faster"),
    Fault.TAIL_TOO_THIN: ("the model's tail is too thin", "give the model a heavier tail"),
    Fault.ES_TOO_LOW: ("ES is too low", "review how ES is estimated"),
    Fault.POOR_TRACKING: (
        "VaR does not track volatility",
        "make VaR follow the P&L's recent volatility",
    ),
}
_DETAIL = re.compile(r" \((.*)\)(?:, which .* would cure)?|: (.*)")
_FACTOR = re.compile(
    r"(VaR at \S+|ES) should have been (\S+) times as large"
    r"(?: \(90% interval (\S+) (?:to (\S+)|and above)\))?"
)
_BASIS = re.compile(r", judging from (VaR and ES|VaR exceptions alone)")


@dataclass
class ModelFinding:
    """Each part is a list of clauses. Nothing is `wrong` with a model that passes."""

    standing: Standing
    wrong: list[str] = field(default_factory=list)
    evidence: list[str] = field(default_factory=list)
    steps: list[str] = field(default_factory=list)


def finding_of(standing: Standing, is_supervised: bool) -> ModelFinding:
    finding = ModelFinding(standing)
    _add_verdict(finding)
    _add_zones(finding, is_supervised)
    _add_rules(finding)
    if is_supervised and (days := unexplained_days(standing)):
        finding.steps.append(f"record the cause of {counted(days, 'exception')} in the register")
    if standing.closed:
        finding.steps = [f"nothing, since it was closed on {standing.closed}"]
    return finding


def tested_days(row: Result, standing: Standing) -> str:
    """What a result rests on, which is less than its block's name says if the record is short."""
    days = span(row.block, standing.horizon, standing.days)
    if days == "the whole record":
        return f"{days} of {counted(standing.days, 'day' if standing.horizon == 1 else 'period')}"
    return days


def _add_verdict(finding: ModelFinding) -> None:
    standing = finding.standing
    leading, failed = standing.leading, standing.failed
    for row in filter(None, dict.fromkeys((leading, failed))):
        days = tested_days(row, standing)
        if row.light:
            p_value = probability(row.p_finite)
            p_value = p_value.replace("<", "<\xa0") if "<" in p_value else f"=\xa0{p_value}"
            finding.evidence.append(f"the verdict on {days} is {row.light} (p\xa0{p_value})")
        else:
            finding.evidence.append(f"there is no verdict on {days}")
    if failed:
        _add_faults(finding, split_faults(failed.faults), failed.note or "")
    elif leading and leading.note and leading.note != "no fault found":
        finding.evidence += leading.note.split("; ")


def _add_faults(finding: ModelFinding, faults: Sequence[Fault], note: str) -> None:
    """The note has a clause for each fault, in their order, and then any further evidence."""
    cures: dict[Fault, str] = {}
    for clause, fault in zip_longest(_BASIS.sub("", note).split("; "), faults):
        clause = clause or ""
        if fault:
            wrong, cures[fault] = FAULTS[fault]
            finding.wrong.append(wrong)
            clause = clause.removeprefix(FAULT_NAMES[fault])
            if detail := _DETAIL.fullmatch(clause):
                clause = detail[1] or detail[2]
            clause = re.sub(r"^(\d+) at ", _exceptions_at, clause)
        if clause:
            finding.evidence.append(clause)
        if factor := _FACTOR.fullmatch(clause):
            of_es = factor[1] == "ES"
            own = [Fault.ES_TOO_LOW] if of_es else [f for f in cures if "exceptions" in f]
            cures |= dict.fromkeys(own, _scaling(factor))
    if basis := _BASIS.search(note):
        finding.evidence.append(f"with no PIT, this is judged from {basis[1]}")
    if not cures:
        finding.wrong.append("the model fails the verdict")
    finding.steps += dict.fromkeys(cures.values())


def _exceptions_at(count: re.Match[str]) -> str:
    return f"{counted(int(count[1]), 'exception')} at "


def _scaling(factor: re.Match[str]) -> str:
    measure, times, low, high = factor.groups()
    if low and float(low) <= 1 <= float(high or "inf"):
        return f"review {measure} before scaling it, since the factor's interval holds 1"
    return f"scale {measure} by about {times}"


def _add_zones(finding: ModelFinding, is_supervised: bool) -> None:
    """Regimes that count alike share a clause. A model on trial has no multiplier to pay."""
    alike: dict[tuple[str, str], list[str]] = {}
    for row in finding.standing.failing_zones:
        count = f"{counted(row['exceptions'], 'exception')} at {percent(row.get('level') or LEVEL)}"
        count += f" in the last {row['days']} days"
        if row["missing_days"] and REGIMES[row["regime"]].counts_missing:
            count += f", counting {counted(row['missing_days'], 'day')} with a figure missing"
        if row["waived"]:
            count += f", apart from {row['waived']:.0f} waived"
        alike.setdefault((row["zone"], count), []).append(consequence(row))
    for (zone, count), consequences in alike.items():
        costs = f" ({', '.join(consequences)})" if is_supervised else ""
        finding.wrong.append(f"the count of exceptions is in the {zone} zone{costs}")
        finding.evidence.append(count)


def _add_rules(finding: ModelFinding) -> None:
    standing = finding.standing
    for row in standing.broken_rules:
        if row.test == ELIGIBILITY:
            finding.wrong.append("there are more exceptions than FRTB allows a desk")
        elif (wrong := "the risk model's P&L departs from the desk's") not in finding.wrong:
            finding.wrong.append(wrong)
            finding.steps.append("look for risk factors that the model misses or prices otherwise")
        finding.evidence.append(rule_clause(row))
    finding.wrong += [status_clause(row) for row in standing.status if not row["eligible"]]
    if standing.breaks_limit:
        finding.wrong.append("VaR is beyond the fund's limit")
        finding.evidence.append(limit_sentence(standing.limits[-1]))
        finding.steps.append("bring VaR back within the limit")
    if standing.alarm_day is not None:
        alarm, _, wrong = alarm_sentence(standing.alarm_day).partition(": ")
        finding.wrong.append(wrong)
        finding.evidence.append(alarm)
    if finding.wrong and not finding.steps:
        finding.steps.append("look for a common cause of the latest exceptions")
