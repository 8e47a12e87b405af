"""`comparisons` and `diebold_mariano` among the models of each book."""

from collections.abc import Callable, Sequence
from functools import partial

import pandas as pd

from tailcheck.assessment.subject import Subject
from tailcheck.assessment.view import Produced, Scope, TableView
from tailcheck.backtests import comparison
from tailcheck.backtests.blocks import ALL
from tailcheck.records import Record

# A year holds too few tail losses to rank models.
COMPARED_BLOCKS = {ALL: slice(None), "last_1000": slice(-1000, None)}
CHALLENGER_NOTE = "the challenger sees only past P&L, and cannot know of changed positions"


def _by_book(
    rows: Callable[[Sequence[Record], Subject], pd.DataFrame],
    view: TableView,
    subjects: Sequence[Subject],
) -> Produced:
    outdated = [s for s in subjects if not (s.is_unchanged and view.is_current(s))]
    frames = [
        rows([record[days] for record in subject.records], subject).assign(
            book=subject.book, block=block
        )
        for subject in outdated
        if len(subject.records) > 1 and all(map(len, subject.records))
        for block, days in COMPARED_BLOCKS.items()
    ]
    return Produced(frames, [Scope(subject.book) for subject in outdated])


def _ranking(records: Sequence[Record], subject: Subject) -> pd.DataFrame:
    table = comparison.rank(records, subject.terms.tests.seed)
    own = table["model"] == subject.terms.challenger
    table.loc[own, "note"] = (table["note"] + "; ").fillna("") + CHALLENGER_NOTE
    return table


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
    produce=partial(_by_book, lambda records, _: comparison.pairs(records)),
)
