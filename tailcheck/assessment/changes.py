"""The lights that have changed from one run to the next, each piece of news once."""

import datetime
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, replace

from tailcheck.records import Row
from tailcheck.rules.regimes import FRTB_RULES, has_desk_rules

# `light_history` has a regime's zone under the name zone_<regime>.
ZONE_PREFIX = "zone_"


@dataclass(frozen=True)
class Change:
    """A change is a watched light that went from `previous` to `light`.

    If it is a change of zone, `zone_notes` has the note of each regime under which it happened.
    """

    book: str
    model: str
    block: str
    test: str
    date: datetime.date | None
    previous: str | None
    light: str | None
    note: str | None
    zone_notes: Mapping[str, str]

    @property
    def is_zone(self) -> bool:
        return _is_zone(self.test)


def distinct(history: Sequence[Row]) -> list[Change]:
    """The changes in rows of `light_history`.

    Blocks that are the same days change together, and so do regimes that count alike.
    """
    groups: dict[Hashable, list[Row]] = {}
    for row in history:
        groups.setdefault(_news(row), []).append(row)
    return [_change(rows) for rows in groups.values()]


def _is_zone(test: str) -> bool:
    return test == "frtb_zone" or test.startswith(ZONE_PREFIX)


def _news(row: Row) -> Hashable:
    """What two rows have in common if they tell the same news."""
    step = row["run_id"], row["book"], row["model"], row["previous"], row["light"]
    if _is_zone(row["test"]):
        return step
    return (*step, row["test"], row["date"], row["note"])


def _change(rows: Sequence[Row]) -> Change:
    zones = [row for row in rows if row["test"].startswith(ZONE_PREFIX)]
    first = (zones or rows)[0]
    return Change(
        book=first["book"],
        model=first["model"],
        block=first["block"],
        test=first["test"],
        date=first["date"],
        previous=first["previous"],
        light=first["light"],
        note=first["note"],
        zone_notes={row["test"].removeprefix(ZONE_PREFIX): row["note"] for row in zones},
    )


def under_regimes(changes: Sequence[Change], regimes: Mapping[str, Sequence[str]]) -> list[Change]:
    """Leave out the rules of any regime that was not chosen. `regimes` are by book."""
    kept = []
    for change in changes:
        chosen = regimes.get(change.book, ())
        if change.zone_notes:
            notes = {name: note for name, note in change.zone_notes.items() if name in chosen}
            if notes:
                kept.append(replace(change, zone_notes=notes))
        elif change.test not in FRTB_RULES or has_desk_rules(chosen):
            kept.append(change)
    return kept
