"""A draft of the explanation that a supervisor asks for after each exception."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from tailcheck.records import Array, Finding, Record
from tailcheck.records.makeup import Split
from tailcheck.rules.register import GAIN, MISSING

MOST_PARTS, MOST_GROUPS = 3, 2
# These findings are dated, but are about the whole record.
NOT_OF_A_DAY = ("stale", "missing", "removed", "ahead", "closed")


def of_a_day(findings: Iterable[Finding]) -> tuple[Finding, ...]:
    """The data problems that may explain an exception on their date."""
    return tuple(dict.fromkeys(f for f in findings if f.date and f.kind not in NOT_OF_A_DAY))


def drivers(
    record: Record,
    days: Array,
    kinds: Array,
    splits: Sequence[Split],
    problems: Sequence[Finding],
) -> Array:
    """A text or None for each exception. `days` are their places in the record."""
    by_day = {s.date: s for s in splits if s.model == record.model and not s.is_ahead}
    details = defaultdict(list)
    for problem in problems:
        details[problem.date].append(f"data problem: {problem.detail}")
    texts = np.full(len(days), None)
    pnl = {name: values[days] for name, values in record.columns.items() if name.endswith("loss")}
    if not (by_day or details or len(pnl) > 1):
        return texts
    for row, day in enumerate(record.dates[days].tolist()):
        clauses: list[str] = []
        if kinds[row] not in (GAIN, MISSING):
            if split := by_day.get(day):
                clauses += [*_parts(_by_group(split), MOST_GROUPS), *_parts(split, MOST_PARTS)]
            clauses += _kinds_of_pnl({name: values[row] for name, values in pnl.items()})
        texts[row] = "; ".join([*clauses, *details.get(day, ())]) or None
    return texts


def _by_group(split: Split) -> Split:
    """With a part for each group of positions. One group alone would explain nothing."""
    assert split.losses is not None
    names, group = np.unique([name or "" for name in split.groups], return_inverse=True)
    if len(names) < 2:
        return replace(split, parts=(), shares=np.empty(0), losses=np.empty(0))
    shares, losses = (np.bincount(group, values) for values in (split.shares, split.losses))
    parts = [f"the group {name}" if name else "the positions in no group" for name in names]
    return replace(split, parts=parts, shares=shares, losses=losses)


def _parts(split: Split, most: int) -> Iterator[str]:
    """Those that lost most beyond what their share of the risk would have had them lose."""
    assert split.losses is not None
    losses = np.nan_to_num(split.losses)
    total = losses.sum()
    beyond = losses - np.nan_to_num(split.shares) * total
    ranked = [i for i in np.argsort(-beyond, kind="stable") if losses[i] > 0]
    # A part that is less than a tenth as far out as the first explains nothing.
    named = [i for i in ranked[1:most] if beyond[i] > max(beyond[ranked[0]], 0) / 10]
    # The largest loss is always named, though it may be in line with that part's risk.
    largest = sorted(ranked, key=lambda i: -losses[i])[:1]
    for i in dict.fromkeys([*ranked[:1], *named, *largest]):
        text = f"{split.parts[i]} lost {amount(losses[i])}"
        if total > 0:
            text += f", {losses[i] / total:.0%} of the loss"
            if not np.isnan(split.shares[i]):
                text += f" on {split.shares[i]:.0%} of the risk"
        yield text


def _kinds_of_pnl(losses: Mapping[str, float]) -> Iterator[str]:
    loss = losses.get("loss", np.nan)
    if abs(gap := losses.get("actual_loss", np.nan) - loss) > 0:
        yield f"actual P&L was {amount(abs(gap))} {'below' if gap > 0 else 'above'} hypothetical"
    if loss > 0 and not np.isnan(modelled := losses.get("theoretical_loss", np.nan)):
        if modelled < loss:
            yield (
                f"the risk model's own P&L leaves {amount(loss - modelled)} of the hypothetical "
                f"loss unexplained ({1 - modelled / loss:.0%})"
            )
        else:
            yield "the risk model's own P&L explains all of the hypothetical loss"


def amount(value: float) -> str:
    return f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.4g}"
