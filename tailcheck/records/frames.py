"""A caller's arrays and DataFrames as Records, checked as strictly as a file is."""

import re
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from tailcheck.errors import InputError
from tailcheck.records import (
    REPORTED,
    Array,
    Record,
    level_tag,
    mostly_contradicted,
    pit_against_var,
)
from tailcheck.settings.validation import as_confidence

# What is done to the columns before they are held against each other.
Adjustment = Callable[[dict[str, Array]], dict[str, Array]]

FIGURE = re.compile(
    r"pit|stressed_var|imcc|ses|gain_var|(actual_|theoretical_)?loss"
    r"|(var|es|expectile)_[5-9](\d|\d+[1-9])"
)


def by_level(measure: str, given: Any, level: float | None) -> dict[str, Any]:
    if given is None:
        return {}
    levels: Mapping[Any, Any] = given if isinstance(given, Mapping) else {level: given}
    try:
        return {f"{measure}_{level_tag(as_confidence(key))}": v for key, v in levels.items()}
    except (TypeError, ValueError):
        raise InputError(
            f"{measure}: it needs a level below 1; give level=0.99, or {measure}={{0.99: ...}}"
        ) from None


def _numbers(given: Any, name: str) -> Array:
    try:
        is_pandas = isinstance(given, pd.Series | pd.DataFrame)
        values = given.to_numpy(float, na_value=np.nan) if is_pandas else np.asarray(given, float)
    except (TypeError, ValueError):
        raise InputError(
            f"{name}: it holds something that is not a number; use NaN for a gap"
        ) from None
    if np.any(np.abs(values) > 1e100):
        raise InputError(f"{name}: it holds a value that is not finite; use NaN for a gap")
    if name == "pit" and np.any((values < 0) | (values > 1)):
        raise InputError("pit: it holds a value outside 0 to 1; give probabilities")
    return values


def complete_series(given: Any, name: str) -> Array:
    values = _numbers(given, name)
    if values.ndim != 1 or np.isnan(values).any():
        raise InputError(f"{name}: it must be one series with no NaN; drop the missing values")
    return values


def days_of(dates: Any) -> Array:
    """The days as written, whatever their time zone."""
    index = pd.Index(dates)
    try:
        if index.dtype.kind in "iuf":
            raise ValueError
        days = pd.to_datetime(index, format="ISO8601").tz_localize(None).to_numpy("datetime64[D]")
    except (TypeError, ValueError):
        raise InputError(
            "date: it holds something that is not a date; use pd.to_datetime"
        ) from None
    if np.isnat(days).any():
        raise InputError("date: a date is missing; drop that row")
    return days


def records_of_arrays(arrays: Mapping[str, Any], adjusted: Adjustment = dict) -> list[Record]:
    indexes = [given.index for given in arrays.values() if isinstance(given, pd.Series)]
    if any(isinstance(given, pd.DataFrame) for given in arrays.values()):
        raise InputError("a DataFrame is not one of the arrays; pass it as the first argument")
    if not all(index.equals(indexes[0]) for index in indexes):
        raise InputError("the Series have different indexes; align them first")
    columns = adjusted({name: _numbers(given, name) for name, given in arrays.items()})
    shape = max((values.shape for values in columns.values()), key=len)
    odd = [name for name, values in columns.items() if values.shape not in ((), shape, shape[-1:])]
    if odd or len(shape) not in (1, 2) or 0 in shape:
        shapes = ", ".join(f"{name} {values.shape}" for name, values in columns.items())
        raise InputError(f"the shapes are {shapes}; give days, or replications by days, alike")
    stacked = {
        name: np.atleast_2d(np.broadcast_to(values, shape)) for name, values in columns.items()
    }
    dated = indexes and isinstance(indexes[0], pd.DatetimeIndex)
    days = days_of(indexes[0]) if dated else np.full(shape[-1], "NaT", "datetime64[D]")
    return [
        _record(str(row), REPORTED, days, {name: values[row] for name, values in stacked.items()})
        for row in range(shape[0] if len(shape) == 2 else 1)
    ]


def records_of_frame(frame: pd.DataFrame, adjusted: Adjustment = dict) -> list[Record]:
    if not isinstance(frame, pd.DataFrame):
        raise InputError("the data are not a DataFrame; name an array, as in pit=...")
    names = [name for name in frame.columns if FIGURE.fullmatch(str(name))]
    if not names or frame.empty:
        raise InputError(
            "the DataFrame needs rows, and columns such as pit, loss, var_99 and es_975"
        )
    for name in set(frame.columns) - set(names):
        if re.match(r"(?i)(var|es)([\W\d_]|$)", str(name)):
            raise InputError(f"column {name!r} is not understood; name it as in var_99 or es_975")
    columns = adjusted({name: _numbers(frame[name], name) for name in names})
    days = np.full(len(frame), "NaT", "datetime64[D]")
    if "date" in frame or isinstance(frame.index, pd.DatetimeIndex):
        days = days_of(frame.get("date", frame.index))
    book = frame.get("book", frame.get("desk", "0"))
    keys = pd.DataFrame({"book": book, "model": frame.get("model", REPORTED)}, frame.index)
    if keys.isna().any(axis=None):
        raise InputError("a row has no book, desk or model; fill it in")
    return [
        _record(str(book), str(model), days[rows], {name: v[rows] for name, v in columns.items()})
        for (book, model), rows in keys.groupby(["book", "model"]).indices.items()
    ]


def _record(book: str, model: str, days: Array, columns: dict[str, Array]) -> Record:
    record = Record(book, model, days, columns)
    for level in record.var_levels:
        var = columns[name := f"var_{level_tag(level)}"]
        if np.sum((var < 0) & (columns["loss"] > var)) > np.sum(~np.isnan(var)) / 2:
            raise InputError(
                f"{name}: it is negative and mostly exceeded; give VaR and ES as positive losses"
            )
    if {"pit", "loss"} <= set(columns):
        contradicted, extreme = pit_against_var(columns)
        if mostly_contradicted(contradicted.sum(), extreme.sum()):
            raise InputError("pit: it contradicts the VaR exceptions; for a p-value give 1 - p")
    if record.is_dated:
        record = record[np.argsort(days, kind="stable")]
        if len(twice := record.dates[1:][np.diff(record.dates).astype(int) == 0]):
            raise InputError(
                f"date: {twice[0]} is there twice; give one row a day, or add a book column"
            )
    return record.without_empty_columns()


def require_same_losses(records: Sequence[Record]) -> None:
    first = records[0]
    for record in records:
        if "loss" not in record.columns:
            raise InputError(f"compare: {record.model!r} has no loss column; add it")
        if record.is_dated != first.is_dated or not (first.is_dated or len(record) == len(first)):
            raise InputError(
                "compare: the frames cannot be aligned; give them all dates, or one length"
            )
        own = record.on(first.dates, "loss") if first.is_dated else record.columns["loss"]
        known = ~np.isnan(own + first.columns["loss"])
        if not np.allclose(own[known], first.columns["loss"][known], rtol=1e-6, atol=0):
            raise InputError(
                f"compare: {record.model!r} and {first.model!r} differ in losses; give one book"
            )
