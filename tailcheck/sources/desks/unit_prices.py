"""A fund's unit price, whose simple returns are the P&L where a table has no other."""

import numpy as np

from tailcheck.errors import InputError
from tailcheck.records import Array
from tailcheck.sources.desks import vocabulary
from tailcheck.sources.desks.cells import Cells
from tailcheck.sources.desks.headings import MEASURES, OUTCOME_ROLES, Meaning, meaning_of, words_of
from tailcheck.sources.desks.options import DeskOptions
from tailcheck.sources.desks.queries import query_hint, sql_name
from tailcheck.sources.desks.roles import Meanings
from tailcheck.sources.symptoms import looks_like_closes

UNIT_PRICE = "unit_price"
# A delivery of one row has only its heading to go by.
PRICE, PER_UNIT = {"nav", "price", "close"}, {"per", "share", "unit", "price"}
NO_PRICE = vocabulary.DECOYS | vocabulary.DECOYS_ALONE | vocabulary.MOMENTS | {"benchmark"}
NET_ASSETS_FROM = 1e6


def price_columns(
    cells: Cells, figures: Meanings, options: DeskOptions, warnings: list[str]
) -> Meanings | InputError:
    """The columns of unit prices, as outcomes, or the reason why those at hand cannot serve."""
    raw = cells.raw
    if options.horizon > 1 or any(m.role in (*OUTCOME_ROLES, "pit") for m in figures.values()):
        return {}
    measures = [c for c, m in figures.items() if m.role in MEASURES]
    words = {
        column: {word.text for word in words_of(heading[:200])}
        for column, heading in enumerate(raw.names)
        if column not in figures and not meaning_of(heading)
    }
    free = [c for c in words if not words[c] & NO_PRICE and _is_positive(cells, c)]
    found = [c for c in free if words[c] & PRICE]
    if not found and UNIT_PRICE in raw.conventions:
        found = [raw.find(raw.conventions[UNIT_PRICE])]
    if not found and measures:
        found = [c for c in free if _moves_as_a_price(cells, c, measures[0])]
    if not found or not (measures or raw.is_delivery):
        return {}
    of_measures = frozenset().union(*(figures[c].tags() for c in measures))
    if not all(words[c] & of_measures for c in found):  # unless each has a VaR of its own
        found = [c for c in found if words[c] & PER_UNIT] or found
        if len(found) > 1:
            others = ", ".join(sql_name(raw, column) for column in found[1:])
            return raw.source.error(
                f"it has no P&L, and {raw.label(found[0])} and {raw.label(found[1])} both look "
                "like a unit price; keep one, as with "
                f"{query_hint(raw, options, f'* EXCLUDE ({others})')}"
            )
    if any(_usual_size(cells, column) >= 1 for column in measures):
        names = (sql_name(raw, column) for column in measures)
        scaled = ", ".join(f"{name} / 100 AS {name}" for name in names)
        return raw.source.error(
            f"it has no P&L, and the returns of {raw.label(found[0])} serve only for a VaR in "
            "fractions; export the P&L or, if the VaR is in percent, give "
            f"{query_hint(raw, options, f'* REPLACE ({scaled})')}"
        )
    if not words[found[0]] & PRICE or _usual_size(cells, found[0]) > NET_ASSETS_FROM:
        warnings.append(
            f"{raw.label(found[0])} is taken as a unit price; if it is the fund's net assets, "
            "which flows move too, or anything else, export the returns"
        )
    if len(found) == 1:
        raw.conventions[UNIT_PRICE] = f"#{found[0] + 1}"
    return {
        c: Meaning("loss", rest=tuple(w for w in words_of(raw.names[c]) if w.text in of_measures))
        for c in found
    }


def _is_positive(cells: Cells, column: int) -> bool:
    return cells.usual_sign(column) > 0 and cells.varies(column) and not cells.holds_dates(column)


def _usual_size(cells: Cells, column: int) -> float:
    values = cells.numbers(column)
    if values is None or np.isnan(values).all():
        return 0.0
    return float(np.nanmedian(np.abs(values)))


def _moves_as_a_price(cells: Cells, column: int, var: int) -> bool:
    """It moves both ways by about as much as the VaR allows, and is no multiple of the VaR."""
    values, limits = cells.numbers(column), cells.numbers(var)
    if values is None or limits is None or not looks_like_closes(values):
        return False
    known = ~np.isnan(values + limits)
    values, limits = values[known], np.abs(limits[known])
    if len(values) < 3:
        return False
    moves, size = np.diff(values) / values[:-1], np.median(limits)
    is_multiple = np.std(limits / values) < 0.2 * np.std(limits / values.mean())
    is_two_way = min(np.mean(moves > 0), np.mean(moves < 0)) > 0.25
    return bool(is_two_way and not is_multiple and size / 2000 < moves.std() < size)


def price_losses(prices: Array, desk: Array, is_day: Array) -> Array:
    """Minus the simple return since the desk's previous day. One across a gap is missing."""
    rows, losses = np.flatnonzero(is_day), np.full(len(prices), np.nan)
    follows = desk[rows[1:]] == desk[rows[:-1]]
    today, before = rows[1:][follows], rows[:-1][follows]
    losses[today] = 1 - prices[today] / prices[before]
    return losses
