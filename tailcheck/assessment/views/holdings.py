"""`holdings`: the size of a fund on each evening, and its figures under stress."""

import hashlib
from collections.abc import Sequence

import pandas as pd

from tailcheck.assessment.book import AssessedBook, AssessmentSettings
from tailcheck.assessment.view import Produced, Scope, TableView


def _digest(settings: AssessmentSettings) -> str:
    days = settings.makeup.holdings
    arrays = (days.dates, *days.columns.values()) if days else ()
    return hashlib.sha256(b"".join(values.tobytes() for values in arrays)).hexdigest()


def _rows(view: TableView, books: Sequence[AssessedBook]) -> Produced:
    outdated = [assessed for assessed in books if not view.is_current(assessed)]
    every = filter(None, (assessed.settings.makeup.holdings for assessed in outdated))
    frames = [
        pd.DataFrame({"book": days.book, "date": days.dates} | days.columns) for days in every
    ]
    return Produced(frames, [Scope(assessed.book) for assessed in outdated])


HOLDINGS = TableView(
    "holdings",
    "book, date:date, positions:int, net_assets:real, gross_value:real, borrowed_share:real, "
    "stress_start:date, stress_end:date, stressed_var:real, liquidity_es:real, imcc:real",
    revision=1,
    depends=_digest,
    produce=_rows,
)
