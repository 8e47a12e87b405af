"""Render a report's overview."""

from collections.abc import Sequence

from markupsafe import Markup

from tailcheck.assessment.actions import actions_of, register_of
from tailcheck.assessment.changes import under_regimes
from tailcheck.assessment.nodes import has_tree, in_tree_order
from tailcheck.assessment.standings import Standing
from tailcheck.reports.content import Context
from tailcheck.reports.pages import render, slug
from tailcheck.reports.summary import headline, whole_bank


def overview(context: Context, standings: Sequence[Standing], links: dict[str, str]) -> Markup:
    """The first screen. `links` lead to each book's section."""
    grid: dict[str, dict[str, Standing]] = {}
    for standing in standings:
        if not standing.is_desk:
            grid.setdefault(standing.book, {})[standing.model] = standing
    firsts, lasts = (
        [day for s in standings if (day := getattr(s, end))] for end in ("first", "last")
    )
    gravest = sorted(standings, key=lambda standing: standing.urgency)
    listed = in_tree_order(standings) if has_tree(standings) else gravest
    text = render(
        "overview.html",
        context=context,
        changes=under_regimes(context.changes or [], {s.book: s.regimes for s in standings}),
        headline=headline(standings),
        register=register_of(standings),
        actions=actions_of(standings),
        whole_bank=whole_bank(standings, context.bank_wide, context.block),
        grid=grid,
        models=list(dict.fromkeys(model for row in grid.values() for model in row)),
        desks=[standing for standing in listed if standing.is_desk],
        failures=[standing for standing in gravest if standing.has_warning],
        data_span=f"{min(firsts)} to {max(lasts)}" if firsts else None,
        links=links,
        link=lambda book, part: f"{links[book].partition('#')[0]}#{slug(book)}-{part}",
    )
    return Markup(text)
