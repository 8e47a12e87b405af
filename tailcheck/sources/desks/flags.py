"""Hold a file's own column of breaches against the exceptions that are counted here."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from tailcheck.records import Array, level_tag, levels_of
from tailcheck.sources.desks.headings import Meaning
from tailcheck.sources.desks.hints import naming
from tailcheck.sources.desks.signs import Figures


@dataclass(frozen=True)
class BreachCount:
    """Of the rows that have both figures: those marked, ours, and those on which the two differ."""

    figures: Figures
    var: str
    marked: int
    counted: int
    differing: int
    marked_gains: int


def disagreements(
    flag: Meaning,
    column: int,
    marks: Array,
    parts: Sequence[Sequence[Figures]],
    tags: Sequence[frozenset[str]],
) -> Iterator[str]:
    """`parts` has each column group's figures. It is enough that the column agrees with one VaR."""
    named = [own for own, words in zip(parts, tags, strict=True) if flag.tags() & words]
    counts = [
        count
        for group in named or parts
        for level in levels_of(group[0].columns, "var")
        if flag.level in (None, level)
        for count in _breach_counts(group, f"var_{level_tag(level)}", marks)
    ]
    best = min(counts, key=lambda count: count.differing, default=None)
    if best is None or not best.differing:
        return
    raw, outcome = best.figures.raw, best.figures.assigned["loss"]
    text = (
        f"column {raw.label(column)} marks {best.marked} days, and {best.counted} exceptions of "
        f"{best.figures.label(best.var)} are counted here; they differ on {best.differing}"
    )
    if best.marked_gains > best.marked / 2:
        remedy = naming(raw, "loss" if outcome.reverse else "pnl", outcome.column)
        text += (
            ". It marks gains, so the sign of the P&L is in doubt: if the marks are right, "
            f"give {remedy}"
        )
    yield text


def _breach_counts(group: Sequence[Figures], var: str, marks: Array) -> Iterator[BreachCount]:
    def joined(name: str) -> Array:
        return np.concatenate([figures.columns[name] for figures in group])

    if "loss" not in group[0].assigned:
        return
    limit, losses = joined(var), [joined("loss")]
    if all("actual_loss" in figures.columns for figures in group):
        losses += [joined("actual_loss"), np.fmax(losses[0], joined("actual_loss"))]
    marked = marks[np.concatenate([figures.positions for figures in group])] == 1
    for loss in losses:
        known = ~np.isnan(loss + limit) & (limit != 0)
        # Whether a loss equal to its VaR is a breach is the file's own affair.
        differing = ((loss > limit) != marked) & (loss != limit)
        counts = (marked, loss > limit, differing, marked & (loss < 0))
        yield BreachCount(group[0], var, *(int(np.sum(rows & known)) for rows in counts))
