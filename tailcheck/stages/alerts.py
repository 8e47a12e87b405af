"""Alerts as the rows that wait in the outbox."""

import uuid
from collections.abc import Sequence
from datetime import date

from tailcheck.assessment.alerts import Alert
from tailcheck.notices.settings import Channels
from tailcheck.notices.spells import Trouble, new_alerts, still_open
from tailcheck.records import Row
from tailcheck.reports.wording import alert_message
from tailcheck.storage.spells import SpellFile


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


def begin_spells(
    file: SpellFile, troubles: Sequence[Trouble], day: date, run_id: int | None, channels: Channels
) -> list[str]:
    """Queue an alert for each trouble that is new, and return their messages."""
    alerts = new_alerts(troubles, file.spells, day, run_id, channels)
    file.spells |= {trouble.spell for trouble in troubles}
    file.alerts += alerts
    file.save()
    return [alert["message"] for alert in alerts]


def end_spells(file: SpellFile, troubles: Sequence[Trouble]) -> None:
    """`troubles` are all that a run found, so the other parts are well."""
    file.spells = still_open(file.spells, troubles)
