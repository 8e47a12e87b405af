"""The level at which a book's exceptions are counted, and their running count."""

from collections.abc import Sequence

import numpy as np

from tailcheck.assessment.standings import Standing
from tailcheck.backtests.monitoring import trailing_sum
from tailcheck.records import Array, Record, level_tag
from tailcheck.rules.margin import binomial_bounds
from tailcheck.rules.regimes import AMBER_FROM, LEVEL, RED_FROM, REGIMES
from tailcheck.rules.window import DAYS


def book_level(records: Sequence[Record], standings: Sequence[Standing]) -> float:
    """That of the first regime that applies. With none, 99% if it is known, or else the highest."""
    for standing in standings:
        for zone in standing.zones:
            # A release up to 0.2.0 stored no level, and counted at 99% alone.
            return float(zone.get("level") or LEVEL)
    if any(LEVEL in record.var_levels or "pit" in record.columns for record in records):
        return LEVEL
    return max((level for record in records for level in record.var_levels), default=LEVEL)


def zone_starts(standing: Standing, level: float) -> list[float]:
    """The counts from which the chart is amber and, at 99%, red.

    A margin model's zones rest on both tails, so a count of losses alone is given none.
    """
    if level == LEVEL:
        return [AMBER_FROM, RED_FROM]
    counts_losses = any(REGIMES[zone["regime"]].counts != "tails" for zone in standing.zones)
    return [int(binomial_bounds(level)[0])] if counts_losses else []


def running_count(record: Record, level: float) -> Array:
    """The exceptions of the last 250 days, on the kind of P&L that has more, before any waiver."""
    beyond = [record.exceptions(level) == 1]
    if "actual_loss" in record.columns:
        beyond.append(record.columns["actual_loss"] > record.columns[f"var_{level_tag(level)}"])
    return np.max(trailing_sum(np.array(beyond, dtype=float), DAYS), axis=0)
