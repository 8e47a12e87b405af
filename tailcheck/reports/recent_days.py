"""Each model's last 250 days, which is all that the overview's pictures keep of a book."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from tailcheck.assessment.book_results import BookResults
from tailcheck.assessment.standings import Standing
from tailcheck.records import Array, Record, level_tag
from tailcheck.rules.regimes import LEVEL
from tailcheck.rules.window import DAYS

# A PIT of 0 or 1 has no normal score.
PIT_MARGIN = 1e-6


@dataclass(frozen=True)
class RecentDays:
    """These are a model's losses and its VaR at `level`, with NaN for a missing figure.

    `beyond` marks the exceptions on either kind of P&L. On a day when only the actual P&L had one,
    `only_actual` is set and `loss` is that loss. If `is_pit`, the record has no P&L with a VaR,
    and `loss` and `var` are the normal scores of the PIT and of the level.
    """

    dates: Array
    loss: Array
    var: Array
    beyond: Array
    only_actual: Array
    level: float
    is_pit: bool

    @property
    def is_dated(self) -> bool:
        return not np.isnat(self.dates[0])

    @property
    def exceptions(self) -> int:
        return int(self.beyond.sum())

    @property
    def is_missing(self) -> Array:
        missing: Array = np.isnan(self.loss) | np.isnan(self.var)
        return missing


Recent = dict[tuple[str, str], RecentDays]


def recent_days(book: BookResults, standings: Sequence[Standing]) -> Recent:
    """By book and model. `standings` are the book's own."""
    records = {record.model: record for record in book.records}
    return {(s.book, s.model): _days(records[s.model][-DAYS:], s) for s in standings}


def _days(record: Record, standing: Standing) -> RecentDays:
    level = min(record.var_levels, key=lambda own: round(abs(own - LEVEL), 9), default=LEVEL)
    beyond, blank = record.exceptions(level) == 1, np.full(len(record), np.nan)
    if record.var_levels:
        loss, var = record.columns["loss"], record.columns[f"var_{level_tag(level)}"]
    else:
        loss = ndtri(np.clip(record.columns.get("pit", blank), PIT_MARGIN, 1 - PIT_MARGIN))
        var = np.full(len(record), ndtri(level))
    only_actual = np.zeros(len(record), bool)
    # The rules have said whether a model answers for the actual P&L.
    if record.var_levels and any(row["pnl_kind"] == "actual" for row in standing.exceptions):
        actual = record.columns.get("actual_loss", blank)
        only_actual = (actual > var) & ~beyond
        loss = np.where(only_actual, actual, loss)
    # Copies, so that the whole record can be freed.
    dates, loss, var = record.dates.copy(), loss.copy(), var.copy()
    is_pit = not record.var_levels
    return RecentDays(dates, loss, var, beyond | only_actual, only_actual, level, is_pit)
