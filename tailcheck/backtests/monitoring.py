"""E-processes: evidence against a model that may be read every day (Wang, Wang and Ziegel)."""

from typing import Literal

import numpy as np
from pydantic import Field

from tailcheck.records import Array, Record, level_tag, levels_of, years_of
from tailcheck.settings.validation import Strict

Restart = Literal["yearly", "never"]

BET_MEMORY = 125
LARGEST_BET = 0.5
LARGEST_E_VALUE = 1e12
LARGEST_LOG = 690.0


class Monitor(Strict):
    """When the evidence is an alarm, and when it is forgotten."""

    threshold: float = Field(20, gt=1)
    restart: Restart = "yearly"


def var_e_values(exceptions: Array, level: float) -> Array:
    return exceptions / (1 - level)


def es_e_values(loss: Array, var: Array, es: Array, level: float) -> Array:
    """NaN on a day with a missing figure or an ES below its VaR."""
    excess, allowed = np.maximum(loss - var, 0.0), (1 - level) * (es - var)
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.where(allowed >= 0, np.minimum(excess / allowed, LARGEST_E_VALUE), np.nan)


def trailing_sum(values: Array, days: int) -> Array:
    """The sum of the last `days` values up to each day, along the last axis."""
    total = values.cumsum(axis=-1)
    total[..., days:] -= total[..., :-days].copy()
    return total


def e_process(e_values: Array, periods: Array) -> Array:
    """The bettor's wealth on each day (last axis), back at 1 whenever `periods` changes.

    The bet is Kelly's for e-values that are zero or one typical size, both estimated on the half
    year before the day. NaN is a day with no bet.
    """
    gain = np.nan_to_num(e_values - 1)
    # One enormous e-value would otherwise stop all betting for months.
    tamed = np.minimum(gain + 1, 1e3)
    total, squares = trailing_sum(tamed, BET_MEMORY), trailing_sum(tamed**2, BET_MEMORY)
    days = np.clip(np.arange(gain.shape[-1]) + 1, BET_MEMORY / 2, BET_MEMORY)
    odds = np.maximum(squares / np.maximum(total, 1e-6) - 1, 1e-6)
    bet = np.zeros_like(gain)
    bet[..., 1:] = np.clip((total / days - 1) / odds, 0, LARGEST_BET)[..., :-1]
    parts = np.split(np.log1p(bet * gain), np.flatnonzero(np.diff(periods)) + 1, axis=-1)
    logs = np.concatenate([np.cumsum(part, axis=-1) for part in parts], axis=-1)
    return np.exp(np.minimum(logs, LARGEST_LOG))


def restart_periods(record: Record, restart: Restart) -> Array:
    """A label for each day: its year, or its run of 250 days where there are no dates."""
    if restart == "never":
        return np.zeros(len(record), dtype=int)
    return years_of(record.dates) if record.is_dated else np.arange(len(record)) // 250


def monitor(record: Record, threshold: float, restart: Restart) -> dict[str, Array]:
    """`e_var` and `e_es` (NaN if the columns do not allow one), and `alarm`.

    The alarm is on from the day on which their mean reaches the threshold until the restart.
    The mean is itself an e-process, so watching both costs no more false alarms than one.
    """
    periods = restart_periods(record, restart)
    processes = {name: e_process(values, periods) for name, values in _e_values(record).items()}
    missing = np.full(len(record), np.nan)
    evidence = np.mean(list(processes.values()), axis=0) if processes else missing
    columns = {name: processes.get(name, missing) for name in ("e_var", "e_es")}
    return columns | {"evidence": evidence, "alarm": latched(evidence >= threshold, periods)}


def latched(reached: Array, periods: Array) -> Array:
    """True from the first True until the end of its period."""
    latest = np.maximum.accumulate(np.where(reached, periods, periods[0] - 1), axis=-1)
    return latest == periods


def _e_values(record: Record) -> dict[str, Array]:
    columns, found = record.columns, {}
    levels = record.var_levels
    if "var_99" in columns and levels:
        found["e_var"] = var_e_values(record.exceptions(0.99), 0.99)
    elif levels or "pit" in columns:
        level = 0.99 if "pit" in columns else levels[0]
        found["e_var"] = var_e_values(record.exceptions(level), level)
    if both := set(levels) & set(levels_of(columns, "es")):
        level = 0.975 if 0.975 in both else min(both)
        var, es = (columns[f"{measure}_{level_tag(level)}"] for measure in ("var", "es"))
        found["e_es"] = es_e_values(columns["loss"], var, es, level)
    return {name: np.where(record.is_idle, np.nan, values) for name, values in found.items()}
