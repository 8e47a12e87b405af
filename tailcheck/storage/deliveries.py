"""The view `deliveries`, which follows the log in the inbox."""

from collections.abc import Sequence
from datetime import datetime

import pyarrow as pa
from duckdb import DuckDBPyConnection as Connection

from tailcheck.records import Row
from tailcheck.sources.deliveries.feed import Status
from tailcheck.storage.inbox import Arrival
from tailcheck.storage.rows import dicts, run_on

_SAME = "t.origin = given.origin AND t.source = given.source AND t.received_at = given.received_at"
_OUTDATED = f"""
DELETE FROM store.deliveries t USING given
WHERE {_SAME} AND (t.status <> given.status OR t.note IS DISTINCT FROM given.note)
"""
_NEW = f"""
INSERT INTO store.deliveries BY NAME
SELECT given.*, ? AS run_id FROM given ANTI JOIN store.deliveries t ON {_SAME}
"""


def latest_taken(connection: Connection, origin: str) -> str:
    """When the feed's latest delivery in the database came, as the inbox writes a time."""
    query = "SELECT max(received_at) AS time FROM store.deliveries WHERE origin = ? AND status IN ?"
    [row] = dicts(connection, query, [origin, list(map(str, Status.used()))])
    return row["time"].isoformat() if row["time"] else ""


def save_deliveries(connection: Connection, run_id: int, arrivals: Sequence[Arrival]) -> list[Row]:
    """Bring the view up to date, and return the rows that are new to it."""
    counts = {
        f"rows_{name}": pa.array([getattr(arrival, name) for arrival in arrivals], pa.int32())
        for name in ("added", "corrected", "removed")
    }
    rows = pa.table(
        {
            "origin": [arrival.feed for arrival in arrivals],
            "source": [arrival.source for arrival in arrivals],
            "hash": [arrival.sha256 for arrival in arrivals],
            "received_at": [datetime.fromisoformat(arrival.received_at) for arrival in arrivals],
            "status": [str(arrival.status) for arrival in arrivals],
            "note": pa.array([arrival.note for arrival in arrivals], pa.string()),
            **counts,
        }
    )
    run_on(connection, _OUTDATED, rows)
    run_on(connection, _NEW, rows, [run_id])
    query = "FROM store.deliveries WHERE run_id = ? ORDER BY received_at, source"
    return dicts(connection, query, [run_id])
