"""The views of a project, read from its database."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from datetime import date
from functools import cached_property, partial
from pathlib import Path

import pyarrow as pa

from tailcheck.assessment.book_results import BookResults
from tailcheck.assessment.standings import Standing, standings_of
from tailcheck.errors import TailcheckError
from tailcheck.records import Finding, Record
from tailcheck.reports.content import Context
from tailcheck.reports.pack import pack
from tailcheck.results.return_sheets import return_sheets
from tailcheck.settings.project import load_project, registers_named
from tailcheck.stages import publishing
from tailcheck.storage import books, results
from tailcheck.storage.database import Connection, reading
from tailcheck.storage.query import query_arrow

WORKBOOK_VIEWS = ["backtests", "cell_counts", "comparisons", "data_checks"]


class StoredViews:
    """The database is open only while a view is read, so that no run ever waits for a notebook."""

    block = publishing.LEADING_BLOCK

    def __init__(self, config: Path) -> None:
        self._database = load_project(config).database
        self._inputs = [config, self._database, *registers_named(config)]
        with reading(self._database) as connection:
            self.names: Sequence[str] = results.view_names(connection)
            self._runs = results.latest_runs(connection)

    @contextmanager
    def _reading(self) -> Iterator[Connection]:
        """Views of two different runs would not agree with each other."""
        with reading(self._database) as connection:
            if _identity(results.latest_runs(connection)) != _identity(self._runs):
                raise TailcheckError(
                    f"{self._database}: a run has changed it since it was opened; "
                    "open the project again"
                )
            yield connection

    def table(self, name: str) -> pa.Table:
        with self._reading() as connection:
            return results.whole_view(connection, name)

    def query(self, sql: str) -> pa.Table:
        with self._reading() as connection:
            return query_arrow(connection, sql)

    def records(self, book: str) -> list[Record]:
        with self._reading() as connection:
            return _records(connection, [book])

    def books(self) -> list[BookResults]:
        with self._reading() as connection:
            return list(publishing.stored_books(connection))

    def standings(self) -> list[Standing]:
        return self._standings

    @cached_property
    def _standings(self) -> list[Standing]:
        restart = self.context().monitor.restart
        with self._reading() as connection:
            stored = publishing.stored_books(connection)
            return [s for book in stored for s in standings_of(book, self.block, restart)]

    def findings(self) -> Sequence[Finding]:
        with self._reading() as connection:
            return results.findings(connection)

    def context(self) -> Context:
        with self._reading() as connection:
            return publishing.latest_context(connection, self._database)

    def pack(self) -> dict[str, pa.Table]:
        about = [("Exported", str(date.today()))]
        with self._reading() as connection:
            for run in self._runs[:1]:
                about += [("As of", str(run["as_of"])), *publishing.provenance_of(connection, run)]
            returns = partial(return_sheets, records=partial(_records, connection))
            return pack(partial(results.whole_view, connection), WORKBOOK_VIEWS, returns, about)

    def inputs(self) -> Sequence[Path]:
        return self._inputs


def _records(connection: Connection, names: list[str]) -> list[Record]:
    return books.load_records(connection, books.model_states(connection, names))


def _identity(runs: Sequence[dict[str, object]]) -> list[tuple[object, object]]:
    return [(run["run_id"], run["started_at"]) for run in runs]
