"""Tell a watching service that a daily run has ended well."""

import time

import httpx

from tailcheck.errors import TailcheckError
from tailcheck.notices.trust import REMEDY, certificate_fault, trusted
from tailcheck.notices.webhook import ATTEMPTS, TIMEOUT_SECONDS


def call_heartbeat(url: str) -> None:
    for attempt in range(ATTEMPTS):
        time.sleep(0.25 * attempt)
        try:
            reply = httpx.get(url, timeout=TIMEOUT_SECONDS, follow_redirects=True, verify=trusted())
        except Exception as error:  # a malformed host name raises outside httpx's own classes
            if fault := certificate_fault(error):
                raise TailcheckError(f"the heartbeat was not taken ({fault}); {REMEDY}") from None
            cause = type(error).__name__  # its text holds the address, which is a secret
        else:
            if reply.is_success:
                return
            cause = f"status {reply.status_code}"
    raise TailcheckError(f"the heartbeat was not taken ({cause}); check alerts.heartbeat")
