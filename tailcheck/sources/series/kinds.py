"""Whether a column holds closes, returns or losses, from its heading and its values."""

import numpy as np

from tailcheck.errors import InputError
from tailcheck.records import Array
from tailcheck.sources.series.column import Column
from tailcheck.sources.series.concerns import typical_size
from tailcheck.sources.series.headings import RETURNS, Kind
from tailcheck.sources.symptoms import is_running_total

# A typical return, even in percent, is far smaller.
AMOUNTS_FROM = 25


def is_level(values: Array) -> bool:
    """Closes stay near the one before, even if a few are wrong; returns do not."""
    if len(values) < 2 or np.mean(values > 0) < 0.5:
        return False
    before, after = values[:-1], values[1:]
    near = (np.abs(after - before) <= np.minimum(np.abs(before), np.abs(after))) & (after != 0)
    return bool(np.mean(near | (np.abs(after) + np.abs(before) == 0)) >= 0.9)


def is_two_signed(values: Array) -> bool:
    """More are negative than a slip of the pen or one odd day would explain."""
    return int(np.count_nonzero(values < 0)) > max(1, 0.1 * len(values)) and not is_level(values)


def evident_kind(column: Column) -> Kind | None:
    """None if the heading and the values leave it open, or disagree."""
    values, named = column.series.values, column.heading.kind
    if column.heading.is_running_total or _is_gross(column) or is_running_total(values):
        return None
    if named == "losses":
        return named
    if is_level(values):
        # An index may well be headed `Total Return`.
        return None if named == "pnl" else "closes"
    if named == "closes":
        return None if is_two_signed(values) else named
    if named is None or not np.any(values < 0):
        return None
    return "pnl" if named in RETURNS and typical_size(values) > AMOUNTS_FROM else named


def kind_of(column: Column) -> Kind:
    if kind := evident_kind(column):
        return kind
    values = column.series.values
    closes, losses = (column.setting("values", kind) for kind in ("closes", "losses"))
    require_net_returns(column)
    require_no_total(column)
    if column.heading.is_running_total or is_level(values):
        raise _total_error(column)
    if np.any(values < 0):
        if typical_size(values) > AMOUNTS_FROM:
            gains = column.setting("values", "pnl")
        else:
            gains = f"{column.setting('values', 'returns')} (or log-returns, or pnl)"
        raise column.error(
            "has negative values that are not closes, and its heading does not give their sign; "
            f"use {gains} if a gain is positive, or {losses} if a loss is"
        )
    as_written = "" if column.heading.kind else " (or --transform none)"
    raise column.error(
        "is never negative, as returns would be, and moves too much for closes; "
        f"use {losses}{as_written} if it holds the sizes of losses or moves, or else {closes}"
    )


def require_no_total(column: Column) -> None:
    if is_running_total(column.series.values):
        raise _total_error(column)


def _total_error(column: Column) -> InputError:
    if np.all(column.series.values > 0):
        otherwise = f"use {column.setting('values', 'closes')} if it is the value of a holding"
    else:
        otherwise = (
            f"if it is that already, state its kind, as in {column.setting('values', 'returns')}"
        )
    return column.error(f"looks like a running total; give each day's own figure, or {otherwise}")


def require_net_returns(column: Column) -> None:
    if _is_gross(column):
        raise column.error("looks like gross returns, as 1.01 for a gain of 1%; subtract 1 from it")


def _is_gross(column: Column) -> bool:
    """Near 1, and with no memory of the day before, which an index that starts at 1 has."""
    values = column.series.values
    if column.heading.kind not in RETURNS or len(values) < 30 or abs(np.median(values) - 1) > 0.02:
        return False
    return is_level(values) and bool(np.std(np.diff(values)) > np.std(values))
