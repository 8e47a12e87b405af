"""A first look at what a column holds, which settles what its heading leaves open."""

import re
from contextlib import suppress
from functools import cache

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from tailcheck.errors import InputError
from tailcheck.records import Array
from tailcheck.sources.tables.dates import names_a_date
from tailcheck.sources.tables.numbers import is_missing, read_numbers
from tailcheck.sources.tables.raw import RawTable

LOOKED_AT = 2_000
FEWEST_FOR_A_CONSTANT = 30
_DATE = re.compile(
    r"(\d{4}[-/.]\d\d?[-/.]\d\d?|\d\d?[-/.]\w+[-/.]\d{2,4})([ T].*)?|(19|20)\d\d[01]\d[0-3]\d"
)
YES = ("1", "1.0", "1,0", "true", "t", "yes", "y", "x", "wahr", "ja", "j", "vrai", "oui", "si")
NO = ("0", "0.0", "0,0", "false", "f", "no", "n", "-", "falsch", "nein", "faux", "non", "")


class Cells:
    """A sample of rows from all over the table, the same ones in every column."""

    def __init__(self, raw: RawTable, decimal: str | None) -> None:
        self.raw, self.decimal = raw, decimal
        count = len(raw.rows)
        self._rows = np.unique(np.linspace(0, count - 1, min(count, LOOKED_AT)).astype(int))
        self.numbers = cache(self._numbers)

    def _numbers(self, column: int) -> Array | None:
        """The sampled cells as numbers, or None if they are not numbers."""
        raw = self.raw
        for decimal in [self.decimal] if self.decimal else [None, "point"]:
            cells = [raw.columns[column].take(self._rows)]
            part = RawTable(raw.source, [""], cells, raw.rows[self._rows], raw.delimiter)
            with suppress(InputError):
                return read_numbers(part, [0], decimal)[0]
        return None

    def holds_figures(self, column: int) -> bool:
        values = self.numbers(column)
        return values is not None and not np.isin(values[~np.isnan(values)], (0, 1)).all()

    def holds_words(self, column: int) -> bool:
        """Whether most cells are words. One bad cell among figures is left to be reported."""
        cells = self.raw.columns[column].take(self._rows)
        if not pa.types.is_string(cells.type):
            return False
        filled = cells.filter(~is_missing(cells))
        wordy = pc.match_substring_regex(filled, r"^\D*$|\pL{4}")
        return (pc.sum(wordy).as_py() or 0) > len(filled) / 2

    def varies(self, column: int) -> bool:
        """False for a constant, which a few rows cannot show."""
        values = self.numbers(column)
        if values is None or len(values) < FEWEST_FOR_A_CONSTANT:
            return True
        return len(np.unique(values[~np.isnan(values)])) > 1

    def holds_dates(self, column: int) -> bool:
        cells = self.raw.columns[column].take(self._rows)
        if pa.types.is_temporal(cells.type):
            return True
        texts = [str(cell) for cell in cells.filter(~is_missing(cells))[:50].to_pylist()]
        is_serial = all(re.fullmatch(r"[2-6]\d{4}(\.0)?", text) for text in texts)
        if is_serial and names_a_date(self.raw.names[column]):
            return True
        return bool(texts) and all(map(_DATE.fullmatch, texts))

    def usual_sign(self, column: int) -> int:
        """1 or -1 if nearly all its figures have that sign, and else 0."""
        values = self.numbers(column)
        above, below = (0, 0) if values is None else (np.sum(values > 0), np.sum(values < 0))
        return 1 if above > 9 * below else -1 if below > 9 * above else 0


def flags_of(raw: RawTable, column: int) -> Array | None:
    """1 on the rows that the column marks and 0 elsewhere; None if it holds anything but marks."""
    cells = raw.columns[column]
    if pa.types.is_nested(cells.type) or pa.types.is_binary(cells.type):
        return None
    texts = pc.ascii_lower(cells.cast(pa.string()).fill_null(""))
    yes, no = (np.asarray(pc.is_in(texts, pa.array(words))) for words in (YES, NO))
    missing = is_missing(cells)
    return yes.astype(float) if np.all(yes | no | missing) and not missing.all() else None
