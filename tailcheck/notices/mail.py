"""One plain-text e-mail with all of a run's alerts."""

import os
import smtplib
from collections.abc import Sequence
from email.message import EmailMessage
from email.utils import formatdate, make_msgid

from tailcheck.errors import TailcheckError, one_line
from tailcheck.notices.messages import Alert, plain_text, title
from tailcheck.notices.settings import PASSWORD, USUAL_PORTS, Email
from tailcheck.notices.trust import REMEDY, certificate_fault, trusted

TIMEOUT_SECONDS = 30


def send_mail(settings: Email, to: Sequence[str], alerts: Sequence[Alert]) -> dict[str, int]:
    """The addresses that did not get the message, each with the server's code."""
    message = EmailMessage()
    message["Subject"], message["Date"] = title(alerts), formatdate(usegmt=True)
    message["From"], message["To"] = settings.sender, ", ".join(to)
    message["Message-ID"] = make_msgid(domain=settings.sender.partition("@")[2])
    message.set_content(plain_text(alerts), cte="quoted-printable")
    if settings.user and not os.environ.get(PASSWORD):
        raise _failure(settings, "there is no password", f"set the variable {PASSWORD}")
    try:
        with _connect(settings) as server:
            if settings.security == "starttls":
                server.starttls(context=trusted())
            if settings.user:
                server.login(settings.user, os.environ[PASSWORD])
            refused = server.send_message(message, to_addrs=to)
            return {address: code for address, (code, _) in refused.items()}
    except smtplib.SMTPRecipientsRefused as error:
        # Nobody has it. A server that hangs up with 421 leaves some addresses unanswered.
        codes = {address: code for address, (code, _) in error.recipients.items()}
        return {address: codes.get(address, 421) for address in to}
    except (smtplib.SMTPAuthenticationError, UnicodeError):
        remedy = f"check alerts.email.user and {PASSWORD}"
        raise _failure(settings, "the login was refused", remedy) from None
    except OSError as error:
        if fault := certificate_fault(error):
            raise _failure(settings, fault, REMEDY) from None
        remedy = "check host, port, security and the addresses in alerts.email"
        raise _failure(settings, one_line(error)[:200], remedy) from None


def _connect(settings: Email) -> smtplib.SMTP:
    host, port = settings.host, settings.port or USUAL_PORTS[settings.security]
    if settings.security == "tls":
        return smtplib.SMTP_SSL(host, port, timeout=TIMEOUT_SECONDS, context=trusted())
    return smtplib.SMTP(host, port, timeout=TIMEOUT_SECONDS)


def _failure(settings: Email, cause: str, remedy: str) -> TailcheckError:
    return TailcheckError(
        f"the mail server {settings.host} did not take the alerts ({cause}); {remedy}, "
        "and the next run will send them"
    )
