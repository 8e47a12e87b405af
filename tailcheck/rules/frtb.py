"""The Basel MAR32 rules on the latest 250 days, for every day of a record."""

from functools import cache

import numpy as np

from tailcheck.backtests.monitoring import trailing_sum
from tailcheck.backtests.statistics import multinomial
from tailcheck.records import Array, Record, level_tag
from tailcheck.records.lights import graded, light_of
from tailcheck.rules.attribution import attribution
from tailcheck.rules.window import DAYS

MULTIPLIERS = np.array([1.5] * 5 + [1.70, 1.76, 1.83, 1.88, 1.92, 2.0])
AMBER_FROM, RED_FROM = 5, 10
DESK_LIMIT_99, DESK_LIMIT_975 = 12, 30
LEVELS = (0.975, 0.99)
MOST_COUNTED = 40


def history(record: Record, first: int = 0) -> dict[str, Array]:
    """The figures and lights on each day from position `first`; NaN or None where unknown.

    Before there are 250 days, only a limit that is already broken gives a light.
    """
    offset = max(first - DAYS + 1, 0)
    record, first = record[offset:], first - offset
    days = np.minimum(np.arange(1, len(record) + 1), DAYS)
    full = days == DAYS
    (count_99, missing_99), (count_975, missing_975) = (
        rolling_count(record, a) for a in (0.99, 0.975)
    )
    zone = graded(count_99 >= AMBER_FROM, count_99 >= RED_FROM, full & (count_99 >= 0))
    failed = (count_99 > DESK_LIMIT_99) | (count_975 > DESK_LIMIT_975)
    multiplier = MULTIPLIERS[np.minimum(np.nan_to_num(count_99), RED_FROM).astype(int)]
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
    return {name: values[first:] for name, values in columns.items()} | attribution(record, first)


def rolling_count(record: Record, level: float) -> tuple[Array, Array]:
    """The greater count on hypothetical and on actual P&L, and how many days were missing."""
    series, columns = [record.exceptions(level)], record.columns
    levels = record.var_levels
    if level not in levels and "pit" not in columns:
        return series[0], series[0]
    if level in levels and "actual_loss" in columns:
        var = columns[f"var_{level_tag(level)}"]
        series.append(np.heaviside(columns["actual_loss"] - var, 0.0))
    counts = trailing_sum(np.nan_to_num(series, nan=1.0), DAYS).max(axis=0)
    missing = np.isnan(series).any(axis=0)
    found = np.array([counts, trailing_sum(missing.astype(float), DAYS)])
    if levels and level not in levels:
        # The rule punishes a missing P&L or VaR, not a gap in a PIT that only stands in for one.
        stand_in_gaps = missing & ~np.isnan(record.exceptions(levels[0]))
        found[:, trailing_sum(stand_in_gaps.astype(int), DAYS) > 0] = np.nan
    return found[0], found[1]


def multinomial_light(between: Array, beyond: Array, days: int = DAYS) -> Array:
    """From the days between the 97.5% and 99% VaR and those beyond both: Nass's test."""
    counts = np.stack([days - between - beyond, between, beyond], axis=1)
    return light_of(multinomial.nass(counts, LEVELS).p_value)


@cache
def _light_by_counts() -> Array:
    """Any counts beyond these are red as well."""
    between, beyond = np.divmod(np.arange(MOST_COUNTED**2), MOST_COUNTED)
    lights = multinomial_light(between, beyond).reshape(MOST_COUNTED, MOST_COUNTED)
    return np.pad(lights, (0, DAYS + 1 - MOST_COUNTED), "edge")


def _multinomial_lights(record: Record, full: Array) -> Array:
    """Only on 250 complete days: it is a statistical test, for which a gap is no exception."""
    breached = sum(record.exceptions(level) for level in LEVELS)
    between, beyond, gaps = trailing_sum(
        np.array([breached == 1, breached == 2, np.isnan(breached)], dtype=int), DAYS
    )
    lights, known = np.full(len(record), None), full & (gaps == 0)
    if known.any():
        lights[known] = _light_by_counts()[between[known], beyond[known]]
    return lights
