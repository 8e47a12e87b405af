"""`comparisons` and `diebold_mariano` among the models of each book."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import pandas as pd

from tailcheck.assessment.book import AssessedBook
from tailcheck.assessment.view import Produced, Scope, TableView
from tailcheck.backtests.comparison import Scores

CHALLENGER_NOTE = "the challenger sees only past P&L, and cannot know of changed positions"


def _by_book(
    rows_of: Callable[[Scores, AssessedBook], list[dict[str, Any]]],
    view: TableView,
    books: Sequence[AssessedBook],
) -> Produced:
    outdated = [s for s in books if not (s.is_unchanged and view.is_current(s))]
    rows = [
        row | {"book": assessed.book, "block": block}
        for assessed in outdated
        for block, scores in assessed.scores.items()
        for row in rows_of(scores, assessed)
    ]
    return Produced([pd.DataFrame(rows)], [Scope(assessed.book) for assessed in outdated])


def _ranking(scores: Scores, assessed: AssessedBook) -> list[dict[str, Any]]:
    settings = assessed.settings
    rows = scores.ranking(settings.tests.seed)
    for row in rows:
        if row["model"] == settings.challenger and not settings.makeup.is_challenged:
            row["note"] = "; ".join(filter(None, [row["note"], CHALLENGER_NOTE]))
    return rows


COMPARISONS = TableView(
    "comparisons",
    "book, block, model, n:int, quantile_score:real, expectile_score:real, joint_score:real, "
    "ranked_by, rank:int, mcs_p_value:real, in_confidence_set:flag, note",
    revision=2,
    depends=lambda settings: settings.tests.seed,
    produce=partial(_by_book, _ranking),
)
DIEBOLD_MARIANO = TableView(
    "diebold_mariano",
    "book, block, score, model, rival, statistic:real, p_value:real",
    revision=2,
    depends=lambda settings: None,
    produce=partial(_by_book, lambda scores, _: scores.pairs()),
)
