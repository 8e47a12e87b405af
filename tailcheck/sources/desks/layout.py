"""Assign a file's columns to those of a Record, from the user's options and the headings."""

import re
from collections import defaultdict
from dataclasses import dataclass

from tailcheck.records import level_tag
from tailcheck.sources.desks.headings import Meaning, level_of, meaning_of
from tailcheck.sources.desks.options import DeskOptions
from tailcheck.sources.tables.grid import Grid

MEASURES = {"var": "VaR", "es": "ES"}
OPTION_OF_ROLE = {"loss": "pnl", "actual_loss": "actual", "theoretical_loss": "theoretical"}


@dataclass(frozen=True)
class Assigned:
    """`stated` is true if the user named the column."""

    column: int
    reverse: bool
    stated: bool


def assign_columns(grid: Grid, options: DeskOptions) -> dict[str, Assigned]:
    """By Record column, and `desk`."""
    stated = _stated(grid, options)
    meanings = dict(stated)
    settled = {meaning.role for meaning in meanings.values()}
    for column, heading in enumerate(grid.names):
        meaning = meaning_of(heading)
        if column not in meanings and meaning and (meaning.role not in settled or meaning.level):
            meanings[column] = meaning._replace(rank=meaning.rank + 1)
    candidates = defaultdict(list)
    for column, meaning in meanings.items():
        candidates[_record_column(grid, column, meaning, options)].append((meaning.rank, column))
    assigned = {}
    for name, ranked in candidates.items():
        (rank, column), *others = sorted(ranked)
        meaning = meanings[column]
        if others and others[0][0] == rank:
            key = OPTION_OF_ROLE.get(meaning.role, meaning.role)
            raise grid.origin.error(
                f"the columns {grid.label(column)} and {grid.label(others[0][1])} both look like "
                f"{name}; choose one with {grid.origin.setting(key, f'#{column + 1}')}"
            )
        assigned[name] = Assigned(column, meaning.reverse, rank == 0)
    _require_testable(grid, assigned)
    return assigned


def _stated(grid: Grid, options: DeskOptions) -> list[tuple[int, Meaning]]:
    for one, other in (("pnl", "loss"), ("pit", "p_value")):
        if getattr(options, one) and getattr(options, other):
            raise grid.origin.error(f"both {one} and {other} name a column; give one of them")
    # The other two series are taken to have the sign of the one that is tested.
    is_pnl = options.loss is None
    single = [
        (options.desk, Meaning("desk")),
        (options.pnl or options.loss, Meaning("loss", reverse=is_pnl)),
        (options.actual, Meaning("actual_loss", reverse=is_pnl)),
        (options.theoretical, Meaning("theoretical_loss", reverse=is_pnl)),
        (options.pit or options.p_value, Meaning("pit", reverse=options.pit is None)),
    ]
    stated = [(grid.find(name), meaning) for name, meaning in single if name]
    for role in MEASURES:
        stated += [_stated_measure(grid, role, given) for given in getattr(options, role)]
    columns = [column for column, _ in stated]
    if twice := [column for column in columns if columns.count(column) > 1]:
        raise grid.origin.error(f"column {grid.label(twice[0])} is named twice; give it one role")
    return stated


def _stated_measure(grid: Grid, role: str, given: str) -> tuple[int, Meaning]:
    match = None if given in grid.names else re.fullmatch(r"(.*)=(\d*\.?\d+)(%?)", given)
    if match is None:
        column = grid.find(given)
        own = meaning_of(grid.names[column])
        return column, Meaning(role, level=own.level if own else None)
    level = level_of(match[2], bool(match[3]))
    if level is None:
        raise grid.origin.error(f"{given!r} has no usable level; write it as {match[1]}=0.99")
    return grid.find(match[1]), Meaning(role, level=level)


def _record_column(grid: Grid, column: int, meaning: Meaning, options: DeskOptions) -> str:
    if meaning.role not in MEASURES:
        return meaning.role
    level = meaning.level or options.level
    if level is None:
        example = "0.99" if meaning.role == "var" else "0.975"
        own = grid.origin.setting(meaning.role, f"{grid.names[column]}={example}")
        raise grid.origin.error(
            f"the level of the {MEASURES[meaning.role]} in column {grid.label(column)} is "
            "not certain; "
            f"give it with {grid.origin.setting('level', example)}, or {own}"
        )
    return f"{meaning.role}_{level_tag(level)}"


def _require_testable(grid: Grid, assigned: dict[str, Assigned]) -> None:
    has_var = any(name.startswith("var_") for name in assigned)
    has_pnl = "loss" in assigned or "actual_loss" in assigned
    if "pit" in assigned or (has_pnl and (has_var or "theoretical_loss" in assigned)):
        return
    lacking = {"pnl": not has_pnl, "var": not has_var}
    remedy = " and ".join(grid.origin.setting(key, "NAME") for key in lacking if lacking[key])
    listed = ", ".join(grid.label(column) for column in range(len(grid.names))[:12])
    raise grid.origin.error(
        f"among its columns {listed} neither a PIT nor a P&L with its VaR is recognised; "
        f"name them with {remedy}, or {grid.origin.setting('pit', 'NAME')}"
    )
