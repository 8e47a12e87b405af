"""A file's figures with each row's date, level, desk and model, cut into column groups."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from tailcheck.records import REPORTED, Array, level_tag
from tailcheck.sources.desks.as_of import DateColumn
from tailcheck.sources.desks.cells import Cells
from tailcheck.sources.desks.hints import BY_ROW, holds_levels, levels_in
from tailcheck.sources.desks.horizons import horizon_warnings
from tailcheck.sources.desks.keys import Keys, Known, keys_of
from tailcheck.sources.desks.layout import Assigned, ColumnGroup, Layout
from tailcheck.sources.desks.options import DeskOptions
from tailcheck.sources.desks.signs import Figures
from tailcheck.sources.desks.undated import pooling_warning
from tailcheck.sources.desks.unit_prices import UNIT_PRICE
from tailcheck.sources.tables.dates import find_date_column, read_dates
from tailcheck.sources.tables.numbers import read_numbers
from tailcheck.sources.tables.ordering import ordered_rows
from tailcheck.sources.tables.raw import RawTable


@dataclass(frozen=True)
class DeskTable:
    """The file's figures by column, and each row's date, level and keys."""

    raw: RawTable
    numbers: Mapping[int, Array]
    date_column: int | None
    dates: Array
    level_column: int | None
    levels: Array | None
    keys: Keys

    @property
    def groups(self) -> Array:
        """Number the rows that may have each date once: those of one model, desk and delivery."""
        parts = self.raw.part_of_row
        return self.keys.groups if parts is None else self.keys.groups * (parts.max() + 1) + parts


def table_of(
    raw: RawTable, layout: Layout, options: DeskOptions, dated: DateColumn | None = None
) -> DeskTable:
    """Read the cells that `layout` names. `dated` is the date column, if it is already read."""
    named = {c for c, m in layout.others.items() if m.role in ("desk", "model") or m.rank == 0}
    date_column = dated.column if dated else find_date_column(raw, options, layout.columns | named)
    numbers = _numbers(raw, layout, options)
    level_column, levels = _levels(raw, layout, options)
    slots = None
    if date_column is None:
        dates: Array = np.full(len(raw.rows), "NaT", dtype="datetime64[D]")
        raw.notes.append("no date column: rows are taken as oldest first")
        if raw.labels is not None:
            slots = raw.labels[raw.rows - 1]
    else:
        dates = dated.dates if dated else read_dates(raw, date_column, options.date_order)
        days = (dates - np.datetime64("0001-01-01")).astype(np.int64)
        slots = np.where(np.isnat(dates), -1, days)
        if raw.part_of_row is not None:  # a later delivery may well repeat a day
            slots = np.where(slots < 0, -1, slots * (raw.part_of_row.max() + 1) + raw.part_of_row)
        if levels is not None:
            slots = np.where(slots < 0, -1, slots * 16 + np.unique(levels, return_inverse=True)[1])
    first = layout.column_groups[0].assigned
    outcome = first.get("loss") or first.get("actual_loss") or first.get(UNIT_PRICE)
    var = next((role for name, role in first.items() if name.startswith("var_")), None)
    taken = {*layout.columns, date_column, level_column}
    known = Known(
        numbers,
        numbers[outcome.column] if outcome else None,
        numbers[var.column] if var else None,
        [column for column in (date_column, level_column) if column is not None],
    )
    keys = keys_of(raw, layout.others, slots, known, options)
    taken |= {keys.desk.column, keys.model.column}
    layout.warnings.extend(horizon_warnings(raw, options, taken))
    if date_column is None and (warning := pooling_warning(raw, keys.groups, taken)):
        layout.warnings.append(warning)
    return DeskTable(raw, numbers, date_column, dates, level_column, levels, keys)


def _numbers(raw: RawTable, layout: Layout, options: DeskOptions) -> dict[int, Array]:
    numbers = read_numbers(raw, sorted(layout.columns), options.decimal)
    for column in {s.assigned["pit"].column for s in layout.column_groups if "pit" in s.assigned}:
        if "%" in raw.names[column] and np.any(numbers[column] > 1):
            numbers[column] = np.round(numbers[column] / 100, 15)
        if np.any(outside := (numbers[column] < 0) | (numbers[column] > 1)):
            problem = "is not a probability; give it between 0 and 1, or with a percent sign"
            raise raw.cell_error(column, outside.argmax(), problem)
    for group in layout.column_groups:
        if (price := group.assigned.get(UNIT_PRICE)) and np.any(odd := numbers[price.column] <= 0):
            problem = "is no unit price; correct it, or leave the cell empty"
            raise raw.cell_error(price.column, odd.argmax(), problem)
    if all(np.isnan(values).all() for values in numbers.values()) and not raw.is_delivery:
        raise raw.source.error("its columns hold no values; export it again with its data")
    return numbers


def _levels(raw: RawTable, layout: Layout, options: DeskOptions) -> tuple[int | None, Array | None]:
    """The column that gives each row's level, if the measures' headings give none."""
    cells, tag = Cells(raw, options.decimal), f"_{level_tag(BY_ROW)}"
    if any(name.endswith(tag) for group in layout.column_groups for name in group.assigned):
        for column in (c for c, m in layout.others.items() if m.role == "level"):
            if holds_levels(cells, column):
                values = read_numbers(raw, [column], options.decimal)[column]
                meant = {value: level for value, level in levels_in(values).items() if level}
                if np.any(odd := ~np.isin(values, list(meant))) or len(meant) > 16:
                    raise raw.cell_error(column, odd.argmax(), "is no level; write it as in 0.99")
                return column, np.array(list(meant.values()))[np.searchsorted(list(meant), values)]
    return None, None


def parts_of(table: DeskTable, group: ColumnGroup, name: str) -> Iterator[tuple[str, Figures]]:
    """The column group's rows for each model, in order of desk, delivery and date."""
    raw, keys = table.raw, table.keys
    assigned = dict(group.assigned)
    columns = {column: table.numbers[role.column] for column, role in assigned.items()}
    if table.levels is not None:
        columns, assigned = _by_level(table, columns, assigned)
    if table.date_column is None:
        order = np.argsort(keys.groups, kind="stable")
    else:
        values = list(columns.values())
        order = ordered_rows(raw, table.date_column, table.dates, values, table.groups, "values")
    desks = [" ".join(filter(None, (key, group.desk))) or name for key in keys.desk.names]
    models = keys.model.names if len(keys.model.names) > 1 or raw.is_delivery else [""]
    edges = np.searchsorted(keys.model.codes[order], np.arange(len(models) + 1))
    for number, key in enumerate(models):
        rows = order[edges[number] : edges[number + 1]]
        own = {column: values[rows] for column, values in columns.items()}
        if len(rows):
            figures = Figures(
                raw, assigned, own, keys.desk.codes[rows], desks, rows, table.dates[rows]
            )
            yield " ".join(filter(None, (key, group.model))) or REPORTED, figures


def _by_level(
    table: DeskTable, columns: dict[str, Array], assigned: dict[str, Assigned]
) -> tuple[dict[str, Array], dict[str, Assigned]]:
    """A column for each level, with its figure on every row of the same day."""
    assert table.levels is not None
    distinct = np.unique(table.levels)
    day = np.arange(len(table.dates))
    if table.date_column is not None:
        pairs = np.stack([table.groups, table.dates.astype(np.int64)])
        day = np.unique(pairs, axis=1, return_inverse=True)[1]
    elif len(distinct) > 1:
        raise table.raw.source.error(
            "it has a row for each level and no dates; add a column of them"
        )
    for name in [name for name in columns if name.endswith(f"_{level_tag(BY_ROW)}")]:
        values, role = columns.pop(name), assigned.pop(name)
        for level in distinct:
            own, figure = table.levels == level, np.full(day.max() + 1, np.nan)
            figure[day[own]] = values[own]
            column = f"{name.partition('_')[0]}_{level_tag(level)}"
            # Two different figures for one day and level stay apart, and are refused later.
            columns[column], assigned[column] = np.where(own, values, figure[day]), role
    return columns, assigned
