"""Raise alerts in the run that causes them, and send them once that run is safely stored."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import httpx
from prefect.events import emit_event
from tenacity import Retrying, stop_after_attempt, wait_exponential

from tailcheck.config import Alerts
from tailcheck.errors import TailcheckError
from tailcheck.pipeline.alerts import alerts_of
from tailcheck.reports.wording import WATCHED
from tailcheck.rules.rulebook import Rules
from tailcheck.storage import alerts as outbox
from tailcheck.storage.books import book_states
from tailcheck.storage.database import Connection, reading, writing
from tailcheck.tasks.stage import stage

EVENTS = {
    "light": "tailcheck.light.worsened",
    "e-process": "tailcheck.e-process.alarm",
    "exception": "tailcheck.exception.new",
}
WEBHOOK_ATTEMPTS, WEBHOOK_SECONDS = 3, 10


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
    outbox.queue_alerts(connection, run_id, alerts, settings.webhook is not None)
    return [alert["message"] for alert in alerts]


@stage("send alerts")
def send_alerts(database: Path, webhook: str | None) -> None:
    """What the webhook does not take stays in the outbox for the next run."""
    with reading(database) as connection:
        unsent = outbox.unsent_alerts(connection)
    if not unsent:
        return
    try:
        for alert in unsent:
            if not alert["event_sent"]:
                resource = {"prefect.resource.id": f"tailcheck.book.{alert['book']}"}
                emit_event(EVENTS[alert["kind"]], resource, payload=_payload(alert))
                alert["event_sent"] = True
        for alert in unsent:
            if alert["webhook_sent"] is False:
                alert["webhook_sent"] = _post(webhook, alert)
    finally:
        with writing(database) as connection:
            outbox.mark_sent(connection, unsent)


def _payload(alert: dict[str, Any]) -> dict[str, Any]:
    fields = {name: alert[name] for name in ("alert_id", "run_id", "kind", "book", "model")}
    return fields | {"date": str(alert["date"]), "text": alert["message"]}


def _post(url: str | None, alert: dict[str, Any]) -> bool | None:
    if url is None:
        return None
    retrying = Retrying(
        stop=stop_after_attempt(WEBHOOK_ATTEMPTS), wait=wait_exponential(0.5), reraise=True
    )
    try:
        retrying(
            lambda: httpx.post(
                url, json=_payload(alert), timeout=WEBHOOK_SECONDS
            ).raise_for_status()
        )
    except (httpx.HTTPError, httpx.InvalidURL) as error:
        # The error's own text holds the address, which is often a secret.
        reply = getattr(error, "response", None)
        cause = type(error).__name__ if reply is None else f"status {reply.status_code}"
        raise TailcheckError(
            f"the webhook did not take an alert ({cause}); check alerts.webhook, "
            "and the next run will send it"
        ) from None
    return True
