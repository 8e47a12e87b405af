"""The history of the watched lights, and the outbox of alerts."""

from collections.abc import Sequence
from typing import Any

import pandas as pd
from duckdb import DuckDBPyConnection as Connection

from tailcheck.storage.rows import dicts, insert, run_on

_RECORD_CHANGES = """
INSERT INTO store.light_history BY NAME
WITH latest AS (
    SELECT book, model, block, test, light FROM store.light_history
    QUALIFY run_id = max(run_id) OVER (PARTITION BY book, model, block, test)
)
SELECT ? AS run_id, book, model, block, test, end_date AS date, note,
    b.light, latest.light AS previous
FROM store.backtests b SEMI JOIN given USING (block, test)
LEFT JOIN latest USING (book, model, block, test)
WHERE b.light IS DISTINCT FROM latest.light
"""


_NOTE_MONITORS = """
CREATE OR REPLACE TEMPORARY TABLE monitors_before AS
SELECT book, model, max(date) AS last, arg_max(alarm, date) AS alarm FROM store.monitoring
GROUP BY ALL
"""
# A period is a year, or with no restart the whole record.
_NEW_ALARMS = """
SELECT book, model, min(date) AS date
FROM store.monitoring m JOIN monitors_before b USING (book, model)
WHERE m.alarm AND $yearly * year(date) >= $yearly * year(last) + b.alarm::INTEGER
GROUP BY book, model, $yearly * year(date) ORDER BY ALL
"""


def note_monitors(connection: Connection) -> set[tuple[str, str]]:
    """Remember where each monitor stands before the run changes it; give the books and models."""
    connection.execute(_NOTE_MONITORS)
    return set(connection.execute("SELECT book, model FROM store.models").fetchall())


def new_alarms(connection: Connection, yearly: bool) -> list[dict[str, Any]]:
    """Since `note_monitors`: one for each period that had none and was not yet over."""
    return dicts(connection, _NEW_ALARMS.replace("$yearly", str(int(yearly))))


def record_lights(
    connection: Connection, run_id: int, watched: Sequence[tuple[str, str]]
) -> list[dict[str, Any]]:
    """Note each watched (test, block) whose light is not what it was, and return those."""
    run_on(connection, _RECORD_CHANGES, pd.DataFrame(watched, columns=["test", "block"]), [run_id])
    query = "SELECT * FROM store.light_history WHERE run_id = ? ORDER BY book, model, test, block"
    return dicts(connection, query, [run_id])


def queue_alerts(
    connection: Connection, run_id: int, alerts: Sequence[dict[str, Any]], for_webhook: bool
) -> None:
    unsent = {"event_sent": False, "webhook_sent": False if for_webhook else None}
    insert(connection, "alerts", pd.DataFrame(alerts).assign(run_id=run_id, **unsent))


def unsent_alerts(connection: Connection) -> list[dict[str, Any]]:
    unsent = "NOT event_sent OR NOT webhook_sent"
    return dicts(connection, f"FROM store.alerts WHERE {unsent} ORDER BY run_id, alert_id")


def mark_sent(connection: Connection, alerts: Sequence[dict[str, Any]]) -> None:
    sql = (
        "UPDATE store.alerts t "
        "SET event_sent = given.event_sent, webhook_sent = given.webhook_sent "
        "FROM given WHERE t.alert_id = given.alert_id"
    )
    run_on(connection, sql, pd.DataFrame(alerts))
