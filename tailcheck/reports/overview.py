"""Render a report's overview."""

from collections.abc import Sequence
from dataclasses import replace

from markupsafe import Markup

from tailcheck.assessment.actions import actions_of, register_of
from tailcheck.assessment.changes import Change, under_regimes
from tailcheck.assessment.nodes import has_tree, in_tree_order, is_top
from tailcheck.assessment.standings import Standing
from tailcheck.backtests.blocks import ALL, RECENT
from tailcheck.backtests.registry import VERDICT
from tailcheck.records.makeup import SCENARIOS
from tailcheck.reports.content import Context
from tailcheck.reports.lead import lead_sentence
from tailcheck.reports.month_grid import month_grid
from tailcheck.reports.pages import render, slug
from tailcheck.reports.recent_days import Recent
from tailcheck.reports.small_charts import pnl_chart, ratio_chart
from tailcheck.reports.summary import headline, whole_bank
from tailcheck.reports.supervision import supervised_models
from tailcheck.reports.wording import span

NO_CAPITAL = dict.fromkeys(("multiplier", "stressed_multiplier", "capital"))


def overview(
    context: Context, standings: Sequence[Standing], recent: Recent, links: dict[str, str]
) -> Markup:
    """The first screens. `links` lead to each book's section."""
    books: dict[str, list[Standing]] = {}
    for standing in standings:
        books.setdefault(standing.book, []).append(standing)
    standings = [s for own in books.values() for s in _as_shown(own)]
    grid = {book: {s.model: s for s in own} for book, own in books.items() if not own[0].is_desk}
    in_use = {book: _in_use(own) for book, own in books.items()}
    pictured = list(standings if len(books) == 1 else in_use.values())
    main = min(in_use.values(), key=_prominence, default=None)
    firsts, lasts = (
        [day for s in standings if (day := getattr(s, end))] for end in ("first", "last")
    )
    gravest = sorted(standings, key=lambda standing: standing.urgency)
    listed = in_tree_order(standings) if has_tree(standings) else gravest
    actions = actions_of(standings)
    text = render(
        "overview.html",
        context=context,
        lead=lead_sentence(standings, actions),
        headline=headline(standings),
        main=main,
        in_use=in_use,
        recent=recent,
        months=month_grid(pictured, recent) if pictured else None,
        pnl_chart=pnl_chart,
        ratio_chart=ratio_chart,
        changes=_changes(context, standings),
        register=register_of(standings),
        actions=actions,
        whole_bank=whole_bank(standings, context.bank_wide, context.block),
        basis=_basis(context.block, standings),
        grid=grid,
        models=list(dict.fromkeys(model for row in grid.values() for model in row)),
        desks=[standing for standing in listed if standing.is_desk],
        failures=[standing for standing in gravest if standing.has_warning],
        data_span=f"{min(firsts)} to {max(lasts)}" if firsts else None,
        links=links,
        link=lambda book, part: f"{links[book].partition('#')[0]}#{slug(book)}-{part}",
    )
    return Markup(text)


def _as_shown(models: Sequence[Standing]) -> list[Standing]:
    """A trial model answers to no supervisor, so its zones have no multiplier and no capital."""
    supervised = supervised_models(models)
    return [
        s if s.model in supervised else replace(s, zones=[row | NO_CAPITAL for row in s.zones])
        for s in models
    ]


def _in_use(models: Sequence[Standing]) -> Standing:
    """The model that stands for a book: a desk's own, the one that binds a fund, or the best."""
    if models[0].is_desk:
        return min(models, key=lambda s: (s.is_challenger, s.model == SCENARIOS, s.urgency))
    return max(
        models,
        key=lambda s: (bool(s.limits and s.limits[-1]["binding"]), bool(s.recommended_because)),
    )


def _prominence(standing: Standing) -> tuple[bool, bool, tuple[int, bool, float]]:
    """The top of the tree comes first, and without one the gravest desk, or else book."""
    return not is_top(standing), not standing.is_desk or bool(standing.closed), standing.urgency


def _basis(block: str, standings: Sequence[Standing]) -> str:
    """The days on which the verdicts rest. A record may be shorter than the leading block."""
    spans = {span(block, s.horizon, s.days) for s in standings}
    recent = sorted(spans - {span(ALL)})
    if not recent:
        return span(ALL)
    return " or ".join(recent) + (", or the whole of a shorter record" * (span(ALL) in spans))


def _changes(context: Context, standings: Sequence[Standing]) -> list[Change]:
    """A verdict on a block that is longer than its record is one on the whole record."""
    days = {(s.book, s.model): s.days for s in standings}
    return [
        replace(c, block=ALL)
        if c.test == VERDICT and days.get((c.book, c.model), 0) < RECENT.get(c.block, 0)
        else c
        for c in under_regimes(context.changes or [], {s.book: s.regimes for s in standings})
    ]
