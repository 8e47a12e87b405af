"""The log of runs, and what the latest one found in its data."""

import json
from collections.abc import Mapping, Sequence
from datetime import UTC, datetime
from typing import Any

import pandas as pd
from duckdb import DuckDBPyConnection as Connection

from tailcheck.assessment.views.inputs import finding_rows
from tailcheck.records import Finding
from tailcheck.settings.version import versions
from tailcheck.storage.rows import insert


def now() -> datetime:
    return datetime.now(UTC).replace(tzinfo=None)


def begin_run(connection: Connection, **fields: Any) -> int:
    [(run_id,)] = connection.execute("SELECT coalesce(max(run_id), 0) + 1 FROM runs").fetchall()
    row = {"run_id": run_id, "started_at": now(), "versions": json.dumps(versions())} | fields
    insert(connection, "runs", pd.DataFrame([row]))
    return int(run_id)


def note_inputs(connection: Connection, run_id: int, inputs: str) -> None:
    connection.execute("UPDATE store.runs SET inputs = ? WHERE run_id = ?", [inputs, run_id])


def end_run(connection: Connection, run_id: int, failures: Sequence[str], **fields: Any) -> None:
    fields |= {
        "finished_at": now(),
        "outcome": "failed" if failures else "completed",
        "message": " | ".join(failures) or None,
    }
    assignments = ", ".join(f"{column} = ?" for column in fields)
    sql = f"UPDATE store.runs SET {assignments} WHERE run_id = ?"
    connection.execute(sql, [*fields.values(), run_id])


def save_findings(
    connection: Connection, findings: Sequence[Finding], readings: Mapping[str, list[str]]
) -> None:
    connection.execute("DELETE FROM store.data_checks; DELETE FROM store.readings")
    insert(connection, "data_checks", finding_rows(findings))
    lines = [(name, i, note) for name, notes in readings.items() for i, note in enumerate(notes)]
    insert(connection, "readings", pd.DataFrame(lines, columns=["origin", "line", "note"]))
