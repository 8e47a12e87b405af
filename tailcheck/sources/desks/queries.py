"""Queries that a refusal prints for a layout which no option can express."""

from pathlib import Path

from tailcheck.sources.tables.raw import RawTable, TableOptions


def sql_name(raw: RawTable, column: int) -> str:
    """The column as a query names it."""
    # Only a query loads DuckDB.
    from tailcheck.sources.tables.query import sql_names

    return '"{}"'.format(sql_names(raw.names)[column].replace('"', '""'))


def query_hint(raw: RawTable, options: TableOptions, select: str, clause: str = "") -> str:
    """The setting of a query, which builds on the one that the user gave."""
    table = "source"
    if options.query:
        table = f"({options.query.strip().rstrip(';')}) AS given"
    elif raw.source.frame is not None and raw.source.path != Path("data"):  # from a database
        table = "(YOUR QUERY) AS given"
    return raw.source.setting("query", f"SELECT {select} FROM {table} {clause}".strip())
