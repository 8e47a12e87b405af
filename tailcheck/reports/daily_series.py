"""A book's daily series in single precision, cut so that a new day changes only the last piece."""

import hashlib
from base64 import b64encode
from dataclasses import dataclass
from functools import reduce

import numpy as np

from tailcheck.assessment.book_results import BookResults
from tailcheck.records import REPORTED, Array, Record, values_on
from tailcheck.reports.counting import running_count
from tailcheck.rules.regimes import LEVEL

DAYS_A_PIECE = 500
LARGEST = float(np.finfo(np.float32).max)


@dataclass(frozen=True)
class Piece:
    """A piece is a matrix of days by series, and is named by its content."""

    values: Array
    name: str

    def script(self) -> str:
        return f'tailcheckPiece("{self.name}","{b64encode(self.values.tobytes()).decode()}");'


def daily_series(book: BookResults, level: float) -> tuple[list[str], list[Piece]]:
    """The series' names, as `2.var_99` for the third model's, and their values.

    `level` is the one at which exceptions are counted.
    """
    longest = max(book.records, key=len)
    if longest.is_dated:
        days = reduce(_union, (record.dates for record in book.records), longest.dates)
    else:
        days = np.arange(len(longest)) + 1

    def placed(record: Record, values: Array) -> Array:
        if len(record) == len(days):
            return values
        # Without dates, a shorter record is one that had a longer warm-up.
        return values_on(days, record.dates if record.is_dated else days[-len(record) :], values)

    series = {"day": days.astype(int)}
    outcomes = [name for name in ("loss", "actual_loss") if name in longest.columns]
    series |= {name: placed(longest, longest.columns[name]) for name in outcomes}
    for number, record in enumerate(book.records):
        for name, values in _own_series(book, record, level).items():
            series[f"{number}.{name}"] = placed(record, values)
        for name in outcomes if book.about.kind == REPORTED and record is not longest else ():
            if name in record.columns:
                series[f"{number}.{name}"] = placed(record, record.columns[name])
    matrix = np.clip(np.array(list(series.values())), -LARGEST, LARGEST).T.astype("<f4", order="C")
    parts = (matrix[first : first + DAYS_A_PIECE] for first in range(0, len(matrix), DAYS_A_PIECE))
    return list(series), [Piece(part, hashlib.sha256(part.data).hexdigest()[:24]) for part in parts]


def _union(days: Array, others: Array) -> Array:
    return days if np.array_equal(days, others) else np.union1d(days, others)


def _own_series(book: BookResults, record: Record, counted: float) -> dict[str, Array]:
    levels = record.var_levels
    own = {
        name: v for name, v in record.columns.items() if levels and name.startswith(("var_", "es_"))
    }
    if not levels and "pit" in record.columns:
        own["pit"], levels = record.columns["pit"], [0.99, 0.975]
    # Exceptions are decided here, in full precision: the highest level that each day breaches.
    own["breach"] = np.zeros(len(record))
    for level in reversed(levels):
        own["breach"][record.exceptions(level) == 1] = level
    if levels and counted not in levels and "pit" in record.columns:
        own["pit_breach"] = (record.exceptions(counted) == 1).astype(float)
    listed = book.daily.get(("exceptions", record.model), [])
    if listed and "actual_loss" in record.columns and record.is_dated:
        rows = listed[0].columns
        days = listed[0].dates[
            (rows["pnl_kind"] == "actual") & (rows["level"] == rows["level"].max())
        ]
        own["actual_breach"] = np.isin(record.dates, days).astype(float)
    watched, rules = book.days("monitoring", record.model), book.days("frtb_history", record.model)
    if counted != LEVEL:
        if counted in record.var_levels and book.about.horizon == 1:
            own["count"] = running_count(record, counted)
    elif rules and not np.isnan(count := rules["exceptions_99"].astype(float)).all():
        dates = book.daily["frtb_history", record.model][0].dates
        own["count"] = values_on(record.dates, dates, count) if record.is_dated else count
    return own | {
        name: watched[name]
        for name in ("e_var", "e_es")
        if watched and not np.isnan(watched[name][0])
    }
