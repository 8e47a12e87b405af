"""The views of a checked file, which live in memory."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from pathlib import Path

import pyarrow as pa

from tailcheck.assessment.assess import Assessment
from tailcheck.assessment.book_results import About, BookResults, books_of
from tailcheck.assessment.registry import DERIVED
from tailcheck.assessment.standings import (
    SUMMARISED,
    SUMMARISED_DAY,
    WATCHED,
    Standing,
    standings_of,
)
from tailcheck.assessment.view import DailyView
from tailcheck.assessment.views.backtests import BACKTESTS
from tailcheck.assessment.whole_file import VIEWS, FileAssessment
from tailcheck.backtests.blocks import ALL, LAST_250
from tailcheck.records import Finding, Record
from tailcheck.reports.content import Context
from tailcheck.reports.pack import pack
from tailcheck.results.return_sheets import return_sheets

# The views of which a report reads more than the last day.
REPORTED_ON = [view.name for view in DERIVED if not isinstance(view, DailyView) or view.shown]


@dataclass
class CheckedViews:
    """`source` names what was read, and `readings` say how. `files` are all that were read."""

    source: Path
    file: FileAssessment
    readings: list[str]
    provenance: Callable[[], list[tuple[str, str]]]
    files: Sequence[Path] = ()
    block: str = ALL
    names: Sequence[str] = VIEWS

    def table(self, name: str) -> pa.Table:
        return self.file.view(name)

    def query(self, sql: str) -> pa.Table:
        """Only the views that the statement names are computed; all, if it names none."""
        from tailcheck.storage.query import query_tables  # `check` itself loads no DuckDB

        words = set(re.findall(r"\w+", sql.lower()))
        named = [name for name in self.names if name in words] or self.names
        return query_tables({name: self.table(name) for name in named}, sql)

    def records(self, book: str) -> list[Record]:
        return [record for record in self.file.records if record.book == book]

    def books(self) -> list[BookResults]:
        return self._books(
            self._assessment([*SUMMARISED, *REPORTED_ON], self.file.shown_backtests())
        )

    def standings(self) -> list[Standing]:
        return self._standings

    @cached_property
    def _standings(self) -> list[Standing]:
        verdicts = self.file.backtests_on([ALL, LAST_250], verdict_alone=True)
        assessment = self._assessment(SUMMARISED, verdicts)
        books = self._books(assessment, tests=[test for test, _ in WATCHED])
        restart = self.file.settings.monitor.restart
        return [standing for book in books for standing in standings_of(book, ALL, restart)]

    def _assessment(self, whole: Sequence[str], backtests: pa.Table) -> Assessment:
        """These views, with the given rows in place of all those of `backtests`."""
        last_day_of = list(SUMMARISED_DAY)
        if any("theoretical_loss" in record.columns for record in self.file.records):
            last_day_of.append("frtb_history")  # for the light of P&L attribution
        others = self.file.assessment(set(whole) - {BACKTESTS.name}, last_day_of)
        return replace(others, tables={**others.tables, BACKTESTS: backtests})

    def _books(
        self, assessment: Assessment, tests: Sequence[str] | None = None
    ) -> list[BookResults]:
        about = {
            book.book: About(
                self.file.desks.kind,
                self.source.name,
                book.settings.horizon,
                book.settings.challenger,
                regimes=book.settings.rules.regimes,
                parent=book.settings.makeup.parent,
                is_node=book.settings.makeup.is_node,
            )
            for book in self.file.books
        }
        return books_of(self.file.records, assessment, about, tests=tests)

    def findings(self) -> Sequence[Finding]:
        return self.file.findings

    def context(self) -> Context:
        return Context(
            f"Backtests of {self.source.name}",
            ALL,
            self.provenance(),
            self.file.findings,
            self.readings,
            self.file.bank_wide.to_pylist(),
            settings=self.file.settings.tests,
        )

    def pack(self) -> dict[str, pa.Table]:
        about = [*self.provenance(), *(("Reading", line) for line in self.readings)]
        returns = partial(return_sheets, records=lambda _: self.file.records)
        return pack(self.table, ["backtests", "data_checks"], returns, about)

    def inputs(self) -> Sequence[Path]:
        return self.files
