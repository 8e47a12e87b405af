"""Cut a desk table at an as-of date, before anything is concluded from its other cells."""

from datetime import date
from typing import NamedTuple

import numpy as np

from tailcheck.errors import InputError
from tailcheck.records import Array
from tailcheck.sources.desks.options import DeskOptions
from tailcheck.sources.desks.roles import columns_without_dates
from tailcheck.sources.tables.dates import find_date_column, read_dates
from tailcheck.sources.tables.raw import RawTable


class NoDateColumn(InputError):
    """The table has no dates, so it cannot be cut at one."""


class BeginsLater(InputError):
    """Every row of the table is dated after the as-of date."""


class DateColumn(NamedTuple):
    """The position of a table's date column, and the date of each row."""

    column: int
    dates: Array


def cut_at(raw: RawTable, options: DeskOptions, as_of: date) -> DateColumn:
    """Remove the rows after `as_of` from `raw`, and return the dates of those that remain.

    The whole date column is read, since a later date may settle the order of day and month.
    """
    source = raw.source
    column = find_date_column(raw, options, columns_without_dates(raw, options))
    setting = source.setting("as_of", str(as_of))
    if column is None:
        remedy = f"add one, or name it with {source.setting('date', 'NAME')}"
        raise NoDateColumn(str(source.error(f"{setting} needs a date column; {remedy}")))
    dates = read_dates(raw, column, options.date_order)
    later = dates > np.datetime64(as_of)
    if later.any() and np.all(later | np.isnat(dates)):
        problem = f"it begins on {dates[later].min()}, after {setting}; give a later date"
        raise BeginsLater(str(source.error(problem)))
    known = dates[~np.isnat(dates)]
    if len(known) and known.max() < np.datetime64(as_of):
        raw.notes.append(f"it ends on {known.max()}, before {as_of}")
    raw.cut(later, f"after {as_of}")
    return DateColumn(column, dates[~later])
