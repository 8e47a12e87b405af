"""The forecast for the period that has not ended yet."""

import math
from collections.abc import Iterable, Mapping
from datetime import date
from typing import Any, NamedTuple

from tailcheck.records.record import Record
from tailcheck.records.series import Array

# The figures from which a fund's limit on VaR follows.
LIMIT_FIGURES = ("nav", "benchmark_var")


class NextForecast(NamedTuple):
    """`as_of` is the last day that it knows. `figures` are VaR and ES by their columns' names.

    A fund may add that evening's net assets, and its benchmark's 99% VaR.
    """

    model: str
    as_of: date | None
    status: str | None
    figures: dict[str, float]
    nav: float | None = None
    benchmark_var: float | None = None

    @classmethod
    def of(cls, model: str, as_of: Any, columns: Mapping[str, Array]) -> "NextForecast":
        """The forecast in the last row of `columns`, without the figures that are missing."""
        measures = ("var_", "es_", "expectile_")
        names = [name for name in columns if name.startswith(measures) or name in LIMIT_FIGURES]
        figures = {n: float(columns[n][-1]) for n in names if not math.isnan(columns[n][-1])}
        nav, benchmark_var = figures.pop("nav", None), figures.pop("benchmark_var", None)
        status = columns["status"][-1] if "status" in columns else None
        return cls(model, as_of.item(), status, figures, nav, benchmark_var)

    @property
    def limit_figures(self) -> dict[str, float]:
        given = {name: getattr(self, name) for name in LIMIT_FIGURES}
        return {name: value for name, value in given.items() if value is not None}


def still_ahead(
    given: Iterable[NextForecast], records: Iterable[Record]
) -> tuple[NextForecast, ...]:
    """Those that were made on their model's last day."""
    ends = {record.model: record.dates[-1].item() for record in records}
    return tuple(ahead for ahead in given if ends.get(ahead.model, False) == ahead.as_of)
