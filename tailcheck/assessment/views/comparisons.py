"""`comparisons` and `diebold_mariano` among the models of each book."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import pandas as pd

from tailcheck.assessment.subject import Subject
from tailcheck.assessment.view import Produced, Scope, TableView
from tailcheck.backtests.comparison import Scores

CHALLENGER_NOTE = "the challenger sees only past P&L, and cannot know of changed positions"


def _by_book(
    rows_of: Callable[[Scores, Subject], list[dict[str, Any]]],
    view: TableView,
    subjects: Sequence[Subject],
) -> Produced:
    outdated = [s for s in subjects if not (s.is_unchanged and view.is_current(s))]
    rows = [
        row | {"book": subject.book, "block": block}
        for subject in outdated
        for block, scores in subject.scores.items()
        for row in rows_of(scores, subject)
    ]
    return Produced([pd.DataFrame(rows)], [Scope(subject.book) for subject in outdated])


def _ranking(scores: Scores, subject: Subject) -> list[dict[str, Any]]:
    rows = scores.ranking(subject.terms.tests.seed)
    for row in rows:
        if row["model"] == subject.terms.challenger:
            row["note"] = "; ".join(filter(None, [row["note"], CHALLENGER_NOTE]))
    return rows


COMPARISONS = TableView(
    "comparisons",
    "book, block, model, n:int, quantile_score:real, expectile_score:real, joint_score:real, "
    "ranked_by, rank:int, mcs_p_value:real, in_confidence_set:flag, note",
    revision=1,
    depends=lambda terms: terms.tests.seed,
    produce=partial(_by_book, _ranking),
)
DIEBOLD_MARIANO = TableView(
    "diebold_mariano",
    "book, block, score, model, rival, statistic:real, p_value:real",
    revision=1,
    depends=lambda terms: None,
    produce=partial(_by_book, lambda scores, _: scores.pairs()),
)
