"""Which changes in the views are worth an alert."""

import uuid
from collections.abc import Collection, Sequence
from typing import Any

from tailcheck.records.lights import has_worsened
from tailcheck.reports.wording import alarm_sentence, change_sentence, distinct

Row = dict[str, Any]


def alerts_of(
    changes: Sequence[Row], alarms: Sequence[Row], known: Collection[tuple[str, str]]
) -> list[Row]:
    """From rows of `light_history` and `monitoring`. Only a `known` model can have news."""
    found = [
        ("light", change, change_sentence(change))
        for change in distinct(changes)
        if has_worsened(change["previous"], change["light"])
    ]
    found += [("e-process", alarm, alarm_sentence(alarm["date"])) for alarm in alarms]
    return [
        {
            "alert_id": str(uuid.uuid4()),
            "kind": kind,
            **{column: row[column] for column in ("book", "model", "date")},
            "message": f"{row['book']}, {row['model']}: {sentence}",
        }
        for kind, row, sentence in found
        if (row["book"], row["model"]) in known
    ]
