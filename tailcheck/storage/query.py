"""A user's own SQL. It writes nothing, and reads nothing but the views."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

import duckdb

from tailcheck.errors import InputError
from tailcheck.sources.confined_sql import cause_of, confine, is_one_select
from tailcheck.storage.copies import SETTINGS
from tailcheck.storage.database import Connection, reading

if TYPE_CHECKING:
    import pyarrow as pa


@contextmanager
def _confined(connection: Connection, sql: str) -> Iterator[None]:
    try:
        confine(connection)
        if not is_one_select(connection, sql):
            raise InputError("the query must be one SELECT statement, as the views are read-only")
        yield
    except duckdb.Error as error:
        cause = cause_of(error)
        raise InputError(f"the query failed: {cause} (SHOW TABLES lists the views)") from None


def run_query(path: Path, sql: str) -> tuple[list[str], list[tuple[Any, ...]]]:
    """The column names and rows, from the database at `path`."""
    with reading(path) as connection, _confined(connection, sql):
        cursor = connection.execute(sql)
        return [column[0] for column in cursor.description], cursor.fetchall()


def query_arrow(connection: Connection, sql: str) -> "pa.Table":
    with _confined(connection, sql):
        return connection.sql(sql).to_arrow_table()


def query_tables(tables: Mapping[str, "pa.Table"], sql: str) -> "pa.Table":
    """On tables in memory, by their names."""
    with duckdb.connect(config=SETTINGS) as connection:
        for name, table in tables.items():
            connection.register(name, table)
        return query_arrow(connection, sql)
