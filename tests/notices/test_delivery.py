import json
import ssl
import time
from datetime import date
from email.utils import formatdate

import pytest
import trustme
from aiosmtpd.smtp import AuthResult

from tailcheck.errors import InputError, TailcheckError
from tailcheck.notices import trust, webhook
from tailcheck.notices.delivery import deliver
from tailcheck.notices.heartbeat import call_heartbeat
from tailcheck.notices.settings import PASSWORD, Channels
from tailcheck.settings.validation import validate
from tests.notices import receivers
from tests.notices.receivers import mail_server

NAME = "Zürich [a](http://example.com) **b** <at>c</at> {{DATE(2020-01-01T00:00:00Z)}}\r\nBcc: x"


def alerts(count, book="rates"):
    common = {"run_id": 1, "kind": "light", "book": book, "model": "m", "date": date(2024, 1, 2)}
    unsent = {"webhook_sent": False, "email_sent": False}
    return [common | unsent | {"alert_id": str(i), "message": f"{book}: {i}"} for i in range(count)]


@pytest.fixture
def waits(monkeypatch):
    monkeypatch.setattr(webhook, "time", type("Clock", (), {"sleep": (asked := []).append}))
    return asked


@pytest.mark.slow
@pytest.mark.parametrize("header", [lambda: "7", lambda: formatdate(time.time() + 7, usegmt=True)])
def test_a_receiver_that_limits_its_rate_gets_every_alert(hook, waits, header):
    hook.limit = lambda: header() if len(hook.received) >= 10 * (1 + len(waits)) else None
    deliver(sent := alerts(40), Channels(webhook=hook.url))
    assert [body["alert_id"] for body in hook.received] == [alert["alert_id"] for alert in sent]
    assert waits == pytest.approx([7, 7, 7], abs=1) and all(a["webhook_sent"] for a in sent)


@pytest.mark.parametrize("header, tries", [("86400", 0), ("soon", 7), ("", 7), ("0", 7)])
def test_a_limit_that_does_not_end_leaves_the_rest_for_the_next_run(hook, waits, header, tries):
    hook.limit = lambda: header if hook.received else None
    with pytest.raises(TailcheckError, match=r"status 429.*digest") as error:
        deliver(sent := alerts(3), Channels(webhook=hook.url))
    assert [alert["webhook_sent"] for alert in sent] == [True, False, False]
    assert len(waits) == tries and "secret" not in str(error.value)


def test_a_teams_card_holds_plain_text_and_fits(hook):
    deliver(alerts(1000, NAME), Channels(webhook=hook.url, format="teams", digest=True))
    [body] = hook.received
    [attachment] = body["attachments"]
    assert attachment["contentType"] == "application/vnd.microsoft.card.adaptive"
    blocks = [block["inlines"] for block in attachment["content"]["body"]]
    assert all(run["type"] == "TextRun" and "{{" not in run["text"] for b in blocks for run in b)
    title, first, *others, last = ("".join(run["text"] for run in block) for block in blocks)
    assert (title, first) == ("tailcheck: 1,000 alerts", " ".join(NAME.split()) + ": 0")
    assert f"{999 - len(others)} more" in last and len(json.dumps(body)) < 28_000


def test_a_mail_holds_plain_text_and_names_a_refused_address(mailbox):
    mailbox.settings["to"].append("a@nowhere.example")
    with pytest.raises(TailcheckError, match=r"refused a@nowhere\.example"):
        deliver(sent := alerts(2, NAME), Channels(email=mailbox.settings))
    [mail] = mailbox.received
    assert mail.get_content_type() == "text/plain" and "Bcc" not in mail
    assert mail.get_content().splitlines()[1] == f"- {' '.join(NAME.split())}: 0"
    assert {(a["email_sent"], a["email_sent_to"]) for a in sent} == {(False, "risk@example.com")}
    deliver(sent, Channels(email=mailbox.settings | {"to": ["risk@example.com"]}))
    assert all(alert["email_sent"] for alert in sent) and len(mailbox.received) == 1


@pytest.mark.parametrize("code, reached", [(451, 1), (550, 1), (421, 0)])
def test_each_recipient_gets_each_alert_once(mailbox, code, reached):
    to = ["risk@example.com", "desk@example.com"]
    channels, sent = Channels(email=mailbox.settings | {"to": to}), alerts(2)
    mailbox.replies[to[1]] = f"{code} not now"
    for _ in range(2):
        with pytest.raises(TailcheckError, match=rf"desk@example.com \({code}\)") as error:
            deliver(sent[:1], channels)
        assert ("correct alerts.email.to" in str(error.value)) == (code == 550)
        assert not sent[0]["email_sent"] and len(mailbox.received) == reached
    mailbox.replies.clear()
    deliver(sent, channels)
    for address in to:
        mails = zip(mailbox.received, mailbox.recipients, strict=True)
        texts = [mail.get_content() for mail, recipients in mails if address in recipients]
        assert [line for t in texts for line in t.splitlines()[1:]] == ["- rates: 0", "- rates: 1"]
    assert all(alert["email_sent"] for alert in sent)


@pytest.mark.parametrize("digest", [False, True])
def test_a_name_stays_text_in_slack_and_is_unchanged_in_json(hook, digest):
    for form in ("slack", "json"):
        deliver(alerts(1, "<!channel> P&L"), Channels(webhook=hook.url, format=form, digest=digest))
    slack, plain = hook.received
    assert slack["text"].endswith("&lt;!channel&gt; P&amp;L: 0") and slack["mrkdwn"] is False
    assert plain["text"].endswith("<!channel> P&L: 0")


def test_slack_is_known_by_its_address():
    assert Channels(webhook="https://hooks.slack.com/services/a").form == "slack"
    assert Channels(webhook="https://example.com/hooks.slack.com/").form == "json"


@pytest.fixture
def system_store(monkeypatch):
    """The authorities in this list stand for those of the system."""
    authorities = []

    def load(context, *_):
        for authority in authorities:
            authority.configure_trust(context)

    monkeypatch.setattr(ssl.SSLContext, "load_default_certs", load)
    for name in ("SSL_CERT_FILE", "SSL_CERT_DIR"):
        monkeypatch.delenv(name, raising=False)
    trust._context.cache_clear()
    yield authorities
    trust._context.cache_clear()


def test_every_channel_names_an_unknown_authority_and_trusts_the_systems(system_store):
    authority, tls = trustme.CA(), ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    authority.issue_cert("127.0.0.1").configure_cert(tls)
    with receivers.webhook(tls) as hook, mail_server(tls_context=tls) as mailbox:
        email = mailbox.settings | {"security": "starttls"}
        calls = (
            lambda: deliver(alerts(1), Channels(webhook=hook.url)),
            lambda: deliver(alerts(1), Channels(email=email)),
            lambda: call_heartbeat(hook.url),
        )
        for call in calls:
            with pytest.raises(TailcheckError, match=r"not trusted: .*issuer.*SSL_CERT") as error:
                call()
            assert "secret" not in str(error.value)
        system_store.append(authority)
        trust._context.cache_clear()
        for call in calls:
            call()
    assert len(hook.received) == len(hook.calls) == len(mailbox.received) == 1


@pytest.mark.filterwarnings("ignore:.*(login_data|Requiring AUTH)")
@pytest.mark.parametrize("security", ["starttls", "tls"])
def test_a_login_needs_a_trusted_server_and_the_right_password(tmp_path, monkeypatch, security):
    authority, context = trustme.CA(), ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    authority.issue_cert("127.0.0.1").configure_cert(context)
    authority.cert_pem.write_to_path(tmp_path / "ca.pem")
    options = {"tls_context" if security == "starttls" else "ssl_context": context}

    def knows(*arguments):
        return AuthResult(success=tuple(arguments[-1]) == (b"risk", b"right"), handled=False)

    with mail_server(authenticator=knows, auth_require_tls=False, **options) as mailbox:
        channels = Channels(email=mailbox.settings | {"security": security, "user": "risk"})
        for cause, name, value in (
            ("no password", PASSWORD, "wrong"),
            ("certificate", "SSL_CERT_FILE", str(tmp_path / "ca.pem")),
            ("login was refused", PASSWORD, "right"),
        ):
            with pytest.raises(TailcheckError, match=cause):
                deliver(alerts(1), channels)
            monkeypatch.setenv(name, value)
        deliver(alerts(1), channels)
    assert len(mailbox.received) == 1


@pytest.mark.parametrize(
    "keys, message",
    [
        ({"password": "x"}, PASSWORD),
        ({"to": "a@example.com\nBcc: b@example.com"}, "plain address"),
        ({"user": "u", "security": "none"}, "in the clear"),
    ],
)
def test_unsafe_mail_settings_are_refused(keys, message):
    email = {"host": "smtp.example.com", "sender": "a@example.com", "to": "b@example.com"} | keys
    with pytest.raises(InputError, match=message):
        validate(Channels, {"email": email}, "alerts")
