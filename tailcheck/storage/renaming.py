"""Carry a stored desk over to a new name, with its record, its lights and its alerts."""

from duckdb import DuckDBPyConnection as Connection

_COLUMNS = """
SELECT table_name, list(column_name) FROM duckdb_columns()
WHERE database_name = current_database() AND schema_name = 'store'
GROUP BY ALL HAVING list_contains(list(column_name), 'book')
"""
# These keep every row of both names.
LOGS = ("replaced_forecasts", "alerts")
# These have a date, but their rows tell of the whole record up to it.
OF_WHOLE_RECORD = ("light_history", "fits")

_KEEP_REPLACED = """
INSERT INTO store.replaced_forecasts BY NAME
SELECT *, $run AS replaced_by FROM store.forecasts
SEMI JOIN (FROM store.forecasts WHERE book = $new) USING (model, date) WHERE book = $old
"""
_JOIN_COLUMNS = """
UPDATE store.models t
SET columns = list_concat(t.columns, [c FOR c IN n.columns IF NOT list_contains(t.columns, c)])
FROM store.models n WHERE t.book = $old AND n.book = $new AND t.model = n.model
"""
# An alarm that was on stays on, so that it is not raised again.
_CARRY_ALARMS = """
UPDATE store.monitoring t SET alarm = true WHERE book = $new AND EXISTS (
    FROM store.monitoring o WHERE o.book = $old AND o.model = t.model AND o.alarm
        AND o.date <= t.date AND (NOT $yearly OR year(o.date) = year(t.date))
)
"""
# The first days under the new name passed for a new desk's history, which raises no alert.
# Without their rows, this run finds those exceptions, and alerts unless that has been done.
_FORGET_UNTOLD = """
DELETE FROM store.exceptions t USING store.forecasts f JOIN store.runs r USING (run_id)
WHERE t.book = $new AND f.book = $new AND f.model = t.model AND f.date = t.date
    AND r.command <> 'backfill'
    AND t.date > (SELECT max(date) FROM store.forecasts WHERE book = $old)
"""
# No stored result is that of the joined record, so none may pass for current.
_OUTDATE = (
    "UPDATE store.signatures SET signature = 'joined' WHERE book = $old",
    "UPDATE store.models SET signature = 'joined' WHERE book IN ($old, $new) AND signature <> ''",
)


def rename_book(connection: Connection, old: str, new: str) -> None:
    for table in _tables(connection):
        connection.execute(f"UPDATE store.{table} SET book = ? WHERE book = ?", [new, old])


def join_books(connection: Connection, run_id: int, old: str, new: str, yearly: bool) -> None:
    """Rename a desk whose new name has days of its own. `yearly` is how the monitor restarts.

    On a day that both have, the new name's rows are kept. The lights are the old name's, until
    the run assesses the joined record.
    """
    given = {"old": old, "new": new, "run": run_id, "yearly": yearly}

    def execute(sql: str) -> None:
        connection.execute(sql, {key: value for key, value in given.items() if f"${key}" in sql})

    for sql in (_KEEP_REPLACED, _JOIN_COLUMNS, _CARRY_ALARMS, _FORGET_UNTOLD, *_OUTDATE):
        execute(sql)
    for table, columns in _tables(connection).items():
        if table in LOGS:
            continue
        by_day = "date" in columns and table not in OF_WHOLE_RECORD
        kept, dropped = ("$new", "$old") if by_day else ("$old", "$new")
        same = " AND o.model = t.model" if "model" in columns else ""
        if by_day:
            same += " AND o.date = t.date"
        execute(
            f"DELETE FROM store.{table} t WHERE book = {dropped} "
            f"AND EXISTS (FROM store.{table} o WHERE o.book = {kept}{same})"
        )
    rename_book(connection, old, new)


def _tables(connection: Connection) -> dict[str, list[str]]:
    """Each table that names books, with its columns."""
    return dict(connection.execute(_COLUMNS).fetchall())
