"""A caller's arrays as numbers, days and frames."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from tailcheck.errors import InputError
from tailcheck.records import Array, level_tag
from tailcheck.settings.validation import as_confidence


def by_level(measure: str, given: Any, level: float | None) -> dict[str, Any]:
    """One array at `level`, or arrays by level, under names such as `var_99`."""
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


def one_series(given: Any, name: str) -> Any:
    """A frame of one column as that column, and anything else as it is."""
    if not isinstance(given, pd.DataFrame):
        return given
    if given.shape[1] != 1:
        columns = ", ".join(map(str, given.columns[:8]))
        raise InputError(f"{name}: the frame has the columns {columns}; give one of them")
    return given.iloc[:, 0]


def complete_series(given: Any, name: str) -> Array:
    values = _numbers(one_series(given, name), name)
    if values.ndim != 1 or np.isnan(values).any():
        raise InputError(f"{name}: it must be one series with no NaN; drop the missing values")
    return values


def days_of(index: pd.DatetimeIndex) -> Array:
    """The days as written, whatever their time zone."""
    days: Array = index.tz_localize(None).to_numpy("datetime64[D]")
    if np.isnat(days).any():
        raise InputError("date: a date is missing; drop that row")
    return days


def frame_of_arrays(arrays: Mapping[str, Any]) -> pd.DataFrame:
    """Arrays of days, or of replications by days, as a long frame with a `book` for each row.

    Series keep their index, which may hold dates and desks.
    """
    indexes = [given.index for given in arrays.values() if isinstance(given, pd.Series)]
    if any(isinstance(given, pd.DataFrame) for given in arrays.values()):
        raise InputError("a DataFrame is not one of the arrays; pass it as the first argument")
    if not all(index.equals(indexes[0]) for index in indexes):
        raise InputError("the Series have different indexes; align them first")
    columns = {name: _numbers(given, name) for name, given in arrays.items()}
    shape = max((values.shape for values in columns.values()), key=len)
    odd = [name for name, values in columns.items() if values.shape not in ((), shape, shape[-1:])]
    if odd or len(shape) not in (1, 2) or 0 in shape:
        shapes = ", ".join(f"{name} {values.shape}" for name, values in columns.items())
        raise InputError(f"the shapes are {shapes}; give days, or replications by days, alike")
    frame = pd.DataFrame({name: np.broadcast_to(v, shape).ravel() for name, v in columns.items()})
    replications = shape[0] if len(shape) == 2 else 1
    if indexes:
        frame.index = indexes[0][np.tile(np.arange(shape[-1]), replications)]
    if len(shape) == 2:
        frame["book"] = np.repeat(np.arange(replications), shape[-1])
    frame.attrs = getattr(arrays.get("pit"), "attrs", {})
    return frame
