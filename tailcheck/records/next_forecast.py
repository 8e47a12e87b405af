"""The forecast for the period that has not ended yet."""

import math
from collections.abc import Iterable, Mapping
from datetime import date
from typing import Any, NamedTuple

from tailcheck.records.record import Record
from tailcheck.records.series import Array


class NextForecast(NamedTuple):
    """`as_of` is the last day that it knows. `figures` are VaR and ES by their columns' names."""

    model: str
    as_of: date | None
    status: str | None
    figures: dict[str, float]

    @classmethod
    def of(cls, model: str, as_of: Any, columns: Mapping[str, Array]) -> "NextForecast":
        """The forecast in the last row of `columns`, without the figures that are missing."""
        measures = ("var_", "es_", "expectile_")
        last = {name: v[-1] for name, v in columns.items() if name.startswith(measures)}
        figures = {name: float(value) for name, value in last.items() if not math.isnan(value)}
        return cls(
            model, as_of.item(), columns["status"][-1] if "status" in columns else None, figures
        )


def still_ahead(
    given: Iterable[NextForecast], records: Iterable[Record]
) -> tuple[NextForecast, ...]:
    """Those that were made on their model's last day."""
    ends = {record.model: record.dates[-1].item() for record in records}
    return tuple(ahead for ahead in given if ends.get(ahead.model, False) == ahead.as_of)
