"""Stored results, read for the report and for export."""

from collections.abc import Sequence
from datetime import date

import pyarrow as pa
from duckdb import DuckDBPyConnection as Connection

from tailcheck.assessment.assess import Assessment
from tailcheck.assessment.registry import DERIVED
from tailcheck.assessment.view import TableView
from tailcheck.errors import InputError, suggest
from tailcheck.forecasters.fits import PARAMETERS
from tailcheck.records import Finding, Record, Row
from tailcheck.storage.rows import dated_groups, dicts

_OF_BOOKS = "book IN (SELECT unnest($1))"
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


def latest_runs(connection: Connection) -> list[Row]:
    """The latest two, newest first."""
    return dicts(connection, "FROM runs WHERE as_of IS NOT NULL ORDER BY run_id DESC LIMIT 2")


def changes_on(connection: Connection, as_of: object) -> list[Row]:
    return dicts(connection, _CHANGES, [as_of])


def findings(connection: Connection) -> list[Finding]:
    return [Finding(**row) for row in dicts(connection, "FROM data_checks")]


def bank_wide(connection: Connection) -> list[Row]:
    return dicts(connection, "FROM bank_wide ORDER BY origin, model, block")


def readings(connection: Connection) -> list[str]:
    query = "SELECT origin || ': ' || note FROM store.readings ORDER BY origin, line"
    return [line for (line,) in connection.execute(query).fetchall()]


def load_assessment(connection: Connection, records: Sequence[Record]) -> Assessment:
    """As much of these models' rows as a report shows."""
    books = list(dict.fromkeys(record.book for record in records))
    keys = {"book": [r.book for r in records], "model": [r.model for r in records]}
    # A model's rules may end a few idle days before its record does.
    latest = min((r.dates[max(len(r) - 10, 0)].item() for r in records if len(r)), default=None)
    tables, days = {}, {}
    for view in DERIVED:
        if isinstance(view, TableView):
            query = f"FROM store.{view.name} WHERE {_OF_BOOKS}"
            tables[view] = connection.sql(query, params=[books]).to_arrow_table()
            continue
        columns = view.shown or [name for name in view.schema.names if name not in (*keys, "date")]
        groups = dated_groups(connection, view.name, keys, columns, None if view.shown else latest)
        days[view] = [
            Record(records[i].book, records[i].model, g.pop("date"), g) for i, g in groups
        ]
    return Assessment(tables, days)


def next_figures(connection: Connection) -> dict[tuple[str, str], dict[str, float]]:
    """Each next forecast's VaR and ES, by book and model."""
    found = {}
    for row in dicts(connection, "FROM next_forecasts"):
        usual = {
            name: row[name] for name in ("var_975", "var_99", "es_975") if row[name] is not None
        }
        found[row["book"], row["model"]] = usual | (row["other_levels"] or {})
    return found


def exceptions_on(connection: Connection, dates: Sequence[date]) -> list[Row]:
    return dicts(connection, "FROM exceptions WHERE date IN (SELECT unnest(?))", [list(dates)])


def fit_summaries(connection: Connection, books: Sequence[str]) -> list[Row]:
    return dicts(connection, _FITS, [books])


def view_names(connection: Connection) -> list[str]:
    query = "SELECT view_name FROM duckdb_views() WHERE NOT internal AND schema_name = 'main'"
    return [name for (name,) in connection.execute(query).fetchall()]


def whole_view(connection: Connection, view: str) -> pa.Table:
    known = view_names(connection)
    if view not in known:
        raise InputError(f"unknown view {view!r}; {suggest(view, known)}")
    quoted = view.replace('"', '""')
    return connection.sql(f'FROM "{quoted}" ORDER BY ALL').to_arrow_table()
