"""The cells in a delivery of desks, which may hold only some days or only some columns.

Signs and scales are settled here, since each system has its own. Whatever needs a desk's whole
record, such as its warm-up or a lag, is left to `desk_record`.
"""

from collections.abc import Collection, Sequence
from datetime import date

import numpy as np
import pyarrow as pa

from tailcheck.records import REPORTED, Array
from tailcheck.sources.deliveries.cells import ANY_MODEL, NO_CELLS, DatedCells, is_pnl
from tailcheck.sources.deliveries.reading import Account
from tailcheck.sources.desks.as_of import BeginsLater, cut_at
from tailcheck.sources.desks.column_groups import Reading, delivered_figures
from tailcheck.sources.desks.layout import layout_of
from tailcheck.sources.desks.options import DeskOptions
from tailcheck.sources.desks.read import column_notes, flag_warnings
from tailcheck.sources.desks.roles import options_for
from tailcheck.sources.desks.table import DeskTable, parts_of, table_of
from tailcheck.sources.tables.raw import RawTable
from tailcheck.sources.vectors.layout import vector_columns
from tailcheck.sources.vectors.trees import links_of


def desk_cells(
    raw: RawTable, options: DeskOptions, name: str, as_of: date | None = None
) -> tuple[DatedCells, Array, Account]:
    """`name` is the desk of a table that names none."""
    options, left_to_others = options_for(raw, options)
    try:
        dated = cut_at(raw, options, as_of) if as_of else None
    except BeginsLater:
        return NO_CELLS, np.empty(0, int), Account([], [])
    seen, of_vectors = list(raw.names), vector_columns(raw)
    ancestors = _set_aside(raw, [raw.find(column) for column in options.parent])
    _set_aside(raw, of_vectors)
    layout = layout_of(raw, options, left_to_others)
    table = table_of(raw, layout, options, dated)
    if table.date_column is None:
        raise raw.source.error(
            "daily runs and several files need a date column; add one, name it with "
            f"{raw.source.setting('date', 'NAME')}, or put the date in the file's name"
        )
    _remember_keys(table)
    is_wide = len({group.desk for group in layout.column_groups}) > 1
    by_group = [
        [
            delivered_figures(figures, model, options, is_wide)
            for model, figures in parts_of(table, group, name)
        ]
        for group in layout.column_groups
    ]
    readings = [reading for group in by_group for reading in group]
    marks = {} if options.var_lag else dict(flag_warnings(raw, layout, by_group))
    headings = {
        column: raw.names[role.column]
        for reading in readings
        for column, role in reading.figures.assigned.items()
    }
    positions = np.concatenate([reading.figures.positions for reading in readings])
    cells, links = _cells_of(readings, raw), {}
    if ancestors:
        desks, columns = [desk for desk, _ in cells.keys], [c.take(positions) for c in ancestors]
        links = dict(links_of(raw, desks, cells.series, cells.dates, columns))
    in_headings = {group.model for group in layout.column_groups}
    account = Account(
        [*dict.fromkeys(raw.notes), *column_notes(table, layout, readings, options, set(marks))],
        [*raw.warnings, *layout.warnings, *(text for own in marks.values() for text in own)],
        headings,
        len(in_headings) > 1 or bool(options.model and len(table.keys.model.names) > 1),
        layout.lacks,
        seen,
        links,
        bool(of_vectors),
    )
    return cells, positions, account


def _set_aside(raw: RawTable, columns: Sequence[int]) -> list[pa.Array]:
    """Take these columns' cells, and leave them blank, so that the others keep their places."""
    taken, blank = [raw.columns[column] for column in columns], pa.repeat("", len(raw.rows))
    raw.names, raw.columns = list(raw.names), list(raw.columns)
    for column in columns:
        raw.names[column], raw.columns[column] = "", blank
    return taken


def _remember_keys(table: DeskTable) -> None:
    """A later delivery may have a single desk, and so no repeated date to reveal its column."""
    for role, key in (("desk", table.keys.desk), ("model", table.keys.model)):
        if key.column is not None:
            table.raw.conventions[role] = f"#{key.column + 1}"


def _cells_of(readings: Sequence[Reading], raw: RawTable) -> DatedCells:
    keys: list[tuple[str, str]] = []
    series = []
    for reading in readings:
        figures = reading.figures
        has_forecast = not all(is_pnl(name) for name in figures.columns)
        model = reading.model if has_forecast else ANY_MODEL
        used, numbers = np.unique(figures.desk, return_inverse=True)
        series.append(len(keys) + numbers)
        keys += [(figures.desk_names[number], model) for number in used]
    every = [reading.figures for reading in readings]
    columns = {
        name: np.concatenate([f.columns.get(name, np.full(len(f.desk), np.nan)) for f in every]) + 0
        for name in dict.fromkeys(name for figures in every for name in figures.columns)
    }
    dates = np.concatenate([figures.dates for figures in every])
    return DatedCells(keys, np.concatenate(series), dates, columns)


def with_common_names(
    every: Sequence[DatedCells], name: str, names_models: bool
) -> list[DatedCells]:
    """Give one name to what a feed's deliveries, each read alone, call by two.

    `Rates_VaR` alone is the VaR of a model Rates, but beside `Rates_PnL` and `FX_PnL` that of a
    desk. And a model that is named in one delivery and not in another is the same one, unless the
    feed `names_models` side by side. `name` is the desk of a table that names none.
    """
    lists = {id(cells.keys): cells.keys for cells in every}
    desks = {desk for keys in lists.values() for desk, _ in keys} - {name}
    lists = {i: [_as_desk(key, name, desks) for key in keys] for i, keys in lists.items()}
    named = {model for keys in lists.values() for _, model in keys} - {ANY_MODEL, REPORTED}
    # One delivery that has a desk under both names tells of two models.
    has_both = any(
        {desk for desk, model in keys if model in named}
        & {desk for desk, model in keys if model == REPORTED}
        for keys in lists.values()
    )
    if len(named) == 1 and not (names_models or has_both):
        [only] = named
        lists = {
            i: [(desk, only if model == REPORTED else model) for desk, model in keys]
            for i, keys in lists.items()
        }
    return [cells.with_keys(lists[id(cells.keys)]) for cells in every]


def _as_desk(key: tuple[str, str], name: str, desks: Collection[str]) -> tuple[str, str]:
    desk, model = key
    return (model, REPORTED) if desk == name and model in desks else key
