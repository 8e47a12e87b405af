"""A factor's closes, from a file of closes or of returns."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

import numpy as np

from tailcheck.records import ONE_DAY, Array, Finding, Record, Series
from tailcheck.sources.series.column import Column, SeriesOptions
from tailcheck.sources.series.compounding import contradiction, shown_by_closes
from tailcheck.sources.series.concerns import concerns_of, running_total
from tailcheck.sources.series.headings import RETURNS, Kind
from tailcheck.sources.series.kinds import (
    evident_kind,
    is_two_signed,
    require_net_returns,
    require_no_total,
)
from tailcheck.sources.series.moves import log_returns, names_unit, positive_closes
from tailcheck.sources.series.splits import marked_ratios, shown_splits
from tailcheck.sources.symptoms import is_running_total

BASE = 100.0
LONGEST_HOLIDAY = np.timedelta64(7, "D")


@dataclass(frozen=True)
class History:
    """`start_is_assumed` if the file does not date the close before its first return."""

    closes: Series
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    start_is_assumed: bool = False

    def closes_beside(self, calendars: Iterable[Array]) -> Series:
        """An assumed start moves off a holiday, or a book of several factors would lose a day."""
        if not self.start_is_assumed:
            return self.closes
        dates = self.closes.dates.copy()
        before = Counter(
            days[i - 1]
            for days in calendars
            if 0 < (i := int(np.searchsorted(days, dates[1]))) < len(days)
            and days[i] == dates[1]
            and abs(days[i - 1] - dates[0]) <= LONGEST_HOLIDAY
        )
        if before:
            dates[0] = max(before, key=lambda day: (before[day], day))
        return Series(dates, self.closes.values)


def given_figures(
    column: Column, kind: Kind | None, options: SeriesOptions
) -> tuple[dict[str, Array], list[str], list[str]]:
    """The column as a `close` or a log `move` for each of its days, with notes and warnings.

    A marked `split` goes with them, since the close before it may be in another delivery.
    """
    notes, warnings = list(column.raw.notes), list(column.raw.warnings)
    if not column.is_dated:
        remedy = column.setting("date", "NAME")
        raise column.raw.source.error(f"it has no date column; add one, or name it with {remedy}")
    if kind is None or kind not in RETURNS:
        if kind is None:
            _require_closes(column, options.decimal)
        closes = positive_closes(column)
        return {"close": closes} | _splits(column, np.diff(np.log(closes))), notes, warnings
    moves, unit = log_returns(column, kind, options.unit)
    if np.abs(np.cumsum(moves)).max() > 200:
        remedy = column.setting("unit", "percent")
        raise column.error(f"compounds beyond any price; correct its returns, or use {remedy}")
    if unit == "percent" and not (options.unit or names_unit(column)):
        remedy = column.setting("unit", "percent")
        warnings.append(f"the returns are read as percent, from their size; confirm with {remedy}")
    notes.append(f"{kind} ({unit}) are compounded from a close of {BASE:g}")
    if text := contradiction(kind, column, options.decimal):
        warnings.append(text)
    return {"move": moves} | _splits(column, moves), notes, warnings


def _splits(column: Column, moves: Array) -> dict[str, Array]:
    ratios = marked_ratios(column, moves)
    return {} if np.isnan(ratios).all() else {"split": ratios}


def check_history(name: str, record: Record, stated: Kind | None) -> list[Finding]:
    """The concerns that need a factor's whole record. `check_closes` finds the jumps."""
    figure = "close" if "close" in record.columns else "move"
    record = record[~np.isnan(record.columns[figure])]
    values, concerns = record.columns[figure], []
    if figure == "close":
        record, moves = record[1:], np.diff(np.log(values))
        if stated is None and is_running_total(values):
            concerns.append(running_total(len(moves)))
    else:
        moves = values

    def place(i: int) -> str:
        return str(record.dates[i])

    kind: Kind = "closes" if figure == "close" else "log-returns"
    concerns += concerns_of(Series(record.dates, moves), kind, place)
    if "split" in record.columns:
        concerns += shown_splits(record.columns["split"], moves, place)
    return [Finding(name, own.kind, record.dates[own.first].item(), own.text) for own in concerns]


def history_of(record: Record, notes: Sequence[str], warnings: Sequence[str]) -> History:
    """Moves are compounded forwards, so that a new row leaves every earlier close as it was."""
    if "close" in record.columns:
        closes = Series(record.dates, record.columns["close"])
        return History(closes[~np.isnan(closes.values)], list(notes), list(warnings))
    known = ~np.isnan(record.columns["move"])
    dates, blanks, warnings = record.dates[known], record.dates[~known], list(warnings)
    if len(holes := blanks[(blanks > dates[0]) & (blanks < dates[-1])]):
        warnings.append(
            f"{len(holes):,} days have no return, the first {holes[0]}; any move on them is lost"
        )
    earlier = blanks[blanks < dates[0]]
    start = earlier[-1] if len(earlier) else _day_before(dates)
    growth = np.cumsum(np.append(0.0, record.columns["move"][known]))
    closes = Series(np.append(start, dates), BASE * np.exp(growth))
    return History(closes, list(notes), warnings, start_is_assumed=not len(earlier))


def _require_closes(column: Column, decimal: str | None) -> None:
    require_net_returns(column)
    require_no_total(column)
    kind, named = evident_kind(column), column.heading.kind
    if kind in ("losses", "pnl"):
        raise column.error(
            "looks like P&L or losses, and a factor needs closes or returns; supply those, "
            f"the latter with {column.setting('values', 'returns')}"
        )
    if kind != "closes" and (named in RETURNS or is_two_signed(column.series.values)):
        if shown := shown_by_closes(column, decimal):
            named = shown[0]
        likely, other = RETURNS[::-1] if named == "log-returns" else RETURNS
        raise column.error(
            f"looks like returns, not closes; set {column.setting('values', likely)}, "
            f'or "{other}" or "closes" if it holds those'
        )


def _day_before(dates: Array) -> Array:
    """By the first rows alone, so that it stays as the file grows."""
    first = dates[:10]
    step = int(np.median(np.diff(first).astype(int))) if len(first) > 2 else 1
    if step > 3 or not np.is_busday(first).all():
        return np.asarray(first[0] - step * ONE_DAY)
    return np.asarray(np.busday_offset(first[0], -1))
