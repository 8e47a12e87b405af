"""Whether a desk's vectors reproduce the VaR that it reports, and by which rule and lag."""

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from tailcheck.records import Array, Finding, Record, level_tag, values_on
from tailcheck.scenarios.figures import QUANTILE_RULES, QuantileRule, built_in_rate, var_rank
from tailcheck.scenarios.history import Pairing

# A reported VaR is rounded. Two rules are nearly always further apart than this.
TOLERANCE = 2e-4
LAGS = (0, 1, 2)


class Match(NamedTuple):
    """`lag` is the number of days from a vector to the P&L that its VaR is tested against."""

    rule: QuantileRule
    lag: int
    scenarios: int


def reconcile(
    records: Sequence[Record],
    pairing: Pairing,
    figures: Mapping[str, Array],
    level: float,
    lag: int,
    rule: QuantileRule,
) -> tuple[list[str], list[Finding]]:
    """Notes on the reported `records`, and the days on which one differs from its vectors.

    `lag` and `rule` are those in use, which win a tie.
    """
    column = f"var_{level_tag(level)}"
    matches: Counter[Match | None] = Counter()
    days: Counter[Match | None] = Counter()
    differing: Counter[Match | None] = Counter()
    findings = []
    for record in (own for own in records if column in own.columns):
        place = pairing.places[record.book]
        reported, trials = record.columns[column], {}
        own = np.flatnonzero(pairing.is_given[:, place])
        lengths = figures["length"][own, place]
        if np.isnan(lengths).all():
            continue
        calendar = np.union1d(record.dates, pairing.dates[own])
        for shift in dict.fromkeys((lag, *LAGS)):
            later = np.searchsorted(calendar, pairing.dates[own]) + shift
            kept = later < len(calendar)
            for name in dict.fromkeys((rule, *QUANTILE_RULES)):
                values = figures[name][own[kept], place]
                key = Match(name, shift, int(np.nanmedian(lengths)))
                trials[key] = values_on(record.dates, calendar[later[kept]], values)
        slack = TOLERANCE * np.abs(reported) + _half_unit(reported)
        gaps = {key: np.abs(values - reported) for key, values in trials.items()}
        same = {key: gap <= slack for key, gap in gaps.items()}
        # While two neighbouring scenarios are nearly equal, several rules are within the slack.
        best = max(same, key=lambda key: (same[key].sum(), -gaps[key][same[key]].sum()))
        known = ~np.isnan(trials[best] + reported)
        if not known.any():
            continue
        if same[best].sum() <= known.sum() / 2:
            matches[None] += 1
            findings.append(_unmatched(record, reported, next(iter(trials.values())), level))
            continue
        matches[best] += 1
        days[best] += int(known.sum())
        for day in np.flatnonzero(known & ~same[best]):
            differing[best] += 1
            detail = (
                f"its VaR at {100 * level:g}% is reported as {reported[day]:,.8g}, and its vector "
                f"gives {trials[best][day]:,.8g}"
            )
            findings.append(Finding(record.book, "vector", record.dates[day].item(), detail))
    notes = [
        _note(match, count, days[match], differing[match], level, lag)
        for match, count in matches.most_common()
    ]
    return notes, findings


def _half_unit(reported: Array) -> float:
    """Half of the last decimal place to which the figures are written."""
    known = reported[~np.isnan(reported)]
    for decimals in range(7):
        if np.allclose(known, known.round(decimals), rtol=1e-12, atol=0):
            return 0.5000001 * 10.0**-decimals
    return 0.0


def _unmatched(record: Record, reported: Array, from_vectors: Array, level: float) -> Finding:
    detail = f"no quantile rule or lag gives its reported VaR at {100 * level:g}% from its vectors"
    usable = (from_vectors > 0) & (reported > 0)
    if usable.any():
        detail += f"; it is about {np.median(reported[usable] / from_vectors[usable]):.3g} times"
        detail += " theirs"
    return Finding(record.book, "vector", None, detail)


def _note(match: Match | None, books: int, days: int, apart: int, level: float, lag: int) -> str:
    subject = f"the reported VaR at {100 * level:g}% of {books:,} book{'s' if books > 1 else ''}"
    if match is None:
        return f"the vectors do not reproduce {subject}, by any rule or lag"
    rate = built_in_rate(match.rule, level, match.scenarios)
    ranks = {rule: round(var_rank(rule, level, match.scenarios), 9) for rule in QUANTILE_RULES}
    rules = " or ".join(rule for rule, rank in ranks.items() if rank == ranks[match.rule])
    note = (
        f"the vectors reproduce {subject} by the rule {rules} with a lag of {match.lag}, on "
        f"{days - apart:,} of {days:,} days; on {match.scenarios:,} scenarios that rule has "
        f"{100 * rate:.2f}% exceptions built in"
    )
    if apart:
        note += "; data_checks lists the days that differ"
    if match.lag != lag:
        note += f"; the vectors are tested with a lag of {lag}, so check var_lag"
    return note
