"""Put a table's rows in date order, with one row for each group and date."""

import numpy as np

from tailcheck.records import Array
from tailcheck.sources.tables.raw import RawTable


def ordered_rows(
    raw: RawTable, date_column: int, dates: Array, values: list[Array], groups: Array, what: str
) -> Array:
    """Positions sorted by group and date. A repeated row counts once, unless it differs."""
    undated = np.isnat(dates)
    if not undated.any() and _are_in_order(dates, groups):
        return np.arange(len(dates))
    if np.any(lost := undated & ~np.isnan(values).all(axis=0)):
        raise raw.cell_error(
            date_column, lost.argmax(), "is no date, but the row has values; date it"
        )
    if undated.all():
        raise raw.source.error("no row has a date; export the file again with its data")
    if undated.any():
        raw.notes.append(f"left out {undated.sum():,} rows with neither a date nor a value")
    dated = np.flatnonzero(~undated)
    order = dated[np.lexsort((dates[dated], groups[dated]))]
    later, earlier = order[1:], order[:-1]
    same_group = groups[later] == groups[earlier]
    repeated = same_group & (dates[later] == dates[earlier])
    again, first = later[repeated], earlier[repeated]
    for column in values:
        a, b = column[first], column[again]
        if np.any(clash := (a != b) & ~(np.isnan(a) & np.isnan(b))):
            i = clash.argmax()
            raise raw.source.error(
                f"rows {raw.rows[first[i]]} and {raw.rows[again[i]]} give two different {what} "
                f"for {dates[first[i]]} ({a[i]:.10g} and {b[i]:.10g}); remove the wrong row"
            )
    if len(again):
        raw.notes.append(
            f"left out {len(again):,} repeated rows, the first row {raw.rows[again].min()}"
        )
    backwards = (later < earlier)[same_group & ~repeated]
    if backwards.any():
        raw.notes.append(
            f"rows were {'newest first' if backwards.all() else 'out of order'}; sorted"
        )
    return order[np.append(True, ~repeated)]


def _are_in_order(dates: Array, groups: Array) -> bool:
    """Whether the rows are sorted already, with no date twice. Most exports are."""
    next_group, same_group = groups[1:] > groups[:-1], groups[1:] == groups[:-1]
    return bool(np.all(next_group | (same_group & (dates[1:] > dates[:-1]))))
