"""A file of closes, returns, P&L or losses, as losses."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from tailcheck.records import Array, Series
from tailcheck.records.jumps import find_jumps
from tailcheck.sources.quality import Limits, find_gaps
from tailcheck.sources.series.column import Column, SeriesOptions
from tailcheck.sources.series.compounding import NAMES, contradiction, shown_by_closes
from tailcheck.sources.series.concerns import MOST_NAMED, Concern, concerns_of
from tailcheck.sources.series.headings import RETURNS, Kind
from tailcheck.sources.series.kinds import evident_kind, is_level, is_two_signed, kind_of
from tailcheck.sources.series.moves import log_returns, positive_closes
from tailcheck.sources.series.splits import marked_ratios, shown_splits
from tailcheck.sources.symptoms import looks_like_closes


@dataclass(frozen=True)
class LossFile:
    """A loss is positive. Dates are NaT if the file has none. `kind` is what the file holds.

    `warnings` are all that is to be said, the `concerns` included.
    """

    losses: Series
    kind: Kind
    notes: list[str]
    warnings: list[str]
    concerns: Sequence[Concern] = ()


def losses_of(column: Column, options: SeriesOptions, values: Kind | None = None) -> LossFile:
    """Closes and returns give log losses in fractions; P&L and losses keep their unit."""
    kind, series = values or kind_of(column), column.series
    notes, warnings, concerns = list(column.raw.notes), [], []
    if kind == "closes":
        moves = np.diff(np.log(positive_closes(column)))
        losses, how = Series(series.dates[1:], -moves), "closes, and turned into log losses"
        concerns = _of_moves(column, moves, kind)
    elif kind in RETURNS:
        if values is None and (shown := shown_by_closes(column, options.decimal)):
            kind = shown[0]
            notes.append(f"the closes in column {shown[1]} show these to be {NAMES[kind]}")
        moves, unit = log_returns(column, kind, options.unit)
        if unit == "fraction":
            unit += "s"
        how = f"{NAMES[kind]} in {unit}, and turned into log losses in fractions"
        losses, concerns = Series(series.dates, -moves), _of_moves(column, moves, kind)
        if values and (text := contradiction(kind, column, options.decimal)):
            concerns.append(Concern("compounding", 0, len(moves) - 1, text))
    else:
        losses = Series(series.dates, series.values * (-1 if kind == "pnl" else 1))
        how = "P&L, whose negatives are the losses" if kind == "pnl" else "losses"
        concerns = concerns_of(series, kind, column.place)
        if looks_like_closes(series.values) and is_level(series.values):
            concerns.append(Concern("total", 0, len(series) - 1, _like_closes(column)))
        elif is_level(series.values):
            warnings = [_like_closes(column)]
    warnings = [*column.raw.warnings, *warnings, *_said(concerns), *_gaps(column)]
    return LossFile(losses, kind, [*notes, f"read as {how}"], warnings, concerns)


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
    concerns = concerns_of(column.series, "closes" if kind == "closes" else "losses", column.place)
    warnings = [*column.raw.warnings, *warnings, *_said(concerns), *_gaps(column)]
    return LossFile(column.series, kind or "losses", notes, warnings, concerns)


def _instead(column: Column, kind: Kind) -> str:
    return f"{column.setting('values', kind)} and no --transform"


def _like_closes(column: Column) -> str:
    return (
        "the values look like closes, so this is the tail of their level; "
        f"for the losses, use {_instead(column, 'closes')}"
    )


def _of_moves(column: Column, moves: Array, kind: Kind) -> list[Concern]:
    """The concerns about the log moves that closes or returns stand for."""
    shift = len(column.series) - len(moves)

    def place(i: int) -> str:
        return column.place(i + shift)

    splits = list(shown_splits(marked_ratios(column, moves)[shift:], moves, place))
    found = concerns_of(Series(column.series.dates[shift:], moves), kind, place) + splits
    explained = {split.first for split in splits}
    for i, cause in find_jumps(moves, "--decimal"):
        if i not in explained:
            values = column.series.values[i : i + 2]
            what = "the close jumps from {:g} to {:g}" if shift else "the return of {:g} is a jump"
            found.append(Concern("jump", i, i, f"{what.format(*values)} on {place(i)}; {cause}"))
    return found


def _said(concerns: Sequence[Concern]) -> list[str]:
    """The first few of each kind."""
    lines = []
    for kind in dict.fromkeys(concern.kind for concern in concerns):
        texts = [concern.text for concern in concerns if concern.kind == kind]
        what = "changes of unit" if kind == "unit" else f"{kind}s"
        lines += texts[:MOST_NAMED] + _more(len(texts), what)
    return lines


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
