"""A desk file as Records, with an account of how it was read."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from tailcheck.records import REPORTED, Array, Finding, Record, tag_level
from tailcheck.sources.desks.doubts import Given, doubts, grid_notes, some_desks
from tailcheck.sources.desks.layout import MEASURES, Assigned, assign_columns
from tailcheck.sources.desks.options import DeskOptions
from tailcheck.sources.desks.signs import Figures, check_pit, orient_measures
from tailcheck.sources.desks.stand_in import stand_in
from tailcheck.sources.tables.dates import find_date_column, read_dates
from tailcheck.sources.tables.grid import Grid, Origin
from tailcheck.sources.tables.numbers import is_missing, read_numbers
from tailcheck.sources.tables.ordering import ordered_rows
from tailcheck.sources.tables.read import read_grid

MOST_DESKS = 20_000
SERIES = {"loss": "tested", "actual_loss": "actual", "theoretical_loss": "risk-theoretical"}


@dataclass(frozen=True)
class DeskFile:
    """`only_actual` are the desks whose actual P&L stands in for the hypothetical."""

    records: list[Record]
    notes: list[str]
    warnings: list[str]
    only_actual: frozenset[str] = frozenset()

    def findings(self, name: str) -> list[Finding]:
        return [Finding(name, "reading", None, warning) for warning in self.warnings]


def read_desks(origin: Origin, options: DeskOptions, name: str) -> DeskFile:
    """`name` is the desk of a file that has no desk column."""
    grid = read_grid(origin, options)
    assigned = assign_columns(grid, options)
    used = {role.column for role in assigned.values()}
    date_column = find_date_column(grid, options, used)
    desk_column = assigned.pop("desk", None)
    columns = _values(grid, assigned, options)
    desk, names = _desks(grid, desk_column, name)
    if date_column is None:
        order = np.argsort(desk, kind="stable")
        dates: Array = np.full(len(desk), "NaT", dtype="datetime64[D]")
        grid.notes.append("no date column: rows are taken as oldest first")
    else:
        dates = read_dates(grid, date_column, options.date_order)
        values = list(columns.values())
        order = ordered_rows(grid, date_column, dates, values, desk, "values")
        order = _without_empty_weekends(grid, order, dates, values)
        grid.notes.append(f"dates from {grid.label(date_column)}")
    columns = {column: values[order] for column, values in columns.items()}
    for column, role in assigned.items():
        if role.reverse:
            columns[column] = (
                np.round(1 - columns[column], 15) if column == "pit" else -columns[column]
            )
    columns, alone = stand_in(columns, desk[order])
    only_actual = [names[number] for number in alone]
    if only_actual and "loss" not in assigned:
        assigned["loss"] = assigned.pop("actual_loss")
        del columns["actual_loss"]
    columns = options.scaled(columns)
    figures = Figures(grid, assigned, columns, desk[order], names, grid.rows[order])
    signs = orient_measures(figures, options.var_sign)
    check_pit(figures)
    whole = Record(name, REPORTED, dates[order], {c: values + 0.0 for c, values in columns.items()})
    edges = np.searchsorted(figures.desk, np.arange(len(names) + 1))
    parts = {desk: whole[a:b] for desk, (a, b) in zip(names, pairwise(edges), strict=True) if b > a}
    records = [Record(desk, REPORTED, part.dates, part.columns) for desk, part in parts.items()]
    notes = [*grid.notes, *_account(figures, signs, desk_column, used | {date_column})]
    given = Given(options, origin.setting)
    notes += [options.scaling_note] * (options.var_scale != 1) + grid_notes(records, given)
    warnings = [*figures.warnings, *doubts(records, given)]
    if only_actual and "actual_loss" in assigned:
        warnings.append(f"{some_desks(only_actual)}, only actual P&L is given, so that is tested")
    return DeskFile(records, notes, warnings, frozenset(only_actual))


def _values(grid: Grid, assigned: dict[str, Assigned], options: DeskOptions) -> dict[str, Array]:
    numbers = read_numbers(grid, (role.column for role in assigned.values()), options.decimal)
    columns = {name: numbers[role.column] for name, role in assigned.items()}
    if "pit" in columns:
        column = assigned["pit"].column
        if "%" in grid.names[column] and np.any(columns["pit"] > 1):
            columns["pit"] = np.round(columns["pit"] / 100, 15)
        if np.any(outside := (columns["pit"] < 0) | (columns["pit"] > 1)):
            problem = "is not a probability; give it between 0 and 1, or with a percent sign"
            raise grid.cell_error(column, outside.argmax(), problem)
    if all(np.isnan(values).all() for values in columns.values()):
        raise grid.origin.error("its columns hold no values; export it again with its data")
    return columns


def _desks(grid: Grid, role: Assigned | None, name: str) -> tuple[Array, list[str]]:
    """Each row's desk as a number, and the names in alphabetical order."""
    if role is None:
        return np.zeros(len(grid.rows), dtype=int), [name]
    cells = grid.columns[role.column].cast(pa.string()).fill_null("")
    if np.any(unnamed := np.asarray(pc.equal(cells, ""))):
        raise grid.cell_error(role.column, unnamed.argmax(), "names no desk; fill in every row")
    distinct = cells.unique().sort()
    if len(distinct) > MOST_DESKS:
        raise grid.origin.too_large("desks", MOST_DESKS)
    return pc.index_in(cells, distinct).to_numpy(), distinct.to_pylist()


def _without_empty_weekends(grid: Grid, order: Array, dates: Array, values: list[Array]) -> Array:
    """They are not trading days, and the FRTB rules would count each as an exception."""
    idle = (~np.is_busday(dates) & np.isnan(values).all(axis=0))[order]
    if idle.any():
        grid.notes.append(f"left out {idle.sum():,} empty rows on Saturdays and Sundays")
    return order[~idle]


def _account(
    figures: Figures, signs: dict[str, int], desk: Assigned | None, used: set[int | None]
) -> list[str]:
    grid = figures.grid
    lines = [f"desks from {grid.label(desk.column)}: {len(figures.desk_names):,}"] if desk else []
    for name, role in figures.assigned.items():
        if name in signs:
            measure, _, tag = name.partition("_")
            sign = "positive" if signs[name] > 0 else "negative"
            meaning = (
                f"{MEASURES[measure]} at {100 * tag_level(tag):g}%, written as a {sign} number"
            )
        elif name == "pit":
            meaning = "a p-value, so the PIT is 1 minus it" if role.reverse else "the PIT"
        else:
            kind = "P&L, in which a loss is negative" if role.reverse else "loss, which is positive"
            meaning = f"the {SERIES[name]} {kind}"
        missing = np.isnan(figures.columns[name]).sum()
        lines.append(
            f"{figures.label(name)} is {meaning}" + f"; {missing:,} missing" * bool(missing)
        )
    unused = [
        grid.label(column)
        for column in range(len(grid.names))
        if column not in used and not is_missing(grid.columns[column]).all()
    ]
    return lines + [f"not used: {', '.join(unused[:20])}"] * bool(unused)
