"""A feed's record from the database, for one that the inbox does not know.

So it is after an upgrade from a release without an inbox, or if the database is moved alone.
"""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from tailcheck.records import Record, Series
from tailcheck.records.makeup import SCENARIOS
from tailcheck.records.record import RULE_FIGURES
from tailcheck.sources.deliveries.cells import DatedCells
from tailcheck.sources.deliveries.feed import Feed
from tailcheck.sources.factors import FileSource
from tailcheck.sources.series.headings import RETURNS
from tailcheck.sources.series.history import BASE
from tailcheck.storage import books, results
from tailcheck.storage.database import Connection


def stored_desks(connection: Connection, desks: list[str], lag: int) -> Feed:
    """The desks' own records, as their files would have had them."""
    states, ahead = books.book_states(connection), results.next_figures(connection)
    # Only our own forecasts have a signature.
    models = [model for model in books.model_states(connection, desks) if not model.signature]
    records = []
    for record in filter(len, books.load_records(connection, models)):
        columns = {name: values.astype(float) for name, values in record.columns.items()}
        if states[record.book].only_actual:
            columns["actual_loss"] = columns.pop("loss")
        record = replace(record, columns=columns)
        following = ahead.get((record.book, record.model), {})
        records.append(_before_lag(record, lag, following) if lag else record)
    names = {record.model for record in records}
    return Feed(DatedCells.of(records), names_models=len(names) > 1 or SCENARIOS in names)


def _before_lag(record: Record, lag: int, following: Mapping[str, float]) -> Record:
    """With each forecast back on the row that it came on. The first ones get earlier weekdays."""
    earlier = np.busday_offset(record.dates[0], np.arange(-lag, 0), roll="forward")
    columns = {}
    for name, values in record.columns.items():
        blank = np.full(lag, np.nan)
        if name.startswith(("var_", "es_")) or name in RULE_FIGURES:
            blank[0] = following.get(name, np.nan)
            columns[name] = np.append(values, blank)
        else:
            columns[name] = np.append(blank, values)
    return replace(record, dates=np.append(earlier, record.dates), columns=columns)


def stored_closes(name: str, factor: FileSource, closes: Series) -> Feed:
    is_moves = factor.values in RETURNS
    if factor.shift and len(closes):
        closes = _before_shift(closes, factor.shift, BASE if is_moves else closes.values[0])
    columns = {"close": closes.values}
    if is_moves:
        columns = {"move": np.diff(np.log(closes.values), prepend=np.nan)}
    return Feed(DatedCells.of([Record(name, "closes", closes.dates, columns)]))


def _before_shift(closes: Series, shift: int, first: float) -> Series:
    """With each close back on its own row. Rows that the shift left out get the nearest days."""
    week = "1111100" if np.is_busday(closes.dates).all() else "1111111"
    if shift > 0:
        earlier = np.busday_offset(closes.dates[0], np.arange(-shift, 0), weekmask=week)
        return Series(np.append(earlier, closes.dates)[:-shift], closes.values)
    later = np.busday_offset(closes.dates[-1], np.arange(1, 1 - shift), weekmask=week)
    return Series(np.append(closes.dates, later), np.append(np.full(-shift, first), closes.values))
