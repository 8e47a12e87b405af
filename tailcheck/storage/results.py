"""Stored results, read for the report and for export."""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import pyarrow as pa
from duckdb import DuckDBPyConnection as Connection

from tailcheck.backtests.blocks import HEADLINE
from tailcheck.errors import InputError, suggest
from tailcheck.forecasters.fits import PARAMETERS
from tailcheck.storage.rows import dicts

Row = dict[str, Any]

_OF_BOOKS = "book IN (SELECT unnest($1))"
_TESTS = f"""
SELECT * FROM backtests WHERE {_OF_BOOKS}
AND (block IN {HEADLINE} OR test IN ('verdict', 'nass_8') OR starts_with(test, 'basel_'))
"""
_CELLS = f"""
SELECT book, model, block, list([cell, observed]) FROM cell_counts WHERE {_OF_BOOKS} GROUP BY ALL
"""
_RANKING = f"SELECT * FROM comparisons WHERE {_OF_BOOKS} ORDER BY block DESC, rank, model"
_LATEST = ", ".join(f"{name} := arg_max({name}, date)" for name in PARAMETERS)
_FITS = f"""
SELECT book, model, status, engine, note, count(*) AS count,
    min(date) AS first, max(date) AS latest, struct_pack({_LATEST}) AS parameters
FROM fits WHERE {_OF_BOOKS} GROUP BY ALL ORDER BY model, count DESC, first
"""
# A second run for the same date must not erase that date's news.
_CHANGES = """
SELECT h.* FROM light_history h JOIN runs r USING (run_id)
SEMI JOIN store.models USING (book, model)
WHERE r.as_of = ? AND previous IS NOT NULL
ORDER BY run_id DESC, light = 'green', book, model, test, block
"""
_PROBLEMS = """
SELECT * FROM data_checks
ORDER BY kind <> 'failed', kind NOT IN ('stale', 'jump', 'removed'), date DESC NULLS FIRST, subject
"""


def pipeline_runs(connection: Connection) -> list[Row]:
    """The latest two, newest first."""
    return dicts(connection, "FROM runs WHERE as_of IS NOT NULL ORDER BY run_id DESC LIMIT 2")


def changes_on(connection: Connection, as_of: object) -> list[Row]:
    return dicts(connection, _CHANGES, [as_of])


def problems(connection: Connection) -> list[Row]:
    return dicts(connection, _PROBLEMS)


def readings(connection: Connection) -> list[str]:
    query = "SELECT origin || ': ' || note FROM store.readings ORDER BY origin, line"
    return [line for (line,) in connection.execute(query).fetchall()]


def tests_of(connection: Connection, books: Sequence[str]) -> dict[str, list[tuple[Any, ...]]]:
    """Every test on the headline blocks, and those of the paper's table on the others."""
    found = defaultdict(list)
    for row in connection.execute(_TESTS, [books]).fetchall():
        found[row[0]].append(row)
    return found


def cells_of(
    connection: Connection, books: Sequence[str]
) -> dict[str, dict[tuple[str, str], list[int]]]:
    found: dict[str, dict[tuple[str, str], list[int]]] = defaultdict(dict)
    for book, model, block, counts in connection.execute(_CELLS, [books]).fetchall():
        found[book][model, block] = [observed for _, observed in sorted(counts)]
    return found


def rankings_of(connection: Connection, books: Sequence[str]) -> dict[str, list[Row]]:
    return _by_book(dicts(connection, _RANKING, [books]))


def fit_summaries_of(connection: Connection, books: Sequence[str]) -> dict[str, list[Row]]:
    return _by_book(dicts(connection, _FITS, [books]))


def _by_book(rows: list[Row]) -> dict[str, list[Row]]:
    found = defaultdict(list)
    for row in rows:
        found[row["book"]].append(row)
    return found


def whole_view(connection: Connection, view: str) -> pa.Table:
    query = "SELECT view_name FROM duckdb_views() WHERE NOT internal AND schema_name = 'main'"
    known = [name for (name,) in connection.execute(query).fetchall()]
    if view not in known:
        raise InputError(f"unknown view {view!r}; {suggest(view, known)}")
    quoted = view.replace('"', '""')
    return connection.sql(f'FROM "{quoted}" ORDER BY ALL').to_arrow_table()
