"""The Basel MAR32 rules on the latest 250 days, for every day of a record."""

from functools import cache, reduce

import numpy as np

from tailcheck.backtests.monitoring import trailing_sum
from tailcheck.backtests.statistics import multinomial
from tailcheck.records import Array, Record
from tailcheck.records.lights import graded, light_of
from tailcheck.rules.attribution import attribution
from tailcheck.rules.ledger import Ledger
from tailcheck.rules.regimes import AMBER_FROM, RED_FROM, REGIMES
from tailcheck.rules.window import DAYS, in_window

DESK_LIMIT_99, DESK_LIMIT_975 = 12, 30
LEVELS = (0.975, 0.99)
MOST_COUNTED = 40


def history(ledger: Ledger, first: int = 0) -> dict[str, Array]:
    """The figures and lights on each day from position `first`; NaN or None where unknown.

    Before there are 250 days, only a limit that is already broken gives a light.
    """
    offset = max(first - DAYS + 1, 0)
    ledger, first = ledger[offset:], first - offset
    record = ledger.record
    days = np.minimum(np.arange(1, len(record) + 1), DAYS)
    full = days == DAYS
    (count_99, missing_99), (count_975, missing_975) = (
        rolling_count(ledger, a) for a in (0.99, 0.975)
    )
    count = zone_count(ledger)[0] if ledger.terms.hypothetical_only else count_99
    zone = graded(count >= AMBER_FROM, count >= RED_FROM, full & (count >= 0))
    failed = (count_99 > DESK_LIMIT_99) | (count_975 > DESK_LIMIT_975)
    multipliers = ledger.terms.applied_to(REGIMES["frtb"]).multipliers
    multiplier = np.take(multipliers, np.nan_to_num(count).astype(int), mode="clip")
    columns = {
        "days": days,
        "missing_days": np.fmax(missing_99, missing_975),
        "exceptions_99": count_99,
        "exceptions_975": count_975,
        "zone": zone,
        "multiplier": np.where(zone.astype(bool), multiplier, np.nan),
        "desk_light": graded(failed, failed, full & (count_99 + count_975 >= 0)),
        "multinomial_light": _multinomial_lights(record, full),
    }
    return {name: values[first:] for name, values in columns.items()} | attribution(
        record, np.arange(first, len(record))
    )


def zone_count(ledger: Ledger) -> tuple[Array, Array]:
    """The count behind the zone. A supervisor's leave to drop actual P&L is for this one alone."""
    return rolling_count(ledger, 0.99, tested_only=ledger.terms.hypothetical_only)


def rolling_count(ledger: Ledger, level: float, tested_only: bool = False) -> tuple[Array, Array]:
    """The greater count on hypothetical and on actual P&L, and how many days were missing."""
    if not ledger.knows(level):
        return np.full(len(ledger), np.nan), np.full(len(ledger), np.nan)
    kinds = list(ledger.breaches(level).values())[: 1 if tested_only else None]
    counts = reduce(np.maximum, (in_window(kind.counted(with_missing=True)) for kind in kinds))
    missing = in_window(reduce(np.logical_or, (kind.missing for kind in kinds)))
    unknown = unknown_counts(ledger, level)
    return np.where(unknown, np.nan, counts), np.where(unknown, np.nan, missing)


def unknown_counts(ledger: Ledger, level: float) -> Array:
    """The rule punishes a missing P&L or VaR, not a gap in a PIT that only stands in for one."""
    record, levels = ledger.record, ledger.record.var_levels
    if not levels or level in levels:
        return np.zeros(len(record), bool)
    gaps = np.isnan(record.exceptions(level)) & ~np.isnan(record.exceptions(levels[0]))
    return in_window(gaps) > 0


def multinomial_light(between: Array, beyond: Array, days: int = DAYS) -> Array:
    """From the days between the 97.5% and 99% VaR and those beyond both: Nass's test."""
    counts = np.stack([days - between - beyond, between, beyond], axis=1)
    return light_of(multinomial.nass(counts, LEVELS).p_value)


@cache
def _light_by_counts() -> Array:
    """The multinomial light for each pair of counts. Counts past `MOST_COUNTED` are red."""
    between, beyond = np.divmod(np.arange(MOST_COUNTED**2), MOST_COUNTED)
    lights = multinomial_light(between, beyond).reshape(MOST_COUNTED, MOST_COUNTED)
    return np.pad(lights, (0, DAYS + 1 - MOST_COUNTED), "edge")


def _multinomial_lights(record: Record, full: Array) -> Array:
    """Only on 250 complete days with a position, since it is a statistical test."""
    breached = np.where(record.is_idle, np.nan, sum(record.exceptions(a) for a in LEVELS))
    between, beyond, gaps = trailing_sum(
        np.array([breached == 1, breached == 2, np.isnan(breached)], dtype=int), DAYS
    )
    lights, known = np.full(len(record), None), full & (gaps == 0)
    if known.any():
        lights[known] = _light_by_counts()[between[known], beyond[known]]
    return lights
