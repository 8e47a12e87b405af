"""The rows of `backtests` that a report shows, which take far less time than all of them."""

from collections.abc import Sequence
from functools import cache

import pyarrow as pa

from tailcheck.assessment.assess import assess
from tailcheck.assessment.book import AssessedBook
from tailcheck.assessment.views.backtests import BACKTESTS, some_backtests
from tailcheck.backtests.blocks import ALL, LAST_250, RECENT, Block, calendar_blocks
from tailcheck.backtests.evaluate import evaluate
from tailcheck.backtests.nulls.cache import NullCache
from tailcheck.backtests.nulls.simulation import Nulls
from tailcheck.backtests.settings import BacktestSettings


def shown_backtests(books: Sequence[AssessedBook], tests: BacktestSettings) -> pa.Table:
    """A block of latest days is left out if, for every book, it would only repeat the whole."""
    longest = max((len(record) for book in books for record in book.records), default=0)
    distinct = {ALL, LAST_250, *(name for name, days in RECENT.items() if days < longest)}
    headline = some_backtests(distinct, verdict_alone=False)
    years = [
        Block(block.name, block.record, tested.basis)
        for book in books
        if (span := book.settings.block_years)
        for tested in book.tested
        for block in calendar_blocks(tested.record, span, book.settings.first_year)
    ]
    by_year = evaluate(years, tests, Nulls(tests, NullCache()), only=_is_shown_by_year)
    return pa.concat_tables([assess(books, [headline]).rows(headline), BACKTESTS.table([by_year])])


@cache
def _is_shown_by_year(test: str) -> bool:
    row = pa.table({"block": ["2000"], "test": [test]})
    return len(row.filter(BACKTESTS.shown)) > 0
