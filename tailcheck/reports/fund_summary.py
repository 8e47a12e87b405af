"""What the terminal says of funds: the next VaR and ES, their verdicts, and where the risk lies."""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any

from tailcheck.assessment.standings import Standing
from tailcheck.records import Row
from tailcheck.records.lights import severity
from tailcheck.reports.screen import USEFUL, Part, paragraph
from tailcheck.reports.terminal import summary_table

MOST_PARTS = 5
HEADINGS = ("fund", "model", "as of", "VaR 99%", "ES 97.5%", "verdict", "days")


def fund_parts(
    ahead: Sequence[Row], standings: Sequence[Standing], parts: Sequence[Row], sizes: Sequence[Row]
) -> list[Part]:
    """The rows are those of `next_forecasts`, and the latest of `contributions` and `holdings`."""
    by_model = {(own.book, own.model): own for own in standings}
    rows: list[list[Any]] = []
    for row in ahead:
        own = by_model.get((row["book"], row["model"]))
        judged = (own.verdict, own.days) if own else (None, 0)
        rows.append(
            [row["book"], row["model"], row["as_of"], row["var_99"], row["es_975"], *judged]
        )
    rows.sort(key=lambda row: -severity(row[HEADINGS.index("verdict")]))
    advised = {own.book: own for own in standings if own.recommended_because}

    def forecasts(count: int) -> list[str]:
        columns = dict(zip(HEADINGS, zip(*rows[:count], strict=True), strict=False))
        return summary_table(columns, keys=2) if count else []

    def details(count: int) -> list[str]:
        lines = []
        for size in sizes[:count]:
            fund = size["book"]
            model = advised[fund].model if fund in advised else ahead[0]["model"]
            own = [p for p in parts if (p["book"], p["model"]) == (fund, model)]
            lines += ["", *_fund_lines(size, model, own)]
        return lines

    return [
        Part(forecasts, len(rows), "forecast"),
        Part(details, len(sizes), "breakdown", USEFUL),
    ]


def _fund_lines(size: Row, model: str, parts: Sequence[Row]) -> list[str]:
    text = f"{size['book']} holds {size['positions']:,} positions."
    if size["borrowed_share"]:
        text += f" {size['borrowed_share']:.1%} of their value is too young for the window, and"
        text += " borrows its earlier moves."
    parts = [part for part in parts if part["es_975"] is not None]
    total = sum(part["es_975"] for part in parts)
    if not total:
        return paragraph(text)
    lines = paragraph(f"{text} These add most to the ES of {model}:")
    largest = sorted(parts, key=lambda part: -abs(part["es_975"]))[:MOST_PARTS]
    lines += summary_table(
        {
            "position": [p["part"] for p in largest],
            "ES 97.5%": [p["es_975"] for p in largest],
            "share": [f"{p['es_975'] / total:.0%}" for p in largest],
        }
    )
    groups: dict[str, float] = defaultdict(float)
    for part in parts:
        groups[part["part_group"] or "no group"] += part["es_975"] / total
    if len(groups) > 1:
        ranked = sorted(groups.items(), key=lambda group: -abs(group[1]))[:MOST_PARTS]
        shares = ", ".join(f"{name} {share:.0%}" for name, share in ranked)
        lines += paragraph(f"By group: {shares}.")
    return lines
