"""The results that span the desks of a file."""

import pandas as pd
import pyarrow as pa
from duckdb import DuckDBPyConnection as Connection

from tailcheck.records import Array
from tailcheck.storage.rows import delete, insert, run_on

_VERDICTS = """
SELECT book, model, block, test, p_finite FROM store.backtests
WHERE test = 'verdict' AND book IN (SELECT book FROM store.books WHERE origin = ?)
"""
_ADJUST = """
UPDATE store.backtests t SET p_adjusted = given.p_adjusted FROM given
WHERE t.test = 'verdict' AND t.book = given.book AND t.model = given.model
    AND t.block = given.block AND t.p_adjusted IS DISTINCT FROM given.p_adjusted
"""


def load_verdicts(connection: Connection, origin: str) -> pa.Table:
    return connection.sql(_VERDICTS, params=[origin]).to_arrow_table()


def save_adjusted(connection: Connection, verdicts: pa.Table, adjusted: Array) -> None:
    column = pa.array(adjusted, from_pandas=True)
    run_on(connection, _ADJUST, verdicts.append_column("p_adjusted", column))


def save_bank_wide(connection: Connection, origin: str, rows: pa.Table) -> None:
    delete(connection, "bank_wide", pd.DataFrame({"origin": [origin]}))
    insert(connection, "bank_wide", rows)


def remove_files_without_desks(connection: Connection) -> None:
    kept = "SELECT origin FROM store.books WHERE kind = 'reported'"
    connection.execute(f"DELETE FROM store.bank_wide WHERE origin NOT IN ({kept})")
