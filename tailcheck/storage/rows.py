"""Move tables in and out. Table and column names come from the code; users' text is only data."""

from collections.abc import Iterator, Mapping, Sequence
from datetime import date
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
import pyarrow as pa
from duckdb import DuckDBPyConnection as Connection

from tailcheck.records import Array

Rows: TypeAlias = pd.DataFrame | pa.Table


def run_on(connection: Connection, sql: str, rows: Rows, parameters: Sequence[Any] = ()) -> None:
    """Run a statement that reads `rows` under the name `given`. NaN arrives as NULL."""
    if not len(rows):
        return
    table = rows if isinstance(rows, pa.Table) else pa.Table.from_pandas(rows, preserve_index=False)
    _execute(connection, sql, parameters, table)


def _execute(connection: Connection, sql: str, parameters: Sequence[Any], given: pa.Table) -> None:
    """DuckDB finds `given` by its name. A registered table would be held until the commit."""
    connection.execute(sql, parameters)


def insert(connection: Connection, table: str, rows: Rows) -> None:
    run_on(connection, f"INSERT INTO store.{table} BY NAME SELECT * FROM given", rows)


def delete(connection: Connection, table: str, keys: pd.DataFrame) -> None:
    run_on(connection, f"DELETE FROM store.{table} t USING given WHERE {_matching(keys)}", keys)


def retire(connection: Connection, table: str, keys: pd.DataFrame, run_id: int) -> None:
    """Move rows to the table's history, marked with the run that replaced them."""
    copy = f"SELECT t.*, ? FROM store.{table} t SEMI JOIN given ON {_matching(keys)}"
    run_on(connection, f"INSERT INTO store.replaced_{table} {copy}", keys, [run_id])
    delete(connection, table, keys)


def _matching(keys: pd.DataFrame) -> str:
    return " AND ".join(f"t.{column} = given.{column}" for column in keys.columns)


def dicts(connection: Connection, sql: str, parameters: Sequence[Any] = ()) -> list[dict[str, Any]]:
    cursor = connection.execute(sql, parameters)
    names = [column[0] for column in cursor.description]
    return [dict(zip(names, row, strict=True)) for row in cursor.fetchall()]


def dated_groups(
    connection: Connection,
    table: str,
    keys: Mapping[str, Sequence[str]],
    columns: Sequence[str],
    since: date | None = None,
) -> Iterator[tuple[int, dict[str, Array]]]:
    """The columns and `date`, in date order, of each row of `keys` that has any; by its position.

    Only numbers leave DuckDB, and they are put in order here: sorting there takes much longer.
    """
    wanted = pd.DataFrame(keys, dtype="str")
    if wanted.empty:
        return
    first = wanted.columns[0]
    connection.register("given", pa.Table.from_pandas(wanted.reset_index(names="position")))
    query = (
        f"SELECT given.position, t.date, {', '.join(columns)} FROM store.{table} t "
        f"JOIN given ON {_matching(wanted)} WHERE t.{first} BETWEEN ? AND ? AND t.date >= ?"
    )
    found = connection.sql(
        query, params=[wanted[first].min(), wanted[first].max(), since or date.min]
    ).to_arrow_table()
    connection.unregister("given")
    arrays = {name: found[name].to_numpy() for name in found.column_names}
    position = arrays.pop("position")
    order = np.argsort((position << 32) + arrays["date"].astype(np.int64), kind="stable")
    for rows in np.split(order, np.flatnonzero(np.diff(position[order])) + 1) if len(order) else []:
        yield int(position[rows[0]]), {name: values[rows] for name, values in arrays.items()}


def stacked(frames: Sequence[pd.DataFrame]) -> pd.DataFrame:
    filled = [frame for frame in frames if len(frame)]
    return pd.concat(filled, ignore_index=True) if filled else pd.DataFrame()
