"""Books as they were last computed: their settings, losses, forecasts and fits."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date

from duckdb import DuckDBPyConnection as Connection

from tailcheck.forecasters.fits import PARAMETERS, Fits, Forecasts
from tailcheck.records import Array, Record, Series
from tailcheck.records.state import HOLDINGS, BookState, ModelState
from tailcheck.storage.rows import dated_groups, dicts

FIXED_COLUMNS = ("loss", "pit", "var_975", "var_99", "es_975", "actual_loss", "theoretical_loss")


@dataclass(frozen=True)
class StoredBook:
    """`state` is None for a book that is new. `forecasts` are by model, `signatures` by view."""

    state: BookState | None
    losses: Series
    forecasts: Mapping[str, Forecasts]
    signatures: Mapping[str, str]
    fingerprints: Series | None = None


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


def load_forecasts(connection: Connection, books: list[str]) -> dict[str, dict[str, Forecasts]]:
    """By book and model."""
    models = model_states(connection, books)
    fits = load_fits(connection, models)
    stored: dict[str, dict[str, Forecasts]] = {book: {} for book in books}
    for i, record in enumerate(load_records(connection, models)):
        stored[record.book][record.model] = Forecasts(record, models[i].signature, *fits.get(i, ()))
    return stored


def load_signatures(connection: Connection, books: list[str]) -> dict[str, dict[str, str]]:
    """By book and view."""
    query = "SELECT book, view, signature FROM store.signatures WHERE book IN (SELECT unnest(?))"
    found: dict[str, dict[str, str]] = {book: {} for book in books}
    for book, view, signature in connection.execute(query, [books]).fetchall():
        found[book][view] = signature
    return found


def load_books(connection: Connection, books: list[str]) -> dict[str, StoredBook]:
    forecasts, losses = load_forecasts(connection, books), load_losses(connection, books)
    states, signatures = book_states(connection), load_signatures(connection, books)
    funds = [book for book in books if book in states and states[book].kind == HOLDINGS]
    groups = (
        dated_groups(connection, "fingerprints", {"book": funds}, ["fingerprint"]) if funds else ()
    )
    fingerprints = {funds[i]: Series(group["date"], group["fingerprint"]) for i, group in groups}
    return {
        book: StoredBook(
            states.get(book),
            losses.get(book, Series.empty()),
            forecasts[book],
            signatures[book],
            fingerprints.get(book),
        )
        for book in books
    }
