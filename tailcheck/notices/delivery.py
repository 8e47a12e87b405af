"""Hand the outbox to each channel, and note in its rows what has gone."""

from collections.abc import Sequence

from tailcheck.errors import TailcheckError
from tailcheck.notices.mail import send_mail
from tailcheck.notices.messages import Alert, webhook_body
from tailcheck.notices.settings import Channels
from tailcheck.notices.webhook import post


class Undelivered(TailcheckError):
    """A channel did not take its alerts, which wait for the next run."""


def deliver(alerts: Sequence[Alert], channels: Channels) -> None:
    """A channel that fails does not hold up the other. One that is unset is owed nothing."""
    failures = []
    for column, send in (("email_sent", _by_mail), ("webhook_sent", _by_webhook)):
        try:
            if due := [alert for alert in alerts if alert[column] is False]:
                send(due, channels)
        except TailcheckError as error:
            failures.append(str(error))
    if failures:
        raise Undelivered(" | ".join(failures))


def _by_mail(alerts: list[Alert], channels: Channels) -> None:
    refused = send_mail(channels.email, alerts) if channels.email else []
    for alert in alerts:
        alert["email_sent"] = True if channels.email else None
    if refused:
        raise TailcheckError(
            f"the mail server refused {', '.join(refused)} and sent the alerts to the others; "
            "correct alerts.email.to"
        )


def _by_webhook(alerts: list[Alert], channels: Channels) -> None:
    for group in [alerts] if channels.digest else [[alert] for alert in alerts]:
        if channels.webhook:
            post(channels.webhook, webhook_body(group, channels.format, channels.digest))
        for alert in group:
            alert["webhook_sent"] = True if channels.webhook else None
