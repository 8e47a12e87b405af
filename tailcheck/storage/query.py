"""A user's own SQL."""

from pathlib import Path
from typing import Any

import duckdb

from tailcheck.errors import InputError
from tailcheck.storage.database import reading

# A PIVOT is of the kind MULTI.
READING_STATEMENTS = ("SELECT", "EXPLAIN", "MULTI")


def run_query(path: Path, sql: str) -> tuple[list[str], list[tuple[Any, ...]]]:
    """The column names and rows. Nothing is written, to the database or to any file."""
    with reading(path) as connection:
        try:
            connection.execute("SET enable_external_access = false; SET lock_configuration = true")
            statements = connection.extract_statements(sql)
            if len(statements) != 1 or statements[0].type.name not in READING_STATEMENTS:
                raise InputError(
                    "the query must be one SELECT statement, as the views are read-only"
                )
            cursor = connection.execute(sql)
            return [column[0] for column in cursor.description], cursor.fetchall()
        except duckdb.Error as error:
            cause = " ".join(str(error).partition("\nLINE ")[0].split())
            raise InputError(f"the query failed: {cause} (SHOW TABLES lists the views)") from None
