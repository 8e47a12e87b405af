"""Raise alerts in the run that causes them, and send them once that run is safely stored."""

import uuid
from typing import Any

import httpx
from prefect import task
from prefect.cache_policies import NO_CACHE
from prefect.events import emit_event
from tenacity import Retrying, stop_after_attempt, wait_exponential

from tailcheck.backtests.outcome import LIGHTS
from tailcheck.config import Config
from tailcheck.errors import TailcheckError
from tailcheck.reports.wording import WATCHED, alarm_sentence, change_sentence, distinct
from tailcheck.storage import alerts as outbox
from tailcheck.storage.database import reading, writing
from tailcheck.tasks.state import Run

EVENTS = {"light": "tailcheck.light.worsened", "e-process": "tailcheck.e-process.alarm"}
WEBHOOK_ATTEMPTS, WEBHOOK_SECONDS = 3, 10


@task(name="raise alerts", cache_policy=NO_CACHE)
def raise_alerts(run: Run) -> None:
    """History is no news: a backfill raises none, and nor does a new book or model."""
    changes = outbox.record_lights(run.connection, run.id, list(WATCHED))
    if run.command != "run":
        return
    severity = {light: rank for rank, light in enumerate(LIGHTS)}
    found: list[tuple[str, dict[str, Any], str]] = [
        ("light", change, change_sentence(change))
        for change in distinct(changes)
        if severity.get(change["light"], 0) > severity.get(change["previous"], 0)
    ]
    found += [("e-process", a, alarm_sentence(a["date"])) for a in run.alarms]
    alerts = [
        {
            "alert_id": str(uuid.uuid4()),
            "run_id": run.id,
            "kind": kind,
            **{column: row[column] for column in ("book", "model", "date")},
            "message": f"{row['book']}, {row['model']}: {sentence}",
            "event_sent": False,
            "webhook_sent": False if run.config.alerts.webhook else None,
        }
        for kind, row, sentence in found
        if (row["book"], row["model"]) not in run.new_models
    ]
    outbox.queue_alerts(run.connection, alerts)
    run.alerts = [alert["message"] for alert in alerts]


@task(name="send alerts", cache_policy=NO_CACHE)
def send_alerts(config: Config) -> None:
    """What the webhook does not take stays in the outbox for the next run."""
    with reading(config.project.database) as connection:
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
                alert["webhook_sent"] = _post(config.alerts.webhook, alert)
    finally:
        with writing(config.project.database) as connection:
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
