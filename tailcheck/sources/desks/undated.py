"""Without dates, nothing shows that one desk's rows have ended and another's begun."""

from collections.abc import Collection

import numpy as np
import pyarrow as pa

from tailcheck.records import Array
from tailcheck.sources.desks.hints import naming
from tailcheck.sources.tables.raw import RawTable

FEWEST_DAYS = 30


def pooling_warning(raw: RawTable, groups: Array, taken: Collection[int | None]) -> str | None:
    """Say so if the rows that are taken as one desk's look like those of several."""
    is_one_desk = not groups.any()
    for column, cells in enumerate(raw.columns):
        if is_one_desk and column not in taken and _names_series(cells):
            return (
                f"the rows are taken as one desk's, though {raw.label(column)} divides them; "
                f"if it names the desk, give {naming(raw, 'desk', column)}"
            )
    if raw.labels is not None:
        pairs = groups * len(raw.labels) + raw.labels[raw.rows - 1]
        if len(np.unique(pairs)) < len(pairs):
            return (
                "the index repeats, and the rows are taken as one series; if they are of several "
                "desks, add a column desk"
            )
    return None


def _names_series(cells: pa.Array) -> bool:
    """Whether a few names each stand on many rows, either together or in strict turns."""
    if not (pa.types.is_string(cells.type) or pa.types.is_integer(cells.type)):
        return False
    codes = cells.dictionary_encode(null_encoding="encode").indices.to_numpy()
    names = int(codes.max()) + 1
    if names < 2 or np.bincount(codes).min() < FEWEST_DAYS:
        return False
    together = np.count_nonzero(np.diff(codes)) == names - 1
    return bool(together or np.array_equal(codes[names:], codes[:-names]))
