"""`contributions`: each part's ES and loss, for the next forecast and for each 99% exception."""

from collections.abc import Sequence
from datetime import date

import numpy as np
import pandas as pd

from tailcheck.assessment.book import AssessedBook, AssessmentSettings
from tailcheck.assessment.view import Produced, Scope, TableView
from tailcheck.records.makeup import Split


def _splits(settings: AssessmentSettings) -> list[Split]:
    """A closed desk has no next forecast."""
    return [split for split in settings.makeup.splits if not (split.is_ahead and settings.closed)]


def _frame(assessed: AssessedBook) -> pd.DataFrame:
    first = {r.model: r.dates[0].item() for r in assessed.records if len(r)}
    splits = [
        s
        for s in _splits(assessed.settings)
        if s.is_ahead or s.date >= first.get(s.model, date.max)
    ]
    if not splits:
        return pd.DataFrame()
    sizes = [len(split.parts) for split in splits]
    losses = [np.full(len(s.parts), np.nan) if s.losses is None else s.losses for s in splits]
    return pd.DataFrame(
        {
            "book": assessed.book,
            "model": np.repeat([split.model for split in splits], sizes),
            "date": np.repeat(np.array([split.date for split in splits], "datetime64[D]"), sizes),
            "part": [part for split in splits for part in split.parts],
            "es_975": np.concatenate([split.es_975 for split in splits]),
            "part_group": [group for s in splits for group in s.groups or [None] * len(s.parts)],
            "loss": np.concatenate(losses),
        }
    )


def _rows(view: TableView, books: Sequence[AssessedBook]) -> Produced:
    outdated = [b for b in books if not (view.is_current(b) and b.is_unchanged)]
    return Produced([_frame(assessed) for assessed in outdated], [Scope(b.book) for b in outdated])


CONTRIBUTIONS = TableView(
    "contributions",
    "book, model, date:date, part, es_975:real, loss:real, part_group",
    revision=1,
    depends=_splits,
    produce=_rows,
)
