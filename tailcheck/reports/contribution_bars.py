"""What a node's parts, or a fund's positions and groups, add to its ES and to its losses."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import pyarrow as pa
import pyarrow.compute as pc

from tailcheck.assessment.book_results import BookResults
from tailcheck.assessment.standings import Standing
from tailcheck.records import Row

MOST_BARS = 10


class Bar(NamedTuple):
    """`share` is of the total, if that is positive. `left` and `width` are percent of the axis."""

    name: str
    value: float
    share: float | None
    left: float
    width: float


class Panel(NamedTuple):
    title: str
    bars: list[Bar]
    total: float


def contribution_rows(book: BookResults, standings: Sequence[Standing]) -> list[Row]:
    """Those to the next forecasts, and then to the window's exceptions from the latest back."""
    table = book.tables.get("contributions")
    if table is None or not len(table):
        return []
    ahead = {(s.model, s.ahead["as_of"]) for s in standings if s.ahead}
    shown = {(s.model, row["date"]) for s in standings for row in s.exceptions}
    dates = pa.array({day for _, day in ahead | shown}, table["date"].type)
    rows = [
        row | {"is_next": row["loss"] is None and (row["model"], row["date"]) in ahead}
        for row in table.filter(pc.is_in(table["date"], dates)).to_pylist()
    ]

    def place(row: Row) -> tuple[bool, int, str, float, float, str]:
        sizes = -(row["loss"] or 0), -(row["es_975"] or 0)
        return not row["is_next"], -row["date"].toordinal(), row["model"], *sizes, row["part"]

    return sorted((r for r in rows if r["is_next"] or (r["model"], r["date"]) in shown), key=place)


def panels(rows: Sequence[Row], models: Sequence[str], part: str) -> list[Panel]:
    """The next ES and the latest exception's loss, for the first of `models` that has parts.

    `rows` are in the order of `contribution_rows`, and `part` is what one of the parts is called.
    """
    having = {row["model"] for row in rows}
    model = next((model for model in models if model in having), None)
    own = [row for row in rows if row["model"] == model]
    past = [row for row in own if not row["is_next"]]
    splits = [(f"Next ES 97.5% of {model}", "es_975", [row for row in own if row["is_next"]])]
    if past:
        day = past[0]["date"]
        latest = [row for row in past if row["date"] == day]
        splits.append((f"Loss on the exception of {day}", "loss", latest))
    found = []
    for title, column, parts in splits:
        if not (parts := [row for row in parts if row[column] is not None]):
            continue
        found.append(_panel(f"{title}, by {part}", ((r["part"], r[column]) for r in parts)))
        if any(row.get("part_group") for row in parts):
            groups = ((row["part_group"] or "no group", row[column]) for row in parts)
            found.append(_panel(f"{title}, by group", groups))
    return found


def _panel(title: str, parts: Iterable[tuple[str, float]]) -> Panel:
    """The largest in size, hedges among them, and one bar for the rest, so that they add up."""
    sums: dict[str, float] = {}
    for name, value in parts:
        sums[name] = sums.get(name, 0.0) + value
    ranked = sorted(sums.items(), key=lambda part: -abs(part[1]))
    kept = len(ranked) if len(ranked) <= MOST_BARS + 1 else MOST_BARS
    shown = sorted(ranked[:kept], key=lambda part: -part[1])
    if rest := ranked[kept:]:
        shown.append((f"the other {len(rest):,}", sum(value for _, value in rest)))
    values, total = [0.0, *(value for _, value in shown)], sum(sums.values())
    low = min(values)
    scale = 100 / ((max(values) - low) or 1)
    bars = [
        Bar(name, v, v / total if total > 0 else None, (min(v, 0) - low) * scale, abs(v) * scale)
        for name, v in shown
    ]
    return Panel(title, bars, total)
