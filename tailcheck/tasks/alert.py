"""Raise alerts in the run that causes them, and send them once that run is safely stored."""

from collections.abc import Mapping

from prefect.events import emit_event

from tailcheck.assessment.alerts import AlertKind, alerts_of
from tailcheck.assessment.standings import WATCHED
from tailcheck.config import Alerts
from tailcheck.notices.delivery import deliver
from tailcheck.notices.messages import payload
from tailcheck.notices.settings import Channels
from tailcheck.rules.rulebook import Rules
from tailcheck.settings.project import Project
from tailcheck.stages.alerts import outbox_row
from tailcheck.stages.lock_timeout import lock_timeout_of
from tailcheck.storage import alerts as outbox
from tailcheck.storage.books import book_states
from tailcheck.storage.database import Connection, reading, writing
from tailcheck.tasks.stage import stage

EVENTS = {
    AlertKind.LIGHT: "tailcheck.light.worsened",
    AlertKind.ALARM: "tailcheck.e-process.alarm",
    AlertKind.EXCEPTION: "tailcheck.exception.new",
}


@stage("raise alerts")
def raise_alerts(
    connection: Connection,
    run_id: int,
    is_daily: bool,
    rules: Mapping[str, Rules],
    settings: Alerts,
) -> list[str]:
    """History is no news, so a backfill raises none. `rules` are by the config's book."""
    outbox.record_lights(connection, run_id, WATCHED)
    if not is_daily:
        return []
    alerts = alerts_of(
        outbox.changed_lights(connection, run_id),
        outbox.new_alarms(connection, settings.restart == "yearly"),
        outbox.new_exceptions(connection, [n for n, own in rules.items() if own.alert_exceptions]),
        {book: rules[state.origin].regimes for book, state in book_states(connection).items()},
    )
    rows = [outbox_row(alert) for alert in alerts]
    outbox.queue_alerts(connection, run_id, rows, bool(settings.webhook), bool(settings.email))
    return [row["message"] for row in rows]


@stage("send alerts")
def send_alerts(project: Project, channels: Channels) -> None:
    """What a channel does not take stays in the outbox for the next run."""
    with reading(project.database) as connection:
        unsent = outbox.unsent_alerts(connection)
    if not unsent:
        return
    try:
        for alert in unsent:
            if not alert["event_sent"]:
                resource = {"prefect.resource.id": f"tailcheck.book.{alert['book']}"}
                emit_event(EVENTS[AlertKind(alert["kind"])], resource, payload=payload(alert))
                alert["event_sent"] = True
        deliver(unsent, channels)
    finally:
        with writing(project.database, lock_timeout_of(project), keep_previous=False) as connection:
            outbox.mark_sent(connection, unsent)
