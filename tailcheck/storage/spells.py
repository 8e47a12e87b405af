"""The open spells, and the alerts about them that no run has stored yet.

They are kept in a file beside the database, because a run that fails leaves the database as it
was, and the database may be what is broken.
"""

import json
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass, field
from datetime import date
from pathlib import Path

from filelock import FileLock

from tailcheck.notices.messages import Alert
from tailcheck.notices.spells import Spell
from tailcheck.storage.locks import beside

LOCK_SECONDS = 60


@dataclass
class SpellFile:
    """What `<database>.alerts.json` holds. The file exists only while it holds something."""

    path: Path
    spells: set[Spell] = field(default_factory=set)
    alerts: list[Alert] = field(default_factory=list)

    def load(self) -> None:
        """A damaged file counts as empty: a repeated alert is better than none."""
        with suppress(OSError, ValueError, LookupError, TypeError):
            kept = json.loads(self.path.read_text("utf-8"))
            self.spells, self.alerts = (
                {Spell(**spell) for spell in kept["spells"]},
                [_restored(alert) for alert in kept["alerts"]],
            )

    def save(self) -> None:
        """A full disk must not keep back the alert that tells of it."""
        with suppress(OSError):
            if not (self.spells or self.alerts):
                self.path.unlink(missing_ok=True)
                return
            kept = {"spells": [s._asdict() for s in sorted(self.spells)], "alerts": self.alerts}
            draft = beside(self.path, ".draft")
            draft.write_text(json.dumps(kept, indent=1, default=str), "utf-8")
            draft.replace(self.path)


def _restored(alert: Alert) -> Alert:
    """A file from before recipients were recorded has none."""
    return {"email_sent_to": None} | alert | {"date": date.fromisoformat(alert["date"])}


@contextmanager
def spell_file(database: Path) -> Iterator[SpellFile]:
    """It is saved however the block ends. Its lock is its own, as the database's may be taken."""
    file = SpellFile(beside(database.resolve(), ".alerts.json"))
    with ExitStack() as stack:
        with suppress(OSError):
            stack.enter_context(FileLock(beside(file.path, ".lock"), timeout=LOCK_SECONDS))
        file.load()
        stack.callback(file.save)
        yield file
