"""The keys of `[alerts]` that say where alerts go."""

import re
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, field_validator, model_validator

from tailcheck.settings.validation import Strict

PASSWORD = "TAILCHECK_SMTP_PASSWORD"
SECRET_KEYS = ("webhook", "heartbeat")
USUAL_PORTS = {"starttls": 587, "tls": 465, "none": 25}
Form = Literal["json", "slack", "teams"]
SLACK = re.compile(r"https?://hooks\.slack(-gov)?\.com[:/]", re.IGNORECASE)


def _is_address(text: str) -> str:
    name, _, domain = text.partition("@")
    if not (name and domain and text.isascii() and text.isprintable()) or set(text) & set(' <>,;"'):
        raise ValueError(f"{text!r} is not one plain address; write it as in risk@example.com")
    return text


Address = Annotated[str, AfterValidator(_is_address)]


def _is_url(text: Any) -> Any:
    """The message leaves out what was given, because it is often a secret."""
    if not (isinstance(text, str) and re.fullmatch(r"https?://\S+", text)):
        raise ValueError("this is no web address; write one that starts with https:// or http://")
    return text


Url = Annotated[str, BeforeValidator(_is_url)]


class Email(Strict):
    host: str = Field(pattern=r"^\S+$")
    port: int | None = Field(None, ge=1, le=65535)
    security: Literal["starttls", "tls", "none"] = "starttls"
    user: str | None = None
    sender: Address
    to: tuple[Address, ...] = Field(min_length=1)

    @model_validator(mode="before")
    @classmethod
    def _no_password(cls, given: Any) -> Any:
        if isinstance(given, dict) and "password" in given:
            raise ValueError(f"a password does not belong in the config; put it in {PASSWORD}")
        return given

    @field_validator("to", mode="before")
    @classmethod
    def _listed(cls, given: Any) -> Any:
        return [given] if isinstance(given, str) else given

    @model_validator(mode="after")
    def _hides_password(self) -> Self:
        if self.user and self.security == "none" and self.host not in ("localhost", "127.0.0.1"):
            raise ValueError('the password would travel in the clear; set security = "starttls"')
        return self


class Channels(Strict):
    webhook: Url | None = None
    format: Form = "json"
    digest: bool = False
    email: Email | None = None
    heartbeat: Url | None = None

    @property
    def form(self) -> Form:
        """The format to post in. Slack's own addresses need not say so."""
        if self.format == "json" and SLACK.match(self.webhook or ""):
            return "slack"
        return self.format

    def unsent(self) -> dict[str, bool | None]:
        """The outbox's marks for a new alert. A channel that is not set is owed nothing."""
        return {
            "event_sent": False,
            "webhook_sent": False if self.webhook else None,
            "email_sent": False if self.email else None,
            "email_sent_to": None,
        }
