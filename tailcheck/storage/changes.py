"""Apply what a batch of books has changed."""

from collections.abc import Mapping, Sequence

import pandas as pd
from duckdb import DuckDBPyConnection as Connection

from tailcheck.storage.books import forecast_rows
from tailcheck.storage.rows import delete, insert, retire, run_on, stacked

BY_BLOCK = ("backtests", "cell_counts")
BY_DAY = ("monitoring", "frtb_history")
BY_BOOK = ("comparisons", "diebold_mariano")


def apply_changes(
    connection: Connection, run_id: int, tables: Mapping[str, Sequence[pd.DataFrame]]
) -> None:
    """`tables` holds new rows under each table's name, and old rows' keys under `outdated_*`."""

    def rows(name: str) -> pd.DataFrame:
        return stacked(tables.get(name, []))

    _remove_models(connection, run_id, rows("outdated_models"))
    retire(connection, "forecasts", rows("outdated_forecasts"), run_id)
    for table in ("losses", "fits"):
        delete(connection, table, rows(f"outdated_{table}"))
    if len(blocks := rows("outdated_blocks")):
        every = blocks["block"].isna()
        for table in BY_BLOCK:
            delete(connection, table, blocks.loc[every, ["book", "model"]])
            delete(connection, table, blocks[~every])
    for table in BY_DAY:
        later = "t.book = given.book AND t.model = given.model AND t.date >= given.date"
        sql = f"DELETE FROM store.{table} t USING given WHERE {later}"
        run_on(connection, sql, rows("outdated_days"))
    for table in BY_BOOK:
        delete(connection, table, rows("outdated_rankings"))
    if len(books := rows("books")):
        for table in ("books", "models"):
            delete(connection, table, books[["book"]])
    fresh = [frame for frame in tables.get("forecasts", []) if len(frame)]
    insert(connection, "forecasts", forecast_rows(fresh, run_id))
    for table in ("books", "models", "losses", "fits", *BY_BLOCK, *BY_DAY, *BY_BOOK):
        insert(connection, table, rows(table))


def _remove_models(connection: Connection, run_id: int, keys: pd.DataFrame) -> None:
    retire(connection, "forecasts", keys, run_id)
    for table in ("models", "fits", *BY_BLOCK, *BY_DAY):
        delete(connection, table, keys)


def remove_books(connection: Connection, run_id: int, books: list[str]) -> None:
    """Their forecasts stay in the history; the rest followed from those and the closes."""
    keys = pd.DataFrame({"book": books})
    _remove_models(connection, run_id, keys)
    for table in ("books", "losses", *BY_BOOK):
        delete(connection, table, keys)
