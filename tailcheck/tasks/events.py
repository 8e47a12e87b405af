"""Alerts as Prefect events. They are posted, since `emit_event` never learns if one arrived."""

import uuid
from collections.abc import Sequence

import httpx
from prefect import get_client
from prefect.events import Event, RelatedResource, Resource
from prefect.events.related import related_resources_from_run_context
from prefect.utilities.asyncutils import run_coro_as_sync

from tailcheck.assessment.alerts import AlertKind
from tailcheck.errors import TailcheckError
from tailcheck.notices.messages import Alert, payload

BATCH = 100
EVENTS = {
    AlertKind.LIGHT: "tailcheck.light.worsened",
    AlertKind.ALARM: "tailcheck.e-process.alarm",
    AlertKind.EXCEPTION: "tailcheck.exception.new",
    AlertKind.WITHDRAWN: "tailcheck.exception.withdrawn",
    AlertKind.LIMIT: "tailcheck.limit.breached",
    AlertKind.FAILED: "tailcheck.run.failed",
    AlertKind.LATE: "tailcheck.feed.late",
    AlertKind.HELD: "tailcheck.delivery.held",
}


def post_events(alerts: Sequence[Alert]) -> None:
    """Mark each alert whose event the server has accepted."""
    try:
        run_coro_as_sync(_post(alerts))
    except (httpx.HTTPError, ValueError) as error:  # the latter for a proxy's page
        cause, remedy = type(error).__name__, "check that server"
        if isinstance(error, httpx.HTTPStatusError):
            cause = f"status {error.response.status_code}"
            if error.response.status_code in (404, 405):
                remedy = "it may be too old, so upgrade it"
        raise TailcheckError(
            f"the Prefect server did not take the alerts' events ({cause}); {remedy}, "
            "and the next run will send them"
        ) from None


async def _post(alerts: Sequence[Alert]) -> None:
    async with get_client() as client:
        related = await related_resources_from_run_context(client)
        for start in range(0, len(alerts), BATCH):
            batch = alerts[start : start + BATCH]
            events = [_event(alert, related).model_dump(mode="json") for alert in batch]
            reply = await client.request("POST", "/events", json=events)
            reply.raise_for_status()
            for alert in batch:
                alert["event_sent"] = True


def _event(alert: Alert, related: list[RelatedResource]) -> Event:
    """Its id follows the alert's, so that the server stores a repeat once."""
    name = f"tailcheck.book.{alert['book']}" if alert["book"] else "tailcheck.run"
    return Event(
        id=uuid.uuid5(uuid.NAMESPACE_OID, alert["alert_id"]),
        event=EVENTS[AlertKind(alert["kind"])],
        resource=Resource({"prefect.resource.id": name}),
        related=related,
        payload=payload(alert),
    )
