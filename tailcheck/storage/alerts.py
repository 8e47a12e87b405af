"""The history of the watched lights, and the outbox of alerts."""

from collections.abc import Sequence

import pandas as pd
from duckdb import DuckDBPyConnection as Connection

from tailcheck.records import Row
from tailcheck.storage.rows import dicts, insert, run_on

# Our model on a desk's P&L is there for comparison, and raises no alert.
CHALLENGERS = """
SELECT book, model FROM store.models JOIN store.books USING (book)
WHERE kind = 'reported' AND signature <> ''
"""
_NOTE_STATE = f"""
CREATE OR REPLACE TEMPORARY TABLE models_before AS
SELECT book, model, last, coalesce(alarm, false) AS alarm,
    book IN (SELECT book FROM store.signatures WHERE view = 'zones') AS has_rules
FROM (SELECT book, model, max(date) AS last FROM store.forecasts GROUP BY ALL)
LEFT JOIN (SELECT book, model, date AS last, alarm FROM store.monitoring WHERE alarm)
USING (book, model, last)
ANTI JOIN ({CHALLENGERS}) USING (book, model);

CREATE OR REPLACE TEMPORARY TABLE exceptions_before AS
SELECT book, model, date FROM store.exceptions WHERE level = 0.99
UNION SELECT book, model, date FROM store.alerts WHERE kind = 'exception';
"""
# A regime's zone is watched under the name zone_<regime>.
_RECORD_CHANGES = """
INSERT INTO store.light_history BY NAME
WITH latest AS (
    SELECT book, model, block, test, light FROM store.light_history
    QUALIFY run_id = max(run_id) OVER (PARTITION BY book, model, block, test)
), now AS (
    SELECT book, model, block, test, end_date AS date, note, light
    FROM store.backtests SEMI JOIN given USING (block, test)
    UNION ALL
    SELECT book, model, 'last_250', 'zone_' || regime, date,
        concat(exceptions, ' exceptions', ', multiplier ' || printf('%.2f', multiplier)), zone
    FROM store.zones SEMI JOIN (
        SELECT book, model, max(date) AS date FROM store.zones GROUP BY ALL
    ) USING (book, model, date)
)
SELECT ? AS run_id, now.*, latest.light AS previous
FROM now LEFT JOIN latest USING (book, model, block, test)
WHERE now.light IS DISTINCT FROM latest.light
"""
# A zone that an upgrade computes for the first time is no news.
_NEWS = """
SELECT h.* FROM store.light_history h JOIN models_before USING (book, model)
WHERE run_id = ? AND (has_rules OR NOT starts_with(test, 'zone_'))
ORDER BY book, model, test, block
"""
# A period is a year, or with no restart the whole record.
_NEW_ALARMS = """
SELECT book, model, min(date) AS date
FROM store.monitoring m JOIN models_before b USING (book, model)
WHERE m.alarm AND $yearly * year(date) >= $yearly * year(last) + b.alarm::INTEGER
GROUP BY book, model, $yearly * year(date) ORDER BY ALL
"""
_NEW_EXCEPTIONS = """
SELECT book, model, date, min(notify_by) AS notify_by, max(times_var) AS times_var,
    list(pnl_kind ORDER BY pnl_kind) AS kinds
FROM store.exceptions JOIN models_before USING (book, model)
ANTI JOIN exceptions_before USING (book, model, date)
WHERE level = 0.99 AND (has_rules OR date > last)
    AND book IN (SELECT book FROM store.books WHERE origin IN (SELECT unnest(?)))
GROUP BY ALL ORDER BY ALL
"""


def note_state(connection: Connection) -> None:
    """Remember where each model stands, before the run changes it. Only these can have news."""
    connection.execute(_NOTE_STATE)


def record_lights(connection: Connection, run_id: int, watched: Sequence[tuple[str, str]]) -> None:
    """Note each watched (test, block), and each zone, whose light is not what it was."""
    run_on(connection, _RECORD_CHANGES, pd.DataFrame(watched, columns=["test", "block"]), [run_id])


def changed_lights(connection: Connection, run_id: int) -> list[Row]:
    return dicts(connection, _NEWS, [run_id])


def new_alarms(connection: Connection, yearly: bool) -> list[Row]:
    """One for each period that had none and was not yet over."""
    return dicts(connection, _NEW_ALARMS.replace("$yearly", str(int(yearly))))


def new_exceptions(connection: Connection, origins: Sequence[str]) -> list[Row]:
    """One for each day with a 99% exception, in these books of the config."""
    return dicts(connection, _NEW_EXCEPTIONS, [list(origins)]) if origins else []


def queue_alerts(
    connection: Connection,
    run_id: int,
    alerts: Sequence[Row],
    for_webhook: bool,
    for_email: bool,
) -> None:
    unsent = {"event_sent": False, "webhook_sent": False if for_webhook else None}
    unsent["email_sent"] = False if for_email else None
    insert(connection, "alerts", pd.DataFrame(alerts).assign(run_id=run_id, **unsent))


def unsent_alerts(connection: Connection) -> list[Row]:
    unsent = "NOT event_sent OR NOT webhook_sent OR NOT email_sent"
    return dicts(connection, f"FROM store.alerts WHERE {unsent} ORDER BY run_id, alert_id")


def mark_sent(connection: Connection, alerts: Sequence[Row]) -> None:
    sql = (
        "UPDATE store.alerts t "
        "SET event_sent = given.event_sent, webhook_sent = given.webhook_sent, "
        "email_sent = given.email_sent "
        "FROM given WHERE t.alert_id = given.alert_id"
    )
    run_on(connection, sql, pd.DataFrame(alerts))
