"""The P&L of each node of the tree, as the sum of its parts'."""

from collections.abc import Iterator, Mapping, Sequence
from datetime import date

import numpy as np

from tailcheck.records import Array, Finding, Record
from tailcheck.scenarios.lifetimes import Lifetimes
from tailcheck.scenarios.tree import Tree

PNL_NAMES = {
    "loss": "P&L",
    "actual_loss": "actual P&L",
    "theoretical_loss": "risk-theoretical P&L",
}
# A total may differ by this share of its parts' usual gross size, as rounded figures do.
TOLERANCE = 1e-3


def with_totals(
    pnl: Mapping[str, Record], tree: Tree, lifetimes: Lifetimes
) -> tuple[dict[str, Record], list[Finding]]:
    """By book. A total that is reported stands. A sum that lacks a part is a missing figure."""
    books: dict[str, Record] = dict(pnl)
    findings: list[Finding] = []
    for node, names in tree.parts.items():
        if parts := [books[name] for name in names if name in books]:
            given = books.get(node, Record.empty(node, ""))
            dates = np.unique(np.concatenate([own.dates for own in (given, *parts)]))
            due = np.array([lifetimes.due_on(part.book, dates) for part in parts])
            columns = {}
            for kind in PNL_NAMES:
                total, found = _total(given, parts, due, dates, kind)
                findings += found
                if not np.isnan(total).all():
                    columns[kind] = total
            books[node] = Record(node, "", dates, columns)
    return books, findings


def _total(
    given: Record, parts: Sequence[Record], due: Array, dates: Array, kind: str
) -> tuple[Array, list[Finding]]:
    reported = given.on(dates, kind)
    values = np.where(due, [part.on(dates, kind) for part in parts], 0.0)
    has_kind = [kind in part.columns for part in parts if len(part)]
    is_tested = kind == "loss" or not any("loss" in part.columns for part in parts)
    # A further kind of P&L is summed only where every part keeps it.
    if not any(has_kind) or not (is_tested or all(has_kind)):
        return reported, []
    total = np.where(due.any(axis=0), values.sum(axis=0), np.nan)
    findings = list(_differences(given.book, dates, kind, reported, total, values))
    if is_tested:
        lacking = np.isnan(values)
        for day in np.flatnonzero(lacking.any(axis=0) & np.any(due & ~lacking, axis=0)):
            names = [
                part.book for part, absent in zip(parts, lacking[:, day], strict=True) if absent
            ]
            findings.append(
                missing_part(
                    given.book, dates[day].item(), names, f"{PNL_NAMES[kind]} of {dates[day]}"
                )
            )
    return np.where(np.isnan(reported), total, reported), findings


def _differences(
    node: str, dates: Array, kind: str, reported: Array, total: Array, values: Array
) -> Iterator[Finding]:
    gross = np.nansum(np.abs(values), axis=0)
    usual = np.cumsum(gross) / np.arange(1, len(gross) + 1)
    for day in np.flatnonzero(np.abs(reported - total) > TOLERANCE * np.maximum(gross, usual)):
        detail = (
            f"its {PNL_NAMES[kind]} is reported as {-reported[day]:,.10g}, and its parts add up "
            f"to {-total[day]:,.10g}"
        )
        yield Finding(node, "total", dates[day].item(), detail)


def missing_part(node: str, day: date, parts: Sequence[str], what: str) -> Finding:
    named = ", ".join(map(repr, parts[:3])) + (" and others" if len(parts) > 3 else "")
    return Finding(node, "part", day, f"its sum lacks the {what} for {named}")
