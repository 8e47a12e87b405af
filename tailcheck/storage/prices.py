"""Closes, and the earlier values of those that were revised."""

from collections.abc import Mapping

import pandas as pd
from duckdb import DuckDBPyConnection as Connection

from tailcheck.records import Series
from tailcheck.storage.rows import dated_groups, delete, insert, retire, stacked


def sources(connection: Connection) -> dict[str, str]:
    return dict(connection.execute("SELECT factor, source FROM store.factors").fetchall())


def load_closes(connection: Connection, factors: list[str]) -> dict[str, Series]:
    groups = dated_groups(connection, "prices", {"factor": factors}, ["close"])
    found = {factors[i]: Series(group["date"], group["close"]) for i, group in groups}
    return {factor: found.get(factor, Series.empty()) for factor in factors}


def save_closes(
    connection: Connection, run_id: int, closes: Mapping[str, Series], stored: Mapping[str, Series]
) -> int:
    """Write what differs from `stored`, and say how many closes were added, changed or removed."""
    outdated, fresh, count = [], [], 0
    for factor, series in closes.items():
        old = stored[factor]
        gone, new = old.dates[old.differs_from(series)], series[series.differs_from(old)]
        outdated.append(pd.DataFrame({"factor": factor, "date": gone}))
        fresh.append(pd.DataFrame({"factor": factor, "date": new.dates, "close": new.values}))
        count += max(len(new), len(gone))
    retire(connection, "prices", stacked(outdated), run_id)
    insert(connection, "prices", stacked(fresh).assign(run_id=run_id))
    return count


def save_sources(connection: Connection, described: Mapping[str, str]) -> None:
    table = pd.DataFrame(list(described.items()), columns=["factor", "source"])
    delete(connection, "factors", table[["factor"]])
    insert(connection, "factors", table)


def remove_factors(connection: Connection, run_id: int, factors: list[str]) -> None:
    keys = pd.DataFrame({"factor": factors})
    retire(connection, "prices", keys, run_id)
    delete(connection, "factors", keys)
