"""A user's query on a table, which it calls `source`, before the headings are interpreted."""

from dataclasses import replace

import duckdb
import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from tailcheck.sources.confined_sql import SOURCE_SETTINGS, cause_of, select
from tailcheck.sources.tables.column_types import TypedColumns, typed_columns
from tailcheck.sources.tables.frames import read_frame
from tailcheck.sources.tables.numbers import SPACES
from tailcheck.sources.tables.raw import RawTable, TableOptions

MOST_LISTED = 60


def apply_query(raw: RawTable, query: str, options: TableOptions) -> RawTable:
    """The result of the query, as the table to be read in place of `raw`."""
    names, typed = sql_names(raw.names), typed_columns(raw, options)
    with duckdb.connect(config=SOURCE_SETTINGS) as connection:
        try:
            connection.register("source", pa.table(typed.columns, names=names))
            table = select(connection, query, raw.source)
        except duckdb.Error as error:
            listing = _listing(names, typed)
            raise raw.source.error(f"the query failed: {cause_of(error)}; {listing}") from None
    result = read_frame(replace(raw.source, frame=table))
    headings = dict(zip(names, raw.names, strict=True))
    result.names = [headings.get(name, name) for name in result.names]
    width = len(names)
    if result.names[:width] == raw.names and all(
        cells.equals(given) or cells.null_count == given.null_count == len(given) == len(cells)
        for cells, given in zip(result.columns, typed.columns, strict=False)
    ):
        # The query at most adds columns, so the table's own keep their spelling and row numbers.
        added = [_as_cells(cells, typed) for cells in result.columns[width:]]
        return replace(raw, names=result.names, columns=[*raw.columns, *added])
    return replace(
        raw,
        names=result.names,
        columns=[_as_cells(cells, typed) for cells in result.columns],
        rows=result.rows,
        # A comma between cells suggests decimal points, unless the figures have shown otherwise.
        delimiter=None if typed.has_decimal_commas else raw.delimiter,
        notes=[
            *raw.notes,
            *typed.notes,
            *(f"the query saw text in {problem}" for problem in typed.problems),
            f"the query made {len(table):,} rows of {len(raw.rows):,}; row numbers are its own",
        ],
        errors=[],
        labels=None,
        warnings_before_query=raw.warnings,
        is_query_result=True,
    )


def sql_names(headings: list[str]) -> list[str]:
    """A distinct name for each column: `column3` if it has none, `pnl_2` for a second `pnl`."""
    written, given, names = {heading.lower() for heading in headings}, set(), []
    for position, heading in enumerate(headings, 1):
        stem = heading or f"column{position}"
        name, count = stem, 1
        while name.lower() in given or (name != heading and name.lower() in written):
            count += 1
            name = f"{stem}_{count}"
        given.add(name.lower())
        names.append(name)
    return names


def written_names(headings: list[str]) -> list[str]:
    """The columns' names as a query spells them, quoted only if they must be."""
    listing = "SELECT keyword_name FROM duckdb_keywords() WHERE keyword_category != 'unreserved'"
    with duckdb.connect(config=SOURCE_SETTINGS) as connection:
        taken = {word for (word,) in connection.execute(listing).fetchall()}
    return [
        name
        if name.isidentifier() and name.lower() not in taken
        else '"{}"'.format(name.replace('"', '""'))
        for name in sql_names(headings)
    ]


def _listing(names: list[str], typed: TypedColumns) -> str:
    listed = [
        '"{}" ({})'.format(name.replace('"', '""'), _kind(cells.type))
        for name, cells in zip(names[:MOST_LISTED], typed.columns, strict=False)
    ]
    if len(names) > MOST_LISTED:
        listed.append(f"and {len(names) - MOST_LISTED:,} more")
    reasons = [f"it has text in {problem}" for problem in typed.problems[:3]]
    return "; ".join([f"the table source has the columns {', '.join(listed)}", *reasons])


def _kind(kind: pa.DataType) -> str:
    if pa.types.is_integer(kind) or pa.types.is_floating(kind) or pa.types.is_decimal(kind):
        return "number"
    if pa.types.is_timestamp(kind):
        return "timestamp"
    return {pa.string(): "text", pa.date32(): "date", pa.null(): "empty"}.get(kind, str(kind))


def _as_cells(cells: pa.Array, typed: TypedColumns) -> pa.Array:
    """A column of the result in the form that the readers give."""
    if pa.types.is_string(cells.type):
        return pc.utf8_trim(cells.fill_null(""), SPACES)
    if pa.types.is_float64(cells.type) and len(typed.percentages):
        values = cells.drop_null().to_numpy()
        if values.any() and np.isin(values, typed.percentages).all():
            # Without their signs, fractions under "Return %" would be divided by 100 again.
            return pa.array([_percent(value) for value in cells.to_pylist()], pa.string())
    return cells


def _percent(fraction: float | None) -> str:
    """Whole digits and an exponent, which read alike under either decimal mark."""
    return "" if fraction is None else f"{fraction * 1e15:.0f}e-13%"
