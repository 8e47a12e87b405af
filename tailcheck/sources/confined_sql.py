"""A user's own SQL in DuckDB. It writes nothing, and reads only the tables that it is given."""

from typing import TYPE_CHECKING, Any

import duckdb

if TYPE_CHECKING:
    import pyarrow as pa

    from tailcheck.sources.tables.raw import TableSource

# A PIVOT is of the kind MULTI.
READING_STATEMENTS = ("SELECT", "EXPLAIN", "MULTI")
CONFINED = """
SET python_enable_replacements = false;
SET enable_external_access = false;
SET lock_configuration = true
"""
SOURCE_SETTINGS: dict[str, Any] = {
    "autoinstall_known_extensions": False,
    "autoload_known_extensions": False,
    "memory_limit": "2GB",
    # With no folder to spill into, a query that needs more memory fails.
    "temp_directory": "",
    # Sums then come out alike to the last bit, and a second reading corrects nothing.
    "threads": 1,
}
BATCH_ROWS = 65_536


def confine(connection: duckdb.DuckDBPyConnection) -> None:
    """Cut the connection off from files, extensions and Python's variables, for good."""
    connection.execute(CONFINED)


def is_one_select(connection: duckdb.DuckDBPyConnection, sql: str) -> bool:
    statements = connection.extract_statements(sql)
    return len(statements) == 1 and statements[0].type.name in READING_STATEMENTS


def cause_of(error: Exception) -> str:
    """DuckDB's message on one line, without its copy of the query."""
    return " ".join(str(error).partition("\nLINE ")[0].split())


def select(connection: duckdb.DuckDBPyConnection, sql: str, source: "TableSource") -> "pa.Table":
    """Confine the connection and fetch the result, which must be within the readers' limits."""
    import pyarrow as pa

    confine(connection)
    if not is_one_select(connection, sql):
        raise source.error("the query must be one SELECT statement, as it may only read")
    reader = connection.sql(sql).to_arrow_reader(BATCH_ROWS)
    batches, rows, size = [], 0, 0
    try:
        for batch in reader:
            rows, size = rows + len(batch), size + batch.nbytes
            source.require_modest_result(rows, batch.num_columns, size)
            batches.append(batch)
    except (OSError, pa.ArrowException) as error:
        # A failure after the first batch comes through Arrow.
        raise duckdb.Error(str(error)) from None
    return pa.Table.from_batches(batches, reader.schema)
