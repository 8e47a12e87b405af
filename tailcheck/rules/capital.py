"""The capital that a multiplier leads to. A row's VaR is that of the evening before its P&L."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from tailcheck.backtests.monitoring import trailing_sum
from tailcheck.records import Array, Record

AVERAGED_DAYS = 60
TEN_DAYS = math.sqrt(10)


class Charge(NamedTuple):
    """A charge gives each day's capital `at` its multiplier, or NaN where a figure is missing.

    `has_inputs` is false if the record lacks a whole column that the charge needs.
    """

    at: Callable[[Array | float], Array]
    note: str
    has_inputs: bool = True


def _mean(values: Array) -> Array:
    """Of the figures in the latest 60 days, which for a weekly one are its twelve weeks."""
    known = ~np.isnan(values)
    padding = np.zeros(AVERAGED_DAYS - 1)
    # Summed window by window, so that a day's mean is the same wherever the record begins.
    windows = sliding_window_view(np.append(padding, np.where(known, values, 0)), AVERAGED_DAYS)
    counts = trailing_sum(known.astype(int), AVERAGED_DAYS)
    return windows.sum(axis=1) / np.where(counts > 0, counts, np.nan)


def _latest(values: Array) -> Array:
    return values[np.maximum.accumulate(np.where(np.isnan(values), 0, np.arange(len(values))))]


def _lacking(record: Record, note: str) -> Charge:
    return Charge(lambda _: np.full(len(record), np.nan), f"no capital: {note}", has_inputs=False)


def from_var(record: Record) -> Charge:
    """max(VaR, m * its mean), and the same for stressed VaR."""
    if "var_99" not in record.columns:
        return _lacking(record, "it needs the 99% VaR")
    var, stressed = record.columns["var_99"], record.columns.get("stressed_var")
    parts = [(var, _mean(var))]
    note = "capital scales one-day VaR to ten days by √10"
    if stressed is None:
        note += ", and lacks the part for stressed VaR"
    else:
        parts.append((_latest(stressed), _mean(stressed)))
    return Charge(
        lambda m: TEN_DAYS * np.sum([np.maximum(now, m * mean) for now, mean in parts], axis=0),
        note,
    )


def from_imcc(record: Record) -> Charge:
    """max(IMCC + SES, m * mean IMCC + mean SES), before default risk."""
    if absent := [name.upper() for name in ("imcc", "ses") if name not in record.columns]:
        return _lacking(record, f"it needs {' and '.join(absent)}")
    imcc, ses = record.columns["imcc"], record.columns["ses"]
    modelled, stressed = _mean(imcc), _mean(ses)
    return Charge(
        lambda m: np.maximum(imcc + ses, m * modelled + stressed), "capital is before default risk"
    )


CHARGES = {"var": from_var, "imcc": from_imcc}
