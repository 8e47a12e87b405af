"""A column that gives each row's horizon, and so names no desk and no model."""

import re
from collections.abc import Collection, Iterator, Sequence

import numpy as np
import pyarrow as pa

from tailcheck.errors import InputError
from tailcheck.records import Array
from tailcheck.sources.desks.options import DeskOptions
from tailcheck.sources.desks.queries import query_hint, sql_name
from tailcheck.sources.tables.raw import RawTable

_DAYS = re.compile(r"([1-9]\d{0,2})(?:[.,]0+)?[-_ ]?(d|days?|j|jours?|tage?)?", re.IGNORECASE)
_HEADING = re.compile(r"horizon|holding|(?<![a-z])days(?![a-z])|^h$", re.IGNORECASE)


def horizons_in(heading: str, names: Sequence[str], codes: Array, var: Array | None) -> list[int]:
    """The days that each of a column's `names` stands for, if they are horizons."""
    matches = [match for name in names[:13] if (match := _DAYS.fullmatch(name))]
    days = [int(match[1]) for match in matches]
    if len(days) < len(names) or not days or max(days) > 250:
        return []
    if _HEADING.search(heading) or all(match[2] for match in matches):
        return days
    # Desks are numbered in a row, and their VaRs do not grow with the root of their numbers.
    if var is None or max(days) - min(days) < len(days):
        return []
    sizes = np.bincount(codes, np.nan_to_num(np.abs(var))) / np.bincount(codes) / np.sqrt(days)
    return days if sizes.max() < 1.25 * sizes.min() else []


def several_horizons(
    raw: RawTable, options: DeskOptions, column: int, days: dict[int, str], is_shared: bool
) -> InputError:
    """`days` lead to the cells as written. `is_shared` says that the rows repeat one P&L."""
    key = "var_horizon" if is_shared else "horizon"
    stated = getattr(options, key)
    chosen = stated if stated in days else min(days)
    value = f"'{days[chosen]}'" if days[chosen][-1].isalpha() else chosen
    remedy = query_hint(raw, options, "*", f"WHERE {sql_name(raw, column)} = {value}")
    if chosen != (stated or 1):
        remedy += f" and {raw.source.setting(key, str(chosen))}"
    listed = ", ".join(map(str, sorted(days)))
    return raw.source.error(
        f"column {raw.label(column)} gives horizons of {listed} days, and one is tested at a "
        f"time; choose it as with {remedy}"
    )


def horizon_warnings(
    raw: RawTable, options: DeskOptions, taken: Collection[int | None]
) -> Iterator[str]:
    """A column may say that every row spans several days, which is never assumed."""
    for column, heading in enumerate(raw.names):
        if column in taken or not re.match("(?i)horizon|holding", heading):
            continue
        if pa.types.is_nested(raw.columns[column].type):
            continue
        names = [str(name) for name in raw.columns[column].unique()[:2].to_pylist()]
        match = _DAYS.fullmatch(names[0]) if len(names) == 1 else None
        if match and int(match[1]) not in (1, options.horizon, options.var_horizon):
            both, var = (raw.source.setting(key, match[1]) for key in ("horizon", "var_horizon"))
            yield (
                f"{raw.label(column)} gives a horizon of {match[1]} days; give {both} if the P&L "
                f"spans them, or {var} if only the VaR does"
            )
