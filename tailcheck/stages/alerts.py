"""Alerts as the rows that wait in the outbox."""

import uuid

from tailcheck.assessment.alerts import Alert
from tailcheck.records import Row
from tailcheck.reports.wording import alert_message


def outbox_row(alert: Alert) -> Row:
    """An alert with its message, and an id by which a receiver can tell a repeat."""
    return {
        "alert_id": str(uuid.uuid4()),
        "kind": alert.kind.value,
        "book": alert.book,
        "model": alert.model,
        "date": alert.cause.date,
        "message": alert_message(alert),
    }
