"""A book's daily series in single precision, cut so that a new day changes only the last piece."""

import hashlib
from base64 import b64encode
from dataclasses import dataclass

import numpy as np

from tailcheck.records import Array, Record, values_on
from tailcheck.reports.content import BookResults

DAYS_A_PIECE = 500
LARGEST = float(np.finfo(np.float32).max)


@dataclass(frozen=True)
class Piece:
    """Days by series, named by its content."""

    values: Array
    name: str

    def script(self) -> str:
        return f'tailcheckPiece("{self.name}","{b64encode(self.values.tobytes()).decode()}");'


def daily_series(book: BookResults) -> tuple[list[str], list[Piece]]:
    """The series' names, as `2.var_99` for the third model's, and their values."""
    longest = max(book.records, key=len)
    series = {"day": longest.dates.astype(int) if longest.is_dated else np.arange(len(longest)) + 1}
    series |= {
        name: longest.columns[name] for name in ("loss", "actual_loss") if name in longest.columns
    }
    for number, record in enumerate(book.records):
        for name, values in _own_series(book, record).items():
            if len(record) != len(longest):
                values = values_on(longest.dates, record.dates, values)
            series[f"{number}.{name}"] = values
    matrix = np.clip(np.array(list(series.values())), -LARGEST, LARGEST).T.astype("<f4", order="C")
    parts = (matrix[first : first + DAYS_A_PIECE] for first in range(0, len(matrix), DAYS_A_PIECE))
    return list(series), [Piece(part, hashlib.sha256(part.data).hexdigest()[:24]) for part in parts]


def _own_series(book: BookResults, record: Record) -> dict[str, Array]:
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
    watched, rules = book.days("monitoring", record.model), book.days("frtb_history", record.model)
    if rules and not np.isnan(rules["exceptions_99"]).all():
        own["count"] = rules["exceptions_99"]
    return own | {
        name: watched[name]
        for name in ("e_var", "e_es")
        if watched and not np.isnan(watched[name][0])
    }
