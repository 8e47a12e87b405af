"""Which changes in the views are worth an alert."""

import uuid
from collections.abc import Mapping, Sequence

from tailcheck.records import Row
from tailcheck.records.lights import has_worsened
from tailcheck.reports.wording import alarm_sentence, change_sentence, distinct, exception_sentence
from tailcheck.rules.frtb_rows import FRTB_RULES
from tailcheck.rules.regimes import has_desk_rules


def alerts_of(
    changes: Sequence[Row],
    alarms: Sequence[Row],
    exceptions: Sequence[Row],
    regimes: Mapping[str, Sequence[str]],
) -> list[Row]:
    """From rows of `light_history`, `monitoring` and `exceptions`. `regimes` are by book."""
    followed = [
        change
        for change in changes
        if change["test"] not in FRTB_RULES or has_desk_rules(regimes.get(change["book"], ()))
    ]
    found = [
        ("light", change, change_sentence(change))
        for change in distinct(followed)
        if has_worsened(change["previous"], change["light"])
    ]
    found += [("e-process", alarm, alarm_sentence(alarm["date"])) for alarm in alarms]
    found += [("exception", row, exception_sentence(row)) for row in exceptions]
    return [
        {
            "alert_id": str(uuid.uuid4()),
            "kind": kind,
            **{column: row[column] for column in ("book", "model", "date")},
            "message": f"{row['book']}, {row['model']}: {sentence}",
        }
        for kind, row, sentence in found
    ]
