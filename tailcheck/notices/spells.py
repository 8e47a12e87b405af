"""Spells of trouble, each of which alerts once however many runs it lasts."""

import uuid
from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence
from datetime import date
from typing import NamedTuple

from tailcheck.assessment.alerts import AlertKind
from tailcheck.errors import TailcheckError, one_line
from tailcheck.notices.messages import Alert
from tailcheck.notices.settings import Channels

WHOLE_RUN = ""
# More desks of one feed than this, falling late together, share one alert.
MOST_DESKS = 5
LONGEST_DETAIL = 2_000


class Spell(NamedTuple):
    """`subject` is a factor, a book of the config, a desk or the whole run.

    `feed` is the config's book that delivers a desk, and for the others the subject itself.
    """

    kind: str
    subject: str
    feed: str


class Trouble(NamedTuple):
    """What one run found wrong with the subject of a spell."""

    spell: Spell
    detail: str


RUN_FAILED = Spell(AlertKind.FAILED, WHOLE_RUN, WHOLE_RUN)


def run_failure(error: Exception) -> Trouble:
    if isinstance(error, TailcheckError):
        return Trouble(RUN_FAILED, one_line(error))
    return Trouble(RUN_FAILED, f"unexpected {one_line(error)}")


def still_open(spells: Iterable[Spell], troubles: Sequence[Trouble]) -> set[Spell]:
    """The spells that go on after a run that looked at every part and found these troubles."""
    found = {trouble.spell for trouble in troubles}
    troubled = {spell.subject for spell in found}
    unread = {spell.subject for spell in found if spell.kind != AlertKind.LATE}

    def goes_on(spell: Spell) -> bool:
        if spell == RUN_FAILED or spell in found:  # the run itself may yet fail
            return True
        if spell.kind == AlertKind.LATE:
            # Trouble with a feed hides whether it, or one of its desks, has caught up.
            return spell.feed in troubled or spell.subject in troubled
        return spell.feed in unread or spell.subject in unread

    return set(filter(goes_on, spells))


def new_alerts(
    troubles: Sequence[Trouble],
    spells: Collection[Spell],
    day: date,
    run_id: int | None,
    channels: Channels,
) -> list[Alert]:
    """The outbox rows for the troubles that are not among the open `spells`."""
    return [
        {
            "alert_id": str(uuid.uuid4()),
            "run_id": run_id,
            "kind": str(group[0].spell.kind),
            "book": group[0].spell.subject if len(group) == 1 else group[0].spell.feed,
            "model": "",
            "date": day,
            "message": _message(group),
            **channels.unsent(),
        }
        for group in _by_cause([trouble for trouble in troubles if trouble.spell not in spells])
    ]


def _by_cause(troubles: Sequence[Trouble]) -> list[list[Trouble]]:
    """One broken register fails many books in the same words, and is one piece of news."""
    late, same_words = defaultdict(list), defaultdict(list)
    for trouble in troubles:
        if trouble.spell.kind == AlertKind.LATE:
            late[trouble.spell.feed].append(trouble)
        else:
            same_words[trouble.spell.kind, trouble.detail].append(trouble)
    groups = list(same_words.values())
    for desks in late.values():
        groups += [desks] if len(desks) > MOST_DESKS else [[desk] for desk in desks]
    return groups


def _message(group: Sequence[Trouble]) -> str:
    spell, detail = group[0].spell, group[0].detail
    if len(detail) > LONGEST_DETAIL:
        detail = f"{detail[:LONGEST_DETAIL]}..."
    names = ", ".join(trouble.spell.subject for trouble in group[:MOST_DESKS])
    if len(group) > MOST_DESKS:
        names += f" and {len(group) - MOST_DESKS:,} more"
    if spell == RUN_FAILED:
        return f"The daily run failed: {detail}"
    if spell.kind == AlertKind.FAILED:
        return f"{names} failed: {detail}"
    if spell.kind == AlertKind.HELD:
        return f"{names} has a delivery held: {detail}"
    if len(group) > 1:
        return f"{spell.feed} is late for {names}; the view data_checks has each one's last day"
    return f"{names} is late: {detail}"
