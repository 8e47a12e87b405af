"""`next_forecasts`: each model's VaR and ES for the period that has not ended yet."""

from collections.abc import Sequence

import pandas as pd

from tailcheck.assessment.subject import Subject
from tailcheck.assessment.view import Produced, Scope, TableView
from tailcheck.records.next_forecast import NextForecast

USUAL = ("var_975", "var_99", "es_975")


def _row(book: str, ahead: NextForecast) -> dict[str, object]:
    others = [(name, value) for name, value in ahead.figures.items() if name not in USUAL]
    usual = {name: ahead.figures.get(name) for name in USUAL}
    keys = {"book": book, "model": ahead.model, "as_of": ahead.as_of, "status": ahead.status}
    return keys | usual | {"other_levels": others or None}


def _rows(view: TableView, subjects: Sequence[Subject]) -> Produced:
    outdated = [subject for subject in subjects if not view.is_current(subject)]
    rows = [_row(subject.book, ahead) for subject in outdated for ahead in subject.terms.ahead]
    return Produced([pd.DataFrame(rows, dtype=object)], [Scope(s.book) for s in outdated])


NEXT_FORECASTS = TableView(
    "next_forecasts",
    "book, model, as_of:date, var_975:real, var_99:real, es_975:real, status, other_levels:levels",
    revision=1,
    depends=lambda terms: terms.ahead,
    produce=_rows,
)
