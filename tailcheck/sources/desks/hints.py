"""Refusals and warnings about a file's columns, with advice that is right when it is followed."""

import re
from itertools import pairwise

import numpy as np

from tailcheck.errors import InputError
from tailcheck.records import Array, level_tag
from tailcheck.sources.desks.cells import Cells
from tailcheck.sources.desks.headings import MEASURES, OUTCOME_ROLES, Meaning, meaning_of
from tailcheck.sources.desks.levels import level_of, likeliest_level
from tailcheck.sources.desks.options import DeskOptions
from tailcheck.sources.desks.queries import query_hint
from tailcheck.sources.desks.roles import Meanings
from tailcheck.sources.tables.dates import find_date_column
from tailcheck.sources.tables.raw import RawTable, TableOptions

# Stands for the level of a measure until a column of levels has given each row its own.
BY_ROW = 0.5
OPTION_OF_ROLE = {"actual_loss": "actual", "theoretical_loss": "theoretical"}


def reference(raw: RawTable, column: int) -> str:
    """What names this column, and no other, in an option."""
    name = raw.names[column]
    return name if name and raw.names.count(name) == 1 else f"#{column + 1}"


def naming(raw: RawTable, key: str, column: int, level: float | None = None) -> str:
    return raw.source.setting(key, reference(raw, column) + (f"={level}" if level else ""))


def levels_in(values: Array) -> dict[float, float | None]:
    return {v: level_of(f"{v:g}", v in (1, 5, 10)) for v in np.unique(values[~np.isnan(values)])}


def holds_levels(cells: Cells, column: int) -> bool:
    values = cells.numbers(column)
    levels = {} if values is None else levels_in(values)
    return 0 < len(levels) <= 12 and all(level and level >= 0.9 for level in levels.values())


def alike(raw: RawTable, first: int, second: int, meaning: Meaning) -> InputError:
    key = OPTION_OF_ROLE.get(meaning.role, meaning.role)
    if meaning.reverse and key in ("loss", "pit"):
        key = {"loss": "pnl", "pit": "p_value"}[key]
    what = "P&L" if meaning.role in OUTCOME_ROLES else MEASURES.get(meaning.role, "figure")
    return raw.source.error(
        f"the columns {raw.label(first)} and {raw.label(second)} both look like the same {what}; "
        f"choose one with {naming(raw, key, first, meaning.level)} or "
        f"{naming(raw, key, second, meaning.level)}"
    )


def _exceptions(cells: Cells, var: int, outcome: int, reverse: bool) -> tuple[int, int]:
    """Among the rows looked at: how many are exceptions, and how many have both figures."""
    limit, values = cells.numbers(var), cells.numbers(outcome)
    if limit is None or values is None:
        return 0, 0
    known = ~np.isnan(limit + values) & (limit != 0)
    beyond = (-values if reverse else values) > (cells.usual_sign(var) or 1) * limit
    return int(np.sum(beyond & known)), int(known.sum())


def no_level(cells: Cells, column: int, figures: Meanings) -> InputError:
    raw, role = cells.raw, figures[column].role
    problem = f"the level of the {MEASURES[role]} in column {raw.label(column)} is not certain"
    known = [m.level for m in figures.values() if m.role == "var" and m.level]
    if role == "es" and known:
        level = min(known)
        return raw.source.error(
            f"{problem}; if it is that of the VaR, give it with {naming(raw, 'es', column, level)}"
        )
    var = next((c for c, m in figures.items() if m.role == "var" and not m.level), column)
    outcomes = sorted((m.rank, c) for c, m in figures.items() if m.role in OUTCOME_ROLES[:2])
    paired = [c for _, c in outcomes if figures[c].tags() <= figures[var].tags()]
    count, days = 0, 0
    for outcome in (paired or [c for _, c in outcomes])[:1]:
        count, days = _exceptions(cells, var, outcome, bool(figures[outcome].reverse))
    if days < 50 or count > days / 4:
        return raw.source.error(
            f"{problem}; give the model's own with {raw.source.setting('level', 'A')}"
        )
    level = likeliest_level(count / days, known)
    return raw.source.error(
        f"{problem}; {count} of {days} days are exceptions ({100 * count / days:.3g}%), which "
        "points to "
        f"{raw.source.setting('level', str(level))}, but give the level that the model claims"
    )


def untestable(raw: RawTable, figures: Meanings, cells: Cells, options: DeskOptions) -> InputError:
    roles = {meaning.role for meaning in figures.values()}
    try:
        dates = find_date_column(raw, TableOptions(), set(figures))
    except InputError:
        dates = None
    free = [c for c in range(len(raw.names))[:200] if c not in figures and c != dates]
    free = [c for c in free if cells.holds_figures(c) and cells.varies(c)]
    free = [column for column in free if not cells.holds_dates(column)]

    def option(key: str, signed: bool) -> str:
        fitting = [column for column in free if bool(cells.usual_sign(column)) == signed]
        return (
            naming(raw, key, fitting[0]) if len(fitting) == 1 else raw.source.setting(key, "NAME")
        )

    remedies = []
    if not roles & set(OUTCOME_ROLES[:2]):
        remedies.append(
            f"the outcome with {option('pnl', False)} if a loss is negative there, or with "
            f"{option('loss', False)} if it is positive"
        )
    if "var" not in roles:
        remedies.append(f"the VaR with {option('var', True)}")
        if roles & set(OUTCOME_ROLES) and not any(map(cells.usual_sign, free)):
            query = query_hint(raw, options, f"*, {_lone_var(raw, options)}")
            remedies[-1] += f", or give one VaR for all days as with {query}"
    listed = ", ".join(raw.label(column) for column in range(len(raw.names))[:12])
    return raw.source.error(
        f"among its columns {listed} neither a PIT nor a P&L with its VaR is recognised; name "
        f"{', and '.join(remedies or ['them'])}; or a PIT with {raw.source.setting('pit', 'NAME')}"
    )


def _lone_var(raw: RawTable, options: DeskOptions) -> str:
    """A VaR for all days as a query's column. Its figure may stand above or beside the table."""
    amount, level = "AMOUNT", options.confidence or 0.99
    for line in (*raw.titles, *raw.asides, *map(" ".join, pairwise(raw.asides))):
        match = re.fullmatch(r"(.*?)[\s:=,;]+(-?\d+(?:\.\d{1,2}|\.\d{4,})?)[\s,;]*", line)
        meaning = meaning_of(match[1]) if match else None
        if match and meaning and meaning.role == "var" and meaning.level:
            amount, level = match[2], meaning.level
    return f"{amount} AS var_{level_tag(level)}"


def other_horizons(raw: RawTable, used: Meanings, options: DeskOptions) -> list[str]:
    """A heading may say that its figure spans several days, which is never assumed."""
    for roles, key, stated in (
        (OUTCOME_ROLES, "horizon", options.horizon),
        (MEASURES, "var_horizon", options.var_horizon or options.horizon),
    ):
        for column, meaning in used.items():
            if (
                meaning.role in roles
                and meaning.days
                and meaning.days > 1
                and meaning.days != stated
            ):
                remedy = raw.source.setting(key, str(meaning.days))
                return [
                    f"{raw.label(column)} seems to span {meaning.days} days; if so, give {remedy}"
                ]
    return []
