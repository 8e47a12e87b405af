"""Join a desk's latest export with the record that earlier ones have built."""

from collections.abc import Mapping, Sequence

import numpy as np

from tailcheck.records import Record
from tailcheck.sources.desks.observations import without_warm_up
from tailcheck.sources.desks.stand_in import stood_down


def merged_models(
    exports: Sequence[Record], stored: Mapping[str, Record], actual_stands_in: bool
) -> list[Record]:
    """A model that an extract lacks keeps its record; one that a replacement lacks is gone."""
    begins = min((export.dates[0] for export in exports), default=None)
    is_extract = begins is None or any(len(r) and r.dates[0] < begins for r in stored.values())
    records = {
        e.model: without_warm_up(merged(e, stored.get(e.model, e[:0]), actual_stands_in))
        for e in exports
    }
    return list(({**stored, **records} if is_extract else records).values())


def merged(export: Record, stored: Record, actual_stands_in: bool) -> Record:
    """The export, between the stored days on either side of it.

    One that reaches back as far as `stored` is no extract but a replacement.
    """
    if not (len(export) and len(stored)):
        return export if len(export) else stored
    if actual_stands_in and "actual_loss" in stored.columns:
        export = stood_down(export)
    lead, rest = stored[stored.dates < export.dates[0]], stored[stored.dates > export.dates[-1]]
    if not len(lead):
        return export
    parts = (lead, export, rest)
    columns = {
        name: np.concatenate([part.on(part.dates, name) for part in parts])
        for name in {**export.columns, **lead.columns}
    }
    return Record(export.book, export.model, np.concatenate([p.dates for p in parts]), columns)
