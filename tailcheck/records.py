"""The track record of one model on one book: what forecasters and desk files both produce."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]

REPORTED = "reported"


def level_tag(level: float) -> str:
    """0.975 as '975', 0.9 as '90': the suffix of column names and test ids."""
    return f"{level:.8f}"[2:].rstrip("0").ljust(2, "0")


def tag_level(tag: str) -> float:
    return float(f"0.{tag}")


def levels_of(columns: Iterable[str], measure: str) -> list[float]:
    """The levels at which `measure` ('var' or 'es') is among the columns, highest first."""
    tags = [name.partition("_")[2] for name in columns if name.startswith(f"{measure}_")]
    return sorted((tag_level(tag) for tag in tags if tag.isdigit()), reverse=True)


@dataclass(frozen=True)
class Record:
    """Equally long columns in date order, with NaN for a missing value.

    Columns are `loss`, `pit`, `var_<level>` and `es_<level>`; a desk may add `actual_loss` and
    `theoretical_loss` beside its hypothetical `loss`. Any of them may be absent. `dates` are
    datetime64[D], all NaT for data without dates.
    """

    book: str
    model: str
    dates: Array
    columns: dict[str, Array]

    def __len__(self) -> int:
        return len(self.dates)

    def __getitem__(self, days: slice | Array) -> "Record":
        columns = {name: values[days] for name, values in self.columns.items()}
        return Record(self.book, self.model, self.dates[days], columns)

    @property
    def is_dated(self) -> bool:
        return len(self) > 0 and not np.isnat(self.dates[0])

    def without_empty_columns(self) -> "Record":
        columns = {name: v for name, v in self.columns.items() if not np.isnan(v).all()}
        return Record(self.book, self.model, self.dates, columns)


def years_of(dates: Array) -> Array:
    return dates.astype("datetime64[Y]").astype(int) + 1970
