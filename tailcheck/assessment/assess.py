"""The one path from records to results."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
import pyarrow as pa

from tailcheck.assessment.book import AssessedBook
from tailcheck.assessment.registry import DERIVED
from tailcheck.assessment.view import DailyView, DerivedView, Scope, TableView, WantedDays
from tailcheck.numerics.waiting import doing
from tailcheck.records import ONE_DAY, Record


@dataclass(frozen=True)
class Assessment:
    """The views' rows for some books. Daily rows stay with their model, as a record's columns.

    `replaces` says which stored rows these make obsolete.
    """

    tables: Mapping[TableView, pa.Table]
    days: Mapping[DailyView, Sequence[Record]]
    replaces: Mapping[DerivedView, Sequence[Scope]] = field(default_factory=dict)

    def rows(self, view: TableView | DailyView) -> pa.Table:
        if isinstance(view, TableView):
            return self.tables[view]
        return view.table_of_days(self.days[view])


@doing("Assessing the models")
def assess(
    books: Sequence[AssessedBook],
    views: Collection[TableView | DailyView] = DERIVED,
    last_day_of: Collection[DerivedView] = (),
) -> Assessment:
    """The rows that are not yet known: all of them, for a subject with no past."""
    tables, days = {}, {}
    replaces: dict[DerivedView, Sequence[Scope]] = {}
    for view in views:
        if isinstance(view, TableView):
            frames, replaces[view] = view.produce(view, books)
            tables[view] = view.table(frames)
        else:
            days[view], replaces[view] = _days(view, books, view in last_day_of)
    return Assessment(tables, days, replaces)


def _days(
    view: DailyView, books: Sequence[AssessedBook], last_only: bool
) -> tuple[list[Record], list[Scope]]:
    """From each record's first changed day on."""
    rows, scopes = [], []
    for assessed in books:
        for tested, changed in view.changes(assessed):
            record, since = tested.record, None
            if changed is not None and (kept := np.searchsorted(record.dates, changed[0])):
                # Business days with no row may lie between the last kept day and the next.
                since = record.dates[kept - 1] + ONE_DAY
            scopes.append(
                Scope(record.book, record.model, since=None if since is None else since.item())
            )
            for part in (
                view.produce(WantedDays(assessed, tested, since, last_only)) if len(record) else ()
            ):
                columns = dict(part)
                if len(dates := columns.pop("date")):
                    rows.append(Record(record.book, record.model, dates, columns))
    return rows, scopes
