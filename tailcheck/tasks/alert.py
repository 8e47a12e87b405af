"""Raise alerts in the run that causes them, and send them once that run is safely stored."""

from collections.abc import Mapping

from tailcheck.assessment.alerts import alerts_of, limit_alerts
from tailcheck.assessment.standings import WATCHED
from tailcheck.config import Alerts
from tailcheck.notices.delivery import deliver
from tailcheck.notices.messages import Alert
from tailcheck.notices.settings import Channels
from tailcheck.rules.rulebook import Rules
from tailcheck.settings.project import Project
from tailcheck.stages.alerts import outbox_row
from tailcheck.stages.lock_timeout import lock_timeout_of
from tailcheck.storage import alerts as outbox
from tailcheck.storage.books import book_states
from tailcheck.storage.database import Connection, reading, writing
from tailcheck.storage.spells import SpellFile
from tailcheck.tasks.events import post_events
from tailcheck.tasks.stage import stage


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
    outbox.note_listed(connection, run_id)
    if not is_daily:
        return []
    origins = [name for name, own in rules.items() if own.alert_exceptions]
    withdrawn, exceptions = outbox.announce_exceptions(connection, run_id, origins)
    regimes = {book: rules[own.origin].regimes for book, own in book_states(connection).items()}
    alerts = alerts_of(
        outbox.changed_lights(connection, run_id),
        outbox.new_alarms(connection, settings.restart == "yearly"),
        exceptions,
        regimes,
        withdrawn,
    )
    alerts += limit_alerts(outbox.grown_breaches(connection), regimes)
    rows: list[Alert] = [{**outbox_row(alert), **settings.unsent()} for alert in alerts]
    outbox.queue_alerts(connection, run_id, rows)
    return [row["message"] for row in rows]


@stage("send alerts")
def send_alerts(project: Project, channels: Channels, run_id: int, file: SpellFile) -> None:
    """What a channel does not take stays in the outbox, which those of the spell file now join."""
    with reading(project.database) as connection:
        stored = outbox.unsent_alerts(connection)
    # After a kill an alert can be in both places.
    alerts = list({alert["alert_id"]: alert for alert in file.alerts + stored}.values())
    if not alerts:
        return
    try:
        deliver(alerts, channels, post_events)
    finally:
        file.save()
        timeout = lock_timeout_of(project)
        with writing(project.database, timeout, keep_previous=False) as connection:
            outbox.queue_alerts(connection, run_id, file.alerts)
            outbox.mark_sent(connection, alerts)
        file.alerts = []
