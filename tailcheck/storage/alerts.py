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


def record_lights(
    connection: Connection, run_id: int, watched: Sequence[tuple[str, str]]
) -> list[dict[str, Any]]:
    """Note each watched (test, block) whose light is not what it was, and return those."""
    run_on(connection, _RECORD_CHANGES, pd.DataFrame(watched, columns=["test", "block"]), [run_id])
    query = "SELECT * FROM store.light_history WHERE run_id = ? ORDER BY book, model, test, block"
    return dicts(connection, query, [run_id])


def queue_alerts(connection: Connection, alerts: Sequence[dict[str, Any]]) -> None:
    insert(connection, "alerts", pd.DataFrame(alerts))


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
