"""The capital that a multiplier leads to. A row's VaR is that of the evening before its P&L.

Basel 2.5 holds capital against ten-day VaR. A record may have that in the column `ten_day_var`,
at 99% and as the bank gave it. It is never tested; a name that began with `var_` would be a level.
"""

import math
from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from tailcheck.backtests.monitoring import trailing_sum
from tailcheck.records import Array, Record

AVERAGED_DAYS = 60
TEN_DAYS = math.sqrt(10)


class Charge(NamedTuple):
    """A charge gives each day's capital `at` its multipliers, or NaN where a figure is missing.

    Those are of VaR and of stressed VaR, or of IMCC. `remarks` are texts with their days.
    `has_inputs` is false if the record lacks a whole column that the charge needs.
    """

    at: Callable[..., Array]
    remarks: Mapping[str, Array]
    has_inputs: bool = True


def sixty_day_mean(values: Array) -> Array:
    """Of the figures in the latest 60 days, which for a weekly one are its twelve weeks."""
    known = ~np.isnan(values)
    padding = np.zeros(AVERAGED_DAYS - 1)
    # Summed window by window, so that a day's mean is the same wherever the record begins.
    windows = sliding_window_view(np.append(padding, np.where(known, values, 0)), AVERAGED_DAYS)
    counts = trailing_sum(known.astype(int), AVERAGED_DAYS)
    return windows.sum(axis=1) / np.where(counts > 0, counts, np.nan)


def latest_known(values: Array) -> Array:
    return values[np.maximum.accumulate(np.where(np.isnan(values), 0, np.arange(len(values))))]


def _lacking(record: Record, note: str) -> Charge:
    remarks = {f"no capital: {note}": np.ones(len(record), bool)}
    return Charge(lambda *_: np.full(len(record), np.nan), remarks, has_inputs=False)


def ten_day_var(record: Record) -> Array:
    """Each day's ten-day 99% VaR: the column `ten_day_var`, or where that lacks, √10 `var_99`."""
    scaled = TEN_DAYS * record.columns["var_99"]
    given = record.columns.get("ten_day_var", scaled)
    return np.where(np.isnan(given), scaled, given)


def ten_day_stressed_var(record: Record) -> Array | None:
    """NaN between weekly figures. The column `stressed_var` is always on a one-day scale."""
    stressed = record.columns.get("stressed_var")
    return None if stressed is None else TEN_DAYS * stressed


def from_var(record: Record) -> Charge:
    """max(VaR, m * its mean), and the same for stressed VaR with its own multiplier."""
    if "var_99" not in record.columns:
        return _lacking(record, "it needs the 99% VaR")
    var, stressed = ten_day_var(record), ten_day_stressed_var(record)
    parts = [(var, sixty_day_mean(var))]
    if stressed is not None:
        parts.append((latest_known(stressed), sixty_day_mean(stressed)))

    def at(*multipliers: Array | float) -> Array:
        pairs = zip(parts, multipliers, strict=False)
        return np.sum([np.maximum(now, m * mean) for (now, mean), m in pairs], axis=0)

    lack = ", and lacks the part for stressed VaR" if stressed is None else ""
    return Charge(at, {text + lack: days for text, days in _horizon_remarks(record).items()})


def _horizon_remarks(record: Record) -> dict[str, Array]:
    """Where the ten-day VaRs in each day's mean come from."""
    is_given = ~np.isnan(record.columns.get("ten_day_var", np.full(len(record), np.nan)))
    is_scaled = ~is_given & ~np.isnan(record.columns["var_99"])
    given, scaled = (trailing_sum(d.astype(int), AVERAGED_DAYS) > 0 for d in (is_given, is_scaled))
    return {
        "capital scales one-day VaR to ten days by √10": ~given,
        "capital uses the ten-day VaR given": given & ~scaled,
        "capital scales one-day VaR by √10 on the days without a ten-day VaR": given & scaled,
    }


def from_imcc(record: Record) -> Charge:
    """max(IMCC + SES, m * mean IMCC + mean SES), before default risk."""
    if absent := [name.upper() for name in ("imcc", "ses") if name not in record.columns]:
        return _lacking(record, f"it needs {' and '.join(absent)}")
    imcc, ses = record.columns["imcc"], record.columns["ses"]
    modelled, stressed = sixty_day_mean(imcc), sixty_day_mean(ses)
    return Charge(
        lambda m: np.maximum(imcc + ses, m * modelled + stressed),
        {"capital is before default risk": np.ones(len(record), bool)},
    )


CHARGES = {"var": from_var, "imcc": from_imcc}
