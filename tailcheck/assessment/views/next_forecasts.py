"""`next_forecasts`: each model's VaR and ES for the period that has not ended yet."""

from collections.abc import Sequence

import pandas as pd

from tailcheck.assessment.book import AssessedBook, AssessmentSettings
from tailcheck.assessment.view import Produced, Scope, TableView
from tailcheck.records.next_forecast import NextForecast

USUAL = ("var_975", "var_99", "es_975")


def _row(book: str, ahead: NextForecast) -> dict[str, object]:
    others = [(name, value) for name, value in ahead.figures.items() if name not in USUAL]
    usual = {name: ahead.figures.get(name) for name in USUAL}
    keys = {"book": book, "model": ahead.model, "as_of": ahead.as_of, "status": ahead.status}
    return keys | usual | {"other_levels": others or None}


def _ahead(settings: AssessmentSettings) -> tuple[NextForecast, ...]:
    """A closed desk has no next period."""
    return () if settings.closed else settings.ahead


def _rows(view: TableView, books: Sequence[AssessedBook]) -> Produced:
    outdated = [assessed for assessed in books if not view.is_current(assessed)]
    rows = [_row(own.book, ahead) for own in outdated for ahead in _ahead(own.settings)]
    return Produced([pd.DataFrame(rows, dtype=object)], [Scope(s.book) for s in outdated])


NEXT_FORECASTS = TableView(
    "next_forecasts",
    "book, model, as_of:date, var_975:real, var_99:real, es_975:real, status, other_levels:levels",
    revision=1,
    depends=_ahead,
    produce=_rows,
)
