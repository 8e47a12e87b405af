"""What an alert, or a run's digest of them, looks like to each receiver."""

import html
import json
from collections.abc import Sequence
from itertools import accumulate, takewhile
from typing import Any

from tailcheck.notices.settings import Form

Alert = dict[str, Any]
# Teams refuses a message above 28 kB.
CARD_BYTES, LONGEST_LINE = 24_000, 1_000


def payload(alert: Alert) -> dict[str, Any]:
    fields = {name: alert[name] for name in ("alert_id", "run_id", "kind", "book", "model")}
    return fields | {"date": str(alert["date"]), "text": alert["message"]}


def title(alerts: Sequence[Alert]) -> str:
    """It holds none of the user's text, so it is safe in a header."""
    noun = "alerts" if len(alerts) > 1 else "alert"
    return f"tailcheck: {len(alerts):,} {noun}"


def plain_text(alerts: Sequence[Alert]) -> str:
    return "\n".join([title(alerts), *(f"- {_line(alert)}" for alert in alerts)])


def webhook_body(alerts: Sequence[Alert], form: Form, digest: bool) -> dict[str, Any]:
    if form == "teams":
        return _card(alerts)
    if form == "slack":
        # Slack reads <...> as a link or a mention, and *...* as bold.
        body = webhook_body(alerts, "json", digest)
        return body | {"text": html.escape(body["text"], quote=False), "mrkdwn": False}
    if not digest:
        return payload(alerts[0])
    return {
        "kind": "digest",
        "run_id": alerts[-1]["run_id"],
        "text": plain_text(alerts),
        "alerts": [payload(alert) for alert in alerts],
    }


def _line(alert: Alert) -> str:
    return " ".join(alert["message"].split())


def _card(alerts: Sequence[Alert]) -> dict[str, Any]:
    blocks = [_block(_line(alert)[:LONGEST_LINE]) for alert in alerts]
    sizes = accumulate(len(json.dumps(block)) for block in blocks)
    shown = len(list(takewhile(lambda size: size < CARD_BYTES, sizes)))
    rest = []
    if shown < len(alerts):
        rest.append(_block(f"The view alerts has {len(alerts) - shown:,} more."))
    card = {
        "$schema": "http://adaptivecards.io/schemas/adaptive-card.json",
        "type": "AdaptiveCard",
        "version": "1.2",
        "body": [_block(title(alerts), weight="Bolder"), *blocks[:shown], *rest],
    }
    attachment = {"contentType": "application/vnd.microsoft.card.adaptive", "content": card}
    return {"type": "message", "attachments": [attachment]}


def _block(text: str, **style: str) -> dict[str, Any]:
    """A TextBlock would read Markdown. A TextRun reads only {{DATE()}}, which a split defeats."""
    parts = text.replace("{{", "{\n{").split("\n")
    runs = [{"type": "TextRun", "text": part, **style} for part in parts]
    return {"type": "RichTextBlock", "inlines": runs}
