"""The cells in a delivery of a factor's closes or returns."""

import numpy as np

from tailcheck.records import Array
from tailcheck.sources.deliveries.cells import DatedCells
from tailcheck.sources.deliveries.reading import Account
from tailcheck.sources.series.column import SeriesOptions, column_of
from tailcheck.sources.series.headings import Kind
from tailcheck.sources.series.history import given_figures
from tailcheck.sources.tables.raw import RawTable


def close_cells(
    raw: RawTable, options: SeriesOptions, kind: Kind | None, name: str
) -> tuple[DatedCells, Array, Account]:
    """A dated row with no figure is a row all the same, so a restatement does not lack it."""
    column = column_of(raw, options, kind)
    figures, notes, warnings = given_figures(column, kind, options)
    dates = np.append(column.series.dates, column.blanks)
    blanks = np.full(len(column.blanks), np.nan)
    figures = {figure: np.append(values, blanks) for figure, values in figures.items()}
    cells = DatedCells([(name, "closes")], np.zeros(len(dates), int), dates, figures)
    return cells, np.append(column.positions, column.blank_positions), Account(notes, warnings)
