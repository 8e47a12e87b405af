"""What the terminal says of funds: the next VaR and ES, their verdicts, and where the risk lies."""

from collections import defaultdict
from collections.abc import Sequence

from tailcheck.assessment.standings import Standing
from tailcheck.records import Row
from tailcheck.reports.terminal import say, say_wrapped, show_table

MOST_FORECASTS, MOST_IN_DETAIL, MOST_PARTS = 20, 2, 5


def show_funds(
    ahead: Sequence[Row], standings: Sequence[Standing], parts: Sequence[Row], sizes: Sequence[Row]
) -> None:
    """The rows are those of `next_forecasts`, and the latest of `contributions` and `holdings`."""
    by_model = {(own.book, own.model): own for own in standings}
    rows = []
    for row in ahead[:MOST_FORECASTS]:
        own = by_model.get((row["book"], row["model"]))
        judged = (own.verdict, own.days) if own else (None, 0)
        rows.append(
            [row["book"], row["model"], row["as_of"], row["var_99"], row["es_975"], *judged]
        )
    show_table(["fund", "model", "as of", "VaR 99%", "ES 97.5%", "verdict", "days"], rows)
    advised = {own.book: own for own in standings if own.recommended_because}
    for size in sizes[:MOST_IN_DETAIL]:
        fund = size["book"]
        model = advised[fund].model if fund in advised else ahead[0]["model"]
        say("")
        _show_fund(size, model, [p for p in parts if (p["book"], p["model"]) == (fund, model)])
    if len(sizes) > MOST_IN_DETAIL or len(ahead) > MOST_FORECASTS:
        say("")
        say_wrapped("--view next_forecasts and --view contributions give every fund.")


def _show_fund(size: Row, model: str, parts: Sequence[Row]) -> None:
    text = f"{size['book']} holds {size['positions']:,} positions."
    if size["borrowed_share"]:
        text += f" {size['borrowed_share']:.1%} of their value is too young for the window, and"
        text += " borrows its earlier moves."
    parts = [part for part in parts if part["es_975"] is not None]
    total = sum(part["es_975"] for part in parts)
    if not total:
        say_wrapped(text)
        return
    say_wrapped(f"{text} These add most to the ES of {model}:")
    largest = sorted(parts, key=lambda part: -abs(part["es_975"]))[:MOST_PARTS]
    rows = [[p["part"], p["es_975"], f"{p['es_975'] / total:.0%}"] for p in largest]
    show_table(["position", "ES 97.5%", "share"], rows)
    groups: dict[str, float] = defaultdict(float)
    for part in parts:
        groups[part["part_group"] or "no group"] += part["es_975"] / total
    if len(groups) > 1:
        ranked = sorted(groups.items(), key=lambda group: -abs(group[1]))[:MOST_PARTS]
        say_wrapped(f"By group: {', '.join(f'{name} {share:.0%}' for name, share in ranked)}.")
