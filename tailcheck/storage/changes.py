"""Apply what a batch of books has changed."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass

import numpy as np
import pandas as pd
from duckdb import DuckDBPyConnection as Connection

from tailcheck.assessment.assess import Assessment
from tailcheck.assessment.registry import DERIVED
from tailcheck.assessment.view import Scope
from tailcheck.assessment.views.inputs import forecast_rows
from tailcheck.forecasters.fits import PARAMETERS, Fits
from tailcheck.records import Array, Record, Series
from tailcheck.records.state import BookState, ModelState
from tailcheck.storage.rows import delete, insert, retire, run_on, stacked

FIT_COLUMNS = ("loglik", "status", "engine", "note", *PARAMETERS)


@dataclass(frozen=True)
class ModelChange:
    """New days, with their `status`, and new fits; and the dates whose stored rows must go."""

    state: ModelState
    days: Record
    outdated_days: Array
    fit_dates: Array
    fits: Fits
    outdated_fits: Array


@dataclass(frozen=True)
class BookChange:
    """`signatures` are those of the assessment that goes with it, by view."""

    state: BookState
    losses: Series
    outdated_losses: Array
    models: Sequence[ModelChange]
    dropped_models: Sequence[str]
    signatures: Mapping[str, str]
    fingerprints: Series | None = None


def save_books(connection: Connection, run_id: int, books: Sequence[BookChange]) -> None:
    dropped = [(b.state.book, model) for b in books for model in b.dropped_models]
    _remove_models(connection, run_id, pd.DataFrame(dropped, columns=["book", "model"]))
    _save_states(connection, books)
    names = [{"book": b.state.book} for b in books]
    delete(connection, "losses", _dated(names, [b.outdated_losses for b in books]))
    losses = _dated(names, [b.losses.dates for b in books])
    if len(losses):
        values = np.concatenate([b.losses.values for b in books])
        insert(connection, "losses", losses.assign(loss=values))
    _save_models(connection, run_id, [model for b in books for model in b.models])
    for book in books:
        if (own := book.fingerprints) is not None:
            key = {"book": book.state.book}
            delete(connection, "fingerprints", pd.DataFrame([key]))
            rows = pd.DataFrame(key | {"date": own.dates, "fingerprint": own.values})
            insert(connection, "fingerprints", rows)


def _dated(keys: Sequence[Mapping[str, str]], dates: Sequence[Array]) -> pd.DataFrame:
    """Each row of `keys` once for each of its dates."""
    if not any(map(len, dates)):
        return pd.DataFrame()
    owner = np.repeat(np.arange(len(keys)), [len(days) for days in dates])
    return pd.DataFrame(keys).iloc[owner].assign(date=np.concatenate(dates))


def _save_states(connection: Connection, books: Sequence[BookChange]) -> None:
    rows = {
        "books": [asdict(b.state) for b in books],
        "models": [asdict(model.state) for b in books for model in b.models],
        "signatures": [
            {"book": b.state.book, "view": view, "signature": signature}
            for b in books
            for view, signature in b.signatures.items()
        ],
    }
    for table, fresh in rows.items():
        delete(connection, table, pd.DataFrame({"book": [b.state.book for b in books]}))
        insert(connection, table, pd.DataFrame(fresh))


def _save_models(connection: Connection, run_id: int, models: Sequence[ModelChange]) -> None:
    keys = [{"book": m.state.book, "model": m.state.model} for m in models]
    retire(connection, "forecasts", _dated(keys, [m.outdated_days for m in models]), run_id)
    rows = forecast_rows([model.days for model in models if len(model.days)])
    insert(connection, "forecasts", rows.append_column("run_id", [np.full(len(rows), run_id)]))
    delete(connection, "fits", _dated(keys, [model.outdated_fits for model in models]))
    fits = [
        pd.DataFrame(
            {**key, "date": model.fit_dates}
            | {name: v for name, v in model.fits.columns.items() if name in FIT_COLUMNS}
        )
        for key, model in zip(keys, models, strict=True)
        if len(model.fit_dates)
    ]
    insert(connection, "fits", stacked(fits))


def save_assessment(connection: Connection, assessment: Assessment) -> None:
    for view in DERIVED:
        if view in assessment.replaces:
            _delete_scopes(connection, view.name, assessment.replaces[view])
            insert(connection, view.name, assessment.rows(view))


def _delete_scopes(connection: Connection, table: str, scopes: Sequence[Scope]) -> None:
    by_fields = defaultdict(list)
    for scope in scopes:
        stated = {name: value for name, value in scope._asdict().items() if value is not None}
        by_fields[tuple(stated)].append(stated)
    for fields, group in by_fields.items():
        conditions = [
            "t.date >= given.since" if f == "since" else f"t.{f} = given.{f}" for f in fields
        ]
        earliest = []
        if "since" in fields:  # a constant keeps the earlier history out of the join
            conditions.append("t.date >= ?")
            earliest = [min(stated["since"] for stated in group)]
        sql = f"DELETE FROM store.{table} t USING given WHERE {' AND '.join(conditions)}"
        run_on(connection, sql, pd.DataFrame(group), earliest)


def _remove_models(connection: Connection, run_id: int, keys: pd.DataFrame) -> None:
    retire(connection, "forecasts", keys, run_id)
    views = [view.name for view in DERIVED if set(keys.columns) <= set(view.schema.names)]
    for table in ("models", "fits", *views):
        delete(connection, table, keys)


def remove_books(connection: Connection, run_id: int, books: list[str]) -> None:
    """Their forecasts stay in the history; the rest followed from those and the closes."""
    keys = pd.DataFrame({"book": books})
    _remove_models(connection, run_id, keys)
    for table in ("books", "losses", "signatures", "fingerprints"):
        delete(connection, table, keys)
