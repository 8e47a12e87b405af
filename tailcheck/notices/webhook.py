"""POST to the webhook, at the pace that it asks for."""

import time
from datetime import UTC, datetime
from email.utils import parsedate_to_datetime
from typing import Any

import httpx

from tailcheck.errors import TailcheckError
from tailcheck.notices.trust import REMEDY, certificate_fault, trusted

ATTEMPTS, TIMEOUT_SECONDS = 3, 10
# A receiver that limits its rate is not failing, so it gets more tries.
LIMITED_ATTEMPTS, LONGEST_WAIT = 8, 300


def post(url: str, body: dict[str, Any]) -> None:
    attempt = 0
    while True:
        attempt += 1
        asked, allowed = None, ATTEMPTS
        try:
            reply = httpx.post(url, json=body, timeout=TIMEOUT_SECONDS, verify=trusted())
        except (httpx.HTTPError, httpx.InvalidURL) as error:
            if fault := certificate_fault(error):
                raise _failure(fault, REMEDY) from None
            cause = type(error).__name__  # its text holds the address, which is often a secret
        else:
            if reply.is_success:
                return
            cause, asked = f"status {reply.status_code}", retry_after(reply)
            if asked is not None or reply.status_code == 429:
                allowed = LIMITED_ATTEMPTS
        wait = 0.25 * 2**attempt if asked is None else asked
        if attempt >= allowed or wait > LONGEST_WAIT:
            limited = allowed == LIMITED_ATTEMPTS
            if wait > LONGEST_WAIT:
                cause += f", and it asks for a wait of {wait:.0f} s"
            remedy = "set alerts.digest = true to send less" if limited else "check alerts.webhook"
            raise _failure(cause, remedy)
        time.sleep(wait)


def _failure(cause: str, remedy: str) -> TailcheckError:
    return TailcheckError(
        f"the webhook did not take an alert ({cause}); {remedy}, and the next run will send it"
    )


def retry_after(reply: httpx.Response) -> float | None:
    """In seconds. A date is measured on the receiver's own clock, if it shows that."""
    text = reply.headers.get("Retry-After", "").strip()
    try:
        if text.replace(".", "", 1).isdecimal():
            return float(text)
        now = _moment(reply.headers["Date"]) if "Date" in reply.headers else datetime.now(UTC)
        return max((_moment(text) - now).total_seconds(), 1)
    except ValueError:
        return None


def _moment(text: str) -> datetime:
    found = parsedate_to_datetime(text)
    return found if found.tzinfo else found.replace(tzinfo=UTC)
