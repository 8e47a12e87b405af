"""A file of closes, returns, P&L or losses, as losses."""

from dataclasses import dataclass

import numpy as np

from tailcheck.records import Array, Series
from tailcheck.sources.quality import Limits, find_gaps, find_jumps
from tailcheck.sources.series.column import Column, SeriesOptions
from tailcheck.sources.series.headings import RETURNS, Kind
from tailcheck.sources.series.kinds import evident_kind, is_level, is_two_signed, kind_of
from tailcheck.sources.series.moves import log_returns, positive_closes

MOST_NAMED = 3


@dataclass(frozen=True)
class LossFile:
    """A loss is positive. Dates are NaT if the file has none. `kind` is what the file holds."""

    losses: Series
    kind: Kind
    notes: list[str]
    warnings: list[str]


def losses_of(column: Column, options: SeriesOptions, values: Kind | None = None) -> LossFile:
    """Closes and returns give log losses in fractions; P&L and losses keep their unit."""
    kind, series = values or kind_of(column), column.series
    warnings = []
    if kind == "closes":
        moves = np.diff(np.log(positive_closes(column)))
        losses, how = Series(series.dates[1:], -moves), "closes, and turned into log losses"
        warnings = _jumps(column, moves, 1)
    elif kind in RETURNS:
        moves, unit = log_returns(column, kind, options.unit)
        name = "simple returns" if kind == "returns" else "log returns"
        if unit == "fraction":
            unit += "s"
        how = f"{name} in {unit}, and turned into log losses in fractions"
        losses, warnings = Series(series.dates, -moves), _jumps(column, moves, 0)
    else:
        losses = Series(series.dates, series.values * (-1 if kind == "pnl" else 1))
        how = "P&L, whose negatives are the losses" if kind == "pnl" else "losses"
        if is_level(series.values):
            warnings = [_like_closes(column)]
    notes = [*column.raw.notes, f"read as {how}"]
    return LossFile(losses, kind, notes, [*column.raw.warnings, *warnings, *_gaps(column)])


def as_written(column: Column, values: Kind | None = None) -> LossFile:
    """The values stand for losses whatever they are, with a warning if they look otherwise."""
    kind, warnings = values or evident_kind(column), []
    if kind == "closes":
        warnings = [_like_closes(column)]
    elif kind != "losses" and (kind or is_two_signed(column.series.values)):
        subject = "the values look like" if kind else "if the values are"
        warnings = [
            f"{subject} {'P&L' if kind == 'pnl' else 'returns'}, {'so ' if kind else ''}this is "
            f"the tail of the gains; for the losses, use {_instead(column, kind or 'returns')}"
        ]
    notes = [*column.raw.notes, "taken as they are"]
    warnings = [*column.raw.warnings, *warnings, *_gaps(column)]
    return LossFile(column.series, kind or "losses", notes, warnings)


def _instead(column: Column, kind: Kind) -> str:
    return f"{column.setting('values', kind)} and no --transform"


def _like_closes(column: Column) -> str:
    return (
        "the values look like closes, so this is the tail of their level; "
        f"for the losses, use {_instead(column, 'closes')}"
    )


def _jumps(column: Column, moves: Array, shift: int) -> list[str]:
    """Move `i` belongs to value `i + shift`."""
    jumps, lines = find_jumps(moves, "--decimal"), []
    for i, cause in jumps[:MOST_NAMED]:
        values = column.series.values[i : i + 2]
        what = "the close jumps from {:g} to {:g}" if shift else "the return of {:g} is a jump"
        lines.append(f"{what.format(*values)} on {column.place(i + shift)}; {cause}")
    return lines + _more(len(jumps), "jumps")


def _gaps(column: Column) -> list[str]:
    dates = column.series.dates
    if not column.is_dated or len(dates) < 2:
        return []
    # In weekly or monthly data, a gap is longer than a few of the usual steps.
    step = int(np.median(np.diff(dates).astype(int)))
    gaps = [f"a gap: {detail}" for _, detail in find_gaps(dates, max(Limits().gap_days, 2 * step))]
    return gaps[:MOST_NAMED] + _more(len(gaps), "gaps")


def _more(count: int, what: str) -> list[str]:
    return [f"there are {count:,} {what} in all"] if count > MOST_NAMED else []
