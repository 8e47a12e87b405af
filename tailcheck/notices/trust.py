"""Which certificates a receiver of alerts may show."""

import os
import ssl
from functools import cache

import httpx

REMEDY = "renew it, or add its authority to the system's certificates or to SSL_CERT_FILE"


def trusted() -> ssl.SSLContext:
    """The system's authorities, where a company puts its own, and the public ones of httpx."""
    return _context(os.environ.get("SSL_CERT_FILE"), os.environ.get("SSL_CERT_DIR"))


@cache
def _context(file: str | None, folder: str | None) -> ssl.SSLContext:
    if file or folder:  # OpenSSL reads these itself, and the user's choice is not widened
        return ssl.create_default_context()
    context = httpx.create_ssl_context(trust_env=False)
    context.load_default_certs()
    return context


def certificate_fault(error: BaseException | None) -> str | None:
    """Why a certificate was refused, if that is behind the error. It never holds the address."""
    while error is not None:
        if isinstance(error, ssl.SSLCertVerificationError):
            reason = error.verify_message.partition(", certificate is not valid for")[0]
            return f"its certificate is not trusted: {reason}"
        error = error.__cause__ or error.__context__
    return None
