"""The password of a Prefect server that we start. Whoever has it can run code as its owner."""

import os
import secrets
import tempfile
from contextlib import suppress
from pathlib import Path

from tailcheck.flows.home import users_home
from tailcheck.reports.files import writable

CLIENT_SECRET, SERVER_SECRET = "PREFECT_API_AUTH_STRING", "PREFECT_SERVER_API_AUTH_STRING"


def new_secret() -> str:
    return f"tailcheck:{secrets.token_urlsafe(24)}"


def lasting_secret() -> tuple[str, str]:
    """For a server with a UI: the password, and where its owner finds it."""
    if own := os.environ.get(SERVER_SECRET):
        return own, f"the variable {SERVER_SECRET}"
    path = users_home() / "tailcheck-secret"
    with suppress(OSError, UnicodeError):
        if _is_private(path) and (kept := path.read_text("utf-8").strip()):
            return kept, str(path)
    secret = new_secret()
    with writable(path):
        path.parent.mkdir(parents=True, exist_ok=True)
        # A temporary file is the owner's alone from its first moment.
        with tempfile.NamedTemporaryFile("w", dir=path.parent, delete=False) as file:
            file.write(f"{secret}\n")
        Path(file.name).replace(path)
    return secret, str(path)


def _is_private(path: Path) -> bool:
    """Windows has no such modes, and keeps the whole home folder to its owner."""
    found = path.stat()
    return not hasattr(os, "getuid") or (found.st_uid == os.getuid() and not found.st_mode & 0o077)
