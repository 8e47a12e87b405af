"""The log moves that closes or returns stand for."""

import numpy as np

from tailcheck.records import Array
from tailcheck.sources.series.column import Column
from tailcheck.sources.series.concerns import typical_size
from tailcheck.sources.series.headings import Kind
from tailcheck.sources.series.kinds import (
    AMOUNTS_FROM,
    is_level,
    require_net_returns,
)

FEWEST_FOR_UNIT = 30
SCALES = {"fraction": 1, "percent": 100, "basis points": 10_000}
# Median sizes. Between them lie both wild returns in fractions and calm ones in percent.
FRACTIONS_UP_TO, PERCENT_FROM = 0.06, 0.12


def positive_closes(column: Column) -> Array:
    values = column.series.values
    if np.any(bad := values <= 0):
        first = int(bad.argmax())
        more = f", the first of {bad.sum():,} such" if bad.sum() > 1 else ""
        day = f" on {column.series.dates[first]}" if column.is_dated else ""
        raise column.raw.cell_error(
            column.index,
            column.positions[first],
            f"is the close{day}{more}, and a close must be positive to have a return; "
            "correct it or leave it empty",
        )
    return values


def log_returns(column: Column, kind: Kind, unit: str | None) -> tuple[Array, str]:
    """The returns as log moves, and the unit that they were read in."""
    values = column.series.values
    require_net_returns(column)
    if len(values) >= 20 and np.all(values > 0) and is_level(values) and unit is None:
        remedy = column.setting("values", "closes")
        raise column.error(f"looks like closes, not {kind}; use {remedy}, or name another column")
    if column.has_percent_signs:
        unit = "percent"  # and the reader of numbers has divided them
    else:
        conventions = column.raw.conventions
        # A few returns of a later delivery say little of their unit.
        remembered = conventions.get("unit") if len(values) < FEWEST_FOR_UNIT else None
        unit = conventions["unit"] = unit or remembered or _unit(column)
        values = values / SCALES[unit]
    if kind == "log-returns":
        return values, unit
    if np.any(ruin := values <= -1):
        first = int(ruin.argmax())
        remedy = f", or use {column.setting('unit', 'percent')}" if unit == "fraction" else ""
        raise column.error(
            f"has a return of {values[first]:.0%} on {column.place(first)}, which leaves nothing; "
            f"correct it{remedy}"
        )
    return np.log1p(values), unit


def names_unit(column: Column) -> bool:
    return column.has_percent_signs or column.heading.has("%|percent|prozent|procent|bps?")


def _unit(column: Column) -> str:
    size = typical_size(column.series.values)
    if column.heading.has("bps?"):
        return "basis points"
    if size > AMOUNTS_FROM:
        raise column.error(
            f"has a typical size of {size:g}, too large for returns; "
            "divide each amount by the value of the holding"
        )
    in_percent = names_unit(column)
    # A spreadsheet stores 1% as 0.01 whatever the heading says, so small values leave a doubt.
    if size >= (FRACTIONS_UP_TO / 2 if in_percent else PERCENT_FROM):
        return "percent"
    if size <= FRACTIONS_UP_TO and not in_percent:
        return "fraction"
    raise column.error(
        f"has returns of about {size:.2g}, which could mean {100 * size:.2g}% or {size:.2g}%; "
        f"use {column.setting('unit', 'fraction')} or {column.setting('unit', 'percent')}"
    )
