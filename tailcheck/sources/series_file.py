"""One column of a file: a factor's closes, or the data for a tail estimate."""

import re

import numpy as np

from tailcheck.records import Array, Series
from tailcheck.sources.tables.dates import find_date_column, read_dates, words
from tailcheck.sources.tables.grid import Grid, Origin, TableOptions
from tailcheck.sources.tables.numbers import read_numbers
from tailcheck.sources.tables.ordering import ordered_rows
from tailcheck.sources.tables.read import read_grid

# In order of preference: an adjusted close has no false return on the day of a dividend.
CLOSE_NAMES = ("adj(usted)? ?close", "close( last)?|closing price|zamkniecie", "price|last|px last")


class SeriesOptions(TableOptions):
    column: str | None = None


def read_series(origin: Origin, options: SeriesOptions, closes: bool) -> tuple[Series, Grid]:
    """Dates are NaT if the file has none. `closes` must be positive."""
    grid = read_grid(origin, options)
    date_column = find_date_column(grid, options, set())
    column = _value_column(grid, options.column, date_column)
    values = read_numbers(grid, [column], options.decimal)[column]
    grid.notes.append(f"values from column {grid.label(column)}")
    if closes and np.any(bad := values <= 0):
        problem = "is zero or negative, and a close must be positive; correct it or leave it empty"
        raise grid.cell_error(column, bad.argmax(), problem)
    if date_column is None:
        dates: Array = np.full(len(values), "NaT", dtype="datetime64[D]")
        grid.notes.append("no date column: rows are taken as oldest first")
    else:
        dates = read_dates(grid, date_column, options.date_order)
        what = "closes" if closes else "values"
        order = ordered_rows(grid, date_column, dates, [values], np.zeros(len(values)), what)
        dates, values = dates[order], values[order]
    missing = np.isnan(values)
    if missing.all():
        raise origin.error(f"column {grid.label(column)} is empty; name another or export it again")
    if missing.any():
        grid.notes.append(f"left out {missing.sum():,} rows with no value")
    return Series(dates, values)[~missing], grid


def _value_column(grid: Grid, wanted: str | None, date_column: int | None) -> int:
    names = {column: words(name) for column, name in enumerate(grid.names) if column != date_column}
    if wanted is not None:
        of_ticker = _closes_of_ticker(grid, wanted)
        return of_ticker[0] if of_ticker else grid.find(wanted)
    candidates = [column for column, name in names.items() if name] or list(names)
    for pattern in CLOSE_NAMES:
        if found := [column for column in candidates if re.fullmatch(pattern, names[column])]:
            candidates = found
            break
    if len(candidates) == 1:
        return candidates[0]
    if not candidates:
        raise grid.origin.error("it has dates but no values; add a column of them")
    closes = [column for column in candidates if "close" in names[column]] or candidates
    listed = ", ".join(grid.label(column) for column in closes[:8])
    remedy = grid.origin.setting("column", grid.names[closes[0]])
    raise grid.origin.error(f"any of {listed} could hold the values; choose one with {remedy}")


def _closes_of_ticker(grid: Grid, ticker: str) -> list[int]:
    """In a file of several tickers, the ticker alone names its close."""
    wanted = (f"Adj Close {ticker}", f"Close {ticker}")
    return [grid.names.index(name) for name in wanted if name in grid.names]
