"""Which parts of a run failed, are held or are late."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from datetime import date

from tailcheck.assessment.alerts import AlertKind
from tailcheck.errors import FactorMissing, HeldDelivery, InputError, one_line
from tailcheck.notices.spells import Spell, Trouble
from tailcheck.records import Finding
from tailcheck.stages.run_summary import StageOutcome


class RefusedRun(InputError):
    """Bad input is all that the run has met, so nothing is stored. `troubles` says where."""

    def __init__(self, message: str, troubles: Sequence[Trouble] = ()) -> None:
        super().__init__(message)
        self.troubles = troubles


def troubles_of(outcome: StageOutcome, desks: Mapping[str, tuple[str, date]]) -> list[Trouble]:
    """`desks` gives each desk's feed and last day. What failed or is held is not also late."""
    messages = defaultdict(list)
    for subject, error in outcome.failures:
        if isinstance(error, FactorMissing):
            continue  # the factor has the alert
        kind = AlertKind.HELD if isinstance(error, HeldDelivery) else AlertKind.FAILED
        messages[Spell(kind, subject, _feed(subject, desks))].append(one_line(error))
    failed = [Trouble(spell, " | ".join(dict.fromkeys(own))) for spell, own in messages.items()]
    unread = {spell.subject for spell in messages}
    late = _late([finding for finding in outcome.findings if finding.kind == "stale"], desks)
    return failed + [t for t in late if unread.isdisjoint((t.spell.subject, t.spell.feed))]


def _late(stale: Sequence[Finding], desks: Mapping[str, tuple[str, date]]) -> Iterator[Trouble]:
    """A whole feed is late if its newest day is stale, whatever desks have closed before that."""
    newest: dict[str, date] = {}
    for feed, last in desks.values():
        newest[feed] = max(last, newest.get(feed, last))
    by_feed: dict[str, dict[str, Finding]] = defaultdict(dict)
    for finding in sorted(stale, key=_last_day):
        by_feed[_feed(finding.subject, desks)][finding.subject] = finding
    for feed, findings in by_feed.items():
        freshest = max(findings.values(), key=_last_day)
        is_whole = _last_day(freshest) >= newest.get(feed, date.min)
        for subject, finding in ({feed: freshest} if is_whole else findings).items():
            detail = f"{finding.detail}; its last day is {finding.date}"
            yield Trouble(Spell(AlertKind.LATE, subject, feed), detail)


def _feed(subject: str, desks: Mapping[str, tuple[str, date]]) -> str:
    return desks[subject][0] if subject in desks else subject


def _last_day(finding: Finding) -> date:
    return finding.date or date.min
