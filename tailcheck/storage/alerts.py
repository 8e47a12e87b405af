"""The history of the watched lights, and the outbox of alerts."""

from collections.abc import Sequence
from datetime import date
from typing import Any

import pandas as pd
from duckdb import DuckDBPyConnection as Connection

from tailcheck.records import Row
from tailcheck.storage.rows import dicts, insert, run_on

# Our model on a desk's P&L is there for comparison, and raises no alert.
CHALLENGERS = """
SELECT book, model FROM store.models JOIN store.books USING (book)
WHERE kind = 'reported' AND signature <> ''
"""
_LISTED = """
SELECT book, model, date, bool_and(pnl_kind = 'missing') AS only_missing,
    min(notify_by) AS notify_by, max(times_var) AS times_var,
    list(pnl_kind ORDER BY pnl_kind) AS kinds,
    arg_max(drivers, length(drivers)) AS drivers
FROM store.exceptions WHERE level = 0.99 GROUP BY book, model, date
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
{_LISTED};

CREATE OR REPLACE TEMPORARY TABLE limits_before AS
SELECT book, model, date, days_in_breach FROM store.limits WHERE binding;
"""
# A correction may move the start of a breach, so one is known by any evening that it had. Those
# that were over before a model was first held to the limit are history.
_BREACHES = """
WITH breaches AS (
    SELECT book, model, breach_since, max(date) AS last, list(l ORDER BY date) AS evenings
    FROM store.limits l WHERE binding AND in_breach GROUP BY book, model, breach_since
), latest AS (
    SELECT book, model, max(date) AS tonight FROM store.limits WHERE binding GROUP BY ALL
)
SELECT book, model, evenings, last < tonight AS is_over, (
    SELECT coalesce(max(days_in_breach), 0) FROM limits_before k
    WHERE k.book = b.book AND k.date BETWEEN b.breach_since AND b.last
) AS known_days
FROM breaches b JOIN latest USING (book, model)
WHERE known_days < evenings[-1].days_in_breach AND (
    EXISTS (FROM limits_before k WHERE k.book = b.book AND k.model = b.model)
    OR (NOT is_over AND book IN (SELECT book FROM models_before))
)
ORDER BY book, breach_since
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
# An exception is known if its alert stands, or if it was stored before this run. A rename that
# joins two desks can leave a day announced twice.
_KNOWN = """
SELECT book, model, date, bool_and(only_missing) AS only_missing, max(listed_by) AS listed_by
FROM store.announced GROUP BY book, model, date
UNION ALL
SELECT book, model, date, only_missing, $run - 1
FROM exceptions_before ANTI JOIN store.announced USING (book, model, date)
"""
_ALERTING = "book IN (SELECT book FROM store.books WHERE origin IN (SELECT unnest($origins)))"
# Of the exceptions in `known`, those that are no longer listed as they were. A correction is told
# from a change of the rules by its rewriting the day, in a record that still reaches back to it.
_GONE = f"""
gone AS (
    SELECT known.* FROM known LEFT JOIN ({_LISTED}) now USING (book, model, date)
    WHERE now.only_missing IS NULL OR (now.only_missing AND NOT known.only_missing)
), corrected AS (
    FROM gone g
    WHERE EXISTS (
        FROM forecast_history h WHERE h.book = g.book AND h.model = g.model AND h.date = g.date
            AND coalesce(h.replaced_by, h.run_id) > g.listed_by
    ) AND EXISTS (
        FROM store.forecasts f WHERE f.book = g.book AND f.model = g.model AND f.date <= g.date
    )
)
"""
_WITHDRAWN = f"""
WITH known AS ({_KNOWN}), {_GONE}
SELECT book, model, date, only_missing FROM corrected SEMI JOIN models_before USING (book, model)
WHERE {_ALERTING} ORDER BY ALL
"""
_NEW_EXCEPTIONS = f"""
SELECT now.* FROM ({_LISTED}) now JOIN models_before USING (book, model)
LEFT JOIN ({_KNOWN}) known USING (book, model, date)
WHERE (known.only_missing IS NULL OR (known.only_missing AND NOT now.only_missing))
    AND (has_rules OR date > last) AND {_ALERTING}
ORDER BY book, model, date
"""
# One that a backfill has corrected stays as it is, for the next daily run to withdraw.
_NOTE_LISTED = f"""
UPDATE store.announced t SET listed_by = fresh.listed_by FROM (
    WITH known AS (FROM store.announced), {_GONE}
    SELECT book, model, date, $run AS listed_by FROM known ANTI JOIN gone USING (book, model, date)
    UNION ALL
    SELECT book, model, date, NULL FROM gone ANTI JOIN corrected USING (book, model, date)
) fresh WHERE t.book = fresh.book AND t.model = fresh.model AND t.date = fresh.date
"""
_DESK_ENDS = """
SELECT book, origin, max(date) FROM store.forecasts JOIN store.books USING (book)
WHERE kind = 'reported' GROUP BY ALL
"""
_EXCEPTION_KEYS = ["book", "model", "date"]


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


def grown_breaches(connection: Connection) -> list[Row]:
    """The breaches of a binding VaR limit that are new, or longer than before the run."""
    return dicts(connection, _BREACHES)


def announce_exceptions(
    connection: Connection, run_id: int, origins: Sequence[str]
) -> tuple[list[Row], list[Row]]:
    """The 99% exceptions that are withdrawn, and those that are new, in these books of the config.

    A day is new once, and once more if a loss beyond VaR takes the place of a missing figure.
    """
    if not origins:
        return [], []
    parameters: Any = {"run": run_id, "origins": list(origins)}
    withdrawn = dicts(connection, _WITHDRAWN, parameters)
    for table in ("store.announced", "exceptions_before"):
        _forget(connection, table, withdrawn)
    new = dicts(connection, _NEW_EXCEPTIONS, parameters)
    _forget(connection, "store.announced", new)
    standing = pd.DataFrame(new, columns=[*_EXCEPTION_KEYS, "only_missing"])
    insert(connection, "announced", standing.assign(listed_by=run_id))
    return withdrawn, new


def _forget(connection: Connection, table: str, exceptions: Sequence[Row]) -> None:
    same = " AND ".join(f"t.{key} = given.{key}" for key in _EXCEPTION_KEYS)
    keys = pd.DataFrame(exceptions, columns=_EXCEPTION_KEYS)
    run_on(connection, f"DELETE FROM {table} t USING given WHERE {same}", keys)


def note_listed(connection: Connection, run_id: int) -> None:
    """Note which of the announced exceptions this run still lists."""
    connection.execute(_NOTE_LISTED, {"run": run_id})


def desk_ends(connection: Connection) -> dict[str, tuple[str, date]]:
    """Each desk's book in the config, and its last day."""
    rows = connection.execute(_DESK_ENDS).fetchall()
    return {desk: (origin, last) for desk, origin, last in rows}


def queue_alerts(connection: Connection, run_id: int, alerts: Sequence[Row]) -> None:
    """An alert with no run of its own goes under this one. One that is stored already is left."""
    rows = pd.DataFrame([alert | {"run_id": alert.get("run_id") or run_id} for alert in alerts])
    fresh = "SELECT * FROM given ANTI JOIN store.alerts USING (alert_id)"
    run_on(connection, f"INSERT INTO store.alerts BY NAME {fresh}", rows)


def unsent_alerts(connection: Connection) -> list[Row]:
    """A withdrawal goes first, as the same run may have new word of that day."""
    unsent = "NOT event_sent OR NOT webhook_sent OR NOT email_sent"
    order = "run_id, kind <> 'withdrawn', alert_id"
    return dicts(connection, f"FROM store.alerts WHERE {unsent} ORDER BY {order}")


def mark_sent(connection: Connection, alerts: Sequence[Row]) -> None:
    sql = (
        "UPDATE store.alerts t "
        "SET event_sent = given.event_sent, webhook_sent = given.webhook_sent, "
        "email_sent = given.email_sent, email_sent_to = given.email_sent_to "
        "FROM given WHERE t.alert_id = given.alert_id"
    )
    marks = ["alert_id", "event_sent", "webhook_sent", "email_sent", "email_sent_to"]
    run_on(connection, sql, pd.DataFrame(alerts, columns=marks))
