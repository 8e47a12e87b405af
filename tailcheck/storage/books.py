"""Books as they were last computed: their settings, losses, forecasts and fits."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date

import numpy as np
import pandas as pd
import pyarrow as pa
from duckdb import DuckDBPyConnection as Connection

from tailcheck.forecasters.fits import PARAMETERS, Fits
from tailcheck.records import Array, Record, Series
from tailcheck.storage.rows import dated_groups, dicts

FIXED_COLUMNS = ("loss", "pit", "var_975", "var_99", "es_975", "actual_loss", "theoretical_loss")


@dataclass(frozen=True)
class BookState:
    """A row of `store.books`. `signature` covers the settings of the tests."""

    book: str
    origin: str
    kind: str
    source: str
    horizon: int
    first_position: int
    since: date | None
    signature: str


@dataclass(frozen=True)
class ModelState:
    book: str
    model: str
    position: int
    signature: str
    columns: list[str]


def book_states(connection: Connection) -> dict[str, BookState]:
    rows = dicts(connection, "SELECT * FROM store.books ORDER BY book")
    return {row["book"]: BookState(**row) for row in rows}


def model_states(connection: Connection, books: Sequence[str]) -> list[ModelState]:
    query = "SELECT * FROM store.models WHERE list_contains(?, book) ORDER BY book, position"
    return [ModelState(**row) for row in dicts(connection, query, [list(books)])]


def last_date(connection: Connection) -> date | None:
    query = "SELECT greatest((SELECT max(date) FROM prices), (SELECT max(date) FROM forecasts))"
    latest: date | None = connection.execute(query).fetchall()[0][0]
    return latest


def load_losses(connection: Connection, books: list[str]) -> dict[str, Series]:
    groups = dated_groups(connection, "losses", {"book": books}, ["loss"])
    return {books[i]: Series(group["date"], group["loss"]) for i, group in groups}


def model_keys(models: Sequence[ModelState]) -> dict[str, list[str]]:
    return {"book": [m.book for m in models], "model": [m.model for m in models]}


def load_records(connection: Connection, models: Sequence[ModelState]) -> list[Record]:
    names = sorted({name for state in models for name in state.columns})
    selected = [
        name if name in FIXED_COLUMNS else f"other_levels['{name}'] AS {name}"
        for name in names
        if name.isidentifier()
    ]
    groups = dict(dated_groups(connection, "forecasts", model_keys(models), selected or ["loss"]))
    return [
        Record(state.book, state.model, groups[i]["date"], {c: groups[i][c] for c in state.columns})
        if i in groups
        else Record.empty(state.book, state.model)
        for i, state in enumerate(models)
    ]


def load_fits(
    connection: Connection, models: Sequence[ModelState]
) -> dict[int, tuple[Array, Fits]]:
    """By position in `models`: the dates, and what is needed to forecast from each fit."""
    groups = dated_groups(connection, "fits", model_keys(models), ["status", *PARAMETERS])
    return {i: (group.pop("date"), Fits(group)) for i, group in groups}


def forecast_rows(frames: Sequence[pd.DataFrame], run_id: int) -> pa.Table | pd.DataFrame:
    """Records' columns as stored: levels beyond the fixed ones go into one map."""
    by_levels = defaultdict(list)
    for frame in frames:
        known = ("book", "model", "date", "status", *FIXED_COLUMNS)
        by_levels[tuple(name for name in frame.columns if name not in known)].append(frame)
    tables = []
    for others, group in by_levels.items():
        rows = pd.concat(group).assign(run_id=run_id)
        table = pa.Table.from_pandas(rows.drop(columns=list(others)), preserve_index=False)
        if others:
            offsets = np.arange(len(rows) + 1, dtype=np.int32) * len(others)
            values = pa.array(rows[list(others)].to_numpy().ravel(), from_pandas=True)
            levels = pa.MapArray.from_arrays(offsets, np.tile(others, len(rows)), values)
            table = table.append_column("other_levels", levels)
        tables.append(table.replace_schema_metadata())
    return pa.concat_tables(tables, promote_options="permissive") if tables else pd.DataFrame()
