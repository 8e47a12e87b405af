"""Desks that are renamed or closed, as a reported book's `rename` and `closed` say."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import date

import numpy as np

from tailcheck.errors import suggest
from tailcheck.records import Finding, Record
from tailcheck.records.names import current_name
from tailcheck.sources.desks.changes import DeskChanges


def renamings_left(name: str, rename: Mapping[str, str]) -> int:
    return 1 + renamings_left(rename[name], rename) if name in rename else 0


def renamed(records: Sequence[Record], rename: Mapping[str, str]) -> list[Record]:
    """Each desk under its current name, with its records next to each other.

    A model's records under several names are joined cell by cell, and the newer name wins.
    """
    if not any(record.book in rename for record in records):
        return list(records)
    desks: dict[str, dict[str, list[Record]]] = {}
    for record in records:
        models = desks.setdefault(current_name(record.book, rename), {})
        models.setdefault(record.model, []).append(record)
    return [
        _joined(name, sorted(parts, key=lambda part: -renamings_left(part.book, rename)))
        for name, models in desks.items()
        for parts in models.values()
    ]


def _joined(name: str, parts: Sequence[Record]) -> Record:
    """A later part's cell replaces an earlier one's."""
    if len(parts) == 1:
        return replace(parts[0], book=name)
    dates = np.unique(np.concatenate([part.dates for part in parts]))
    columns: dict[str, np.ndarray] = {}
    for part in parts:
        for column in part.columns:
            cells = part.on(dates, column)
            columns[column] = np.where(np.isnan(cells), columns.get(column, np.nan), cells)
    return Record(name, parts[0].model, dates, columns)


def until_closed(records: Sequence[Record], closed: Mapping[str, date]) -> list[Record]:
    """Without the rows after a desk's last day, nor a record that has no others."""
    kept = []
    for record in records:
        if record.book not in closed:
            kept.append(record)
        elif len(earlier := record.between(None, closed[record.book])):
            kept.append(earlier)
    return kept


def check_changes(origin: str, records: Sequence[Record], changes: DeskChanges) -> list[Finding]:
    """The names that match no desk, and the rows that come after a closing.

    `records` are all of a feed's, under the names that they were delivered with.
    """
    delivered = {record.book for record in records}
    known = set(delivered)
    for name in delivered:
        while name in changes.rename:
            known.add(name := changes.rename[name])
    findings = [
        Finding(
            origin,
            "reading",
            None,
            f"{key} names {name!r}, which is no desk here; {suggest(name, sorted(delivered))}",
        )
        for key, names in (("rename", changes.rename), ("closed", changes.closed))
        for name in names
        if delivered and name not in known
    ]
    for desk, last in changes.closed.items():
        own = [r.dates for r in records if current_name(r.book, changes.rename) == desk]
        if later := {day for dates in own for day in dates[dates > np.datetime64(last)].tolist()}:
            detail = f"it was closed on {last}, so {len(later):,} of its later days are left out"
            findings.append(Finding(desk, "closed", min(later), detail))
    return findings
