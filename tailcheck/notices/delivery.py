"""Hand the outbox to each channel, and note in its rows what has gone."""

from collections.abc import Callable, Sequence
from functools import partial

from tailcheck.errors import TailcheckError
from tailcheck.notices.mail import send_mail
from tailcheck.notices.messages import Alert, webhook_body
from tailcheck.notices.settings import Channels
from tailcheck.notices.webhook import post


class Undelivered(TailcheckError):
    """A channel did not take its alerts, which wait for the next run."""


def deliver(
    alerts: Sequence[Alert],
    channels: Channels,
    emit: Callable[[list[Alert]], None] | None = None,
) -> None:
    """A channel that fails does not hold up the others. One that is unset is owed nothing.

    `emit` sends alerts as Prefect events.
    """
    senders: dict[str, Callable[[list[Alert]], None]] = {
        "email_sent": partial(_by_mail, channels=channels),
        "webhook_sent": partial(_by_webhook, channels=channels),
    }
    if emit:
        senders["event_sent"] = emit
    failures = []
    for column, send in senders.items():
        try:
            if due := [alert for alert in alerts if alert[column] is False]:
                send(due)
        except TailcheckError as error:
            failures.append(str(error))
    if failures:
        raise Undelivered(" | ".join(failures))


def _by_mail(alerts: list[Alert], channels: Channels) -> None:
    """Each recipient gets one message, with the alerts that have not reached them yet."""
    email = channels.email
    if email is None:
        for alert in alerts:
            alert["email_sent"] = None
        return
    owed: dict[tuple[int, ...], list[str]] = {}
    for address in dict.fromkeys(email.to):
        if lacking := tuple(i for i, alert in enumerate(alerts) if address not in _reached(alert)):
            owed.setdefault(lacking, []).append(address)
    refused: dict[str, int] = {}
    try:
        for lacking, addresses in owed.items():
            group = [alerts[i] for i in lacking]
            refused |= send_mail(email, addresses, group)
            accepted = [address for address in addresses if address not in refused]
            for alert in group:
                alert["email_sent_to"] = ", ".join(_reached(alert) + accepted) or None
    finally:
        for alert in alerts:
            alert["email_sent"] = set(email.to) <= set(_reached(alert))
    if refused:
        named = ", ".join(f"{address} ({code})" for address, code in refused.items())
        remedy = "correct alerts.email.to, and " if max(refused.values()) >= 500 else ""
        raise TailcheckError(
            f"the mail server refused {named}; {remedy}the next run will send the alerts "
            "to those who lack them"
        )


def _reached(alert: Alert) -> list[str]:
    addresses: str | None = alert.get("email_sent_to")
    return addresses.split(", ") if addresses else []


def _by_webhook(alerts: list[Alert], channels: Channels) -> None:
    for group in [alerts] if channels.digest else [[alert] for alert in alerts]:
        if channels.webhook:
            post(channels.webhook, webhook_body(group, channels.form, channels.digest))
        for alert in group:
            alert["webhook_sent"] = True if channels.webhook else None
