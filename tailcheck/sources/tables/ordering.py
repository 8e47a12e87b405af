"""Put a table's rows in date order, with one row for each group and date."""

import numpy as np

from tailcheck.records import Array
from tailcheck.sources.tables.raw import RawTable
from tailcheck.sources.tables.repeats import (
    codes_of,
    combined,
    count,
    telling_columns,
    texts_of,
    time_of_day,
)


def ordered_rows(
    raw: RawTable,
    date_column: int,
    dates: Array,
    values: list[Array],
    groups: Array,
    what: str,
    addable: int | None = None,
) -> Array:
    """Positions sorted by group and date. A repeated row counts once, unless it differs.

    `addable` is a column whose rows may be the parts of a day's figure, as trades are of a P&L.
    """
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
            remedy = _remedy(raw, date_column, dates, groups, (first[i], again[i]), addable)
            raise raw.source.error(
                f"rows {raw.rows[first[i]]} and {raw.rows[again[i]]} give two different {what} "
                f"for {dates[first[i]]} ({a[i]:.10g} and {b[i]:.10g}); {remedy}"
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


def _remedy(
    raw: RawTable,
    date_column: int,
    dates: Array,
    groups: Array,
    pair: tuple[int, int],
    addable: int | None,
) -> str:
    """Two rows of one day are wrong only if nothing tells them apart, and such days are rare."""
    names = _identifiers(raw)
    slots, day = combined(groups, dates), names[date_column]
    ways = []
    clock = time_of_day(raw, date_column)
    if clock and clock[1][pair[0]] != clock[1][pair[1]]:
        keys, time = [clock[0]], names[clock[0]]
        if clock[0] == date_column:
            day = f"CAST({day} AS DATE)"
        else:
            time = f"coalesce(try_strptime({time}::TEXT, ['%I:%M %p', '%I:%M:%S %p'])::TIME, "
            time += f"TRY_CAST({names[clock[0]]}::TEXT AS TIME))"
            if ":" not in texts_of(raw.columns[clock[0]])[0].as_py():
                time = f"CAST({names[clock[0]]} AS DOUBLE)"
        within = ", ".join([day, *(names[c] for c in _group_columns(raw, groups, date_column))])
        query = f"SELECT * FROM source QUALIFY {time} = max({time}) OVER (PARTITION BY {within})"
        ways.append(f"take each day's last with {_asking(raw, query)}")
    else:
        keys = telling_columns(raw, slots, {date_column})
        cells = {key: texts_of(raw.columns[key]) for key in keys}
        if all(texts[pair[0]] == texts[pair[1]] for texts in cells.values()):
            keys = []
        if keys and 2 * count(*map(codes_of, cells.values())) <= len(slots):
            ways.append(f"keep one kind of row, as with {keeping_rows_like(raw, keys, pair[0])}")
    if not keys and len(slots) - count(slots) < max(5, len(slots) / 4):
        return "remove the wrong row"
    if addable is not None:
        total = f"sum({names[addable]}) AS {names[addable]}"
        query = f"SELECT {day} AS {names[date_column]}, {total} FROM source GROUP BY ALL"
        ways.append(f"if they are parts of the day's figure, add them with {_asking(raw, query)}")
    cause = "many dates have several rows, and no column tells them apart"
    if keys:
        cause = f"they differ in {' and '.join(f'column {raw.label(key)}' for key in keys)}"
    return f"{cause}; {'; or, '.join(ways) or 'give one row for each day'}"


def keeping_rows_like(raw: RawTable, keys: list[int], position: int) -> str:
    """The query, as a setting, for the rows that agree with this one in the `keys`."""
    names = _identifiers(raw)
    tests = [_equals(names[key], texts_of(raw.columns[key])[position].as_py()) for key in keys]
    return _asking(raw, f"SELECT * FROM source WHERE {' AND '.join(tests)}")


def _group_columns(raw: RawTable, groups: Array, date_column: int) -> list[int]:
    """Those that name the groups: they vary, but never within one."""
    codes = {c: codes_of(cells) for c, cells in enumerate(raw.columns) if c != date_column}
    return [c for c, own in codes.items() if own.any() and count(groups, own) == count(groups)]


def _asking(raw: RawTable, query: str) -> str:
    setting = raw.source.setting("query", query)
    return (
        f"{setting}, with your own query in brackets as source" if raw.is_query_result else setting
    )


def _identifiers(raw: RawTable) -> list[str]:
    # Only a query, or the advice to use one, loads DuckDB.
    from tailcheck.sources.tables.query import written_names

    return written_names(raw.names)


def _equals(name: str, text: str) -> str:
    return "{} = '{}'".format(name, text.replace("'", "''")) if text else f"{name} IS NULL"
