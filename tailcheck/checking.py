"""The backtests of one desk file, with no project."""

import hashlib
from collections import defaultdict
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import pandas as pd

from tailcheck.backtests.blocks import ALL, Block, every_block
from tailcheck.backtests.evaluate import cell_table, evaluate
from tailcheck.backtests.null import Nulls
from tailcheck.backtests.settings import Settings
from tailcheck.errors import InputError
from tailcheck.null_cache import NullCache
from tailcheck.records import REPORTED, Record
from tailcheck.reports.content import BookResults, Context, Result
from tailcheck.reports.formats import rows_of
from tailcheck.reports.summary import Standing, monitors_of, standings_of
from tailcheck.reports.wording import WATCHED
from tailcheck.sources.desks.read import DeskFile
from tailcheck.sources.quality import Finding, Limits, check_record
from tailcheck.version import versions


@dataclass(frozen=True)
class Check:
    path: Path
    file: DeskFile
    settings: Settings
    block_years: int = 1

    @cached_property
    def records(self) -> list[Record]:
        return [
            record.testing_actual_if_alone().without_empty_columns() for record in self.file.records
        ]

    @cached_property
    def _blocks(self) -> list[Block]:
        return [block for record in self.records for block in every_block(record, self.block_years)]

    @cached_property
    def table(self) -> pd.DataFrame:
        """Rows of the `backtests` view."""
        return evaluate(self._blocks, self.settings, Nulls(self.settings, NullCache()))

    def require_results(self) -> None:
        if self.table.empty:
            raise InputError(
                f"{self.path}: its columns allow none of the tests asked for; choose others"
            )

    @cached_property
    def standings(self) -> list[Standing]:
        context = Context("", ALL, [], [], [])
        watched = self.table[self.table["test"].isin([test for test, _ in WATCHED])]
        books = self._books(watched, {})
        return [
            s for book in books for s in standings_of(book, context, monitors_of(book, context))
        ]

    def books(self) -> list[BookResults]:
        cells: dict[str, dict[tuple[str, str], list[int]]] = defaultdict(lambda: defaultdict(list))
        for book, model, block, _, observed, _ in rows_of(cell_table(self._blocks)):
            cells[book][model, block].append(observed)
        return self._books(self.table, cells)

    def _books(
        self, table: pd.DataFrame, cells: dict[str, dict[tuple[str, str], list[int]]]
    ) -> list[BookResults]:
        rows = defaultdict(list)
        for row in map(Result._make, rows_of(table)):
            rows[row.book].append(row)
        description = f"{REPORTED.capitalize()} in {self.path.name}"
        return [
            BookResults(r.book, description, 1, [r], rows[r.book], cells.get(r.book, {}))
            for r in self.records
        ]

    @cached_property
    def findings(self) -> list[Finding]:
        dated = [record for record in self.records if record.is_dated]
        ends = sorted(record.dates[-1].item() for record in dated)
        return [found for record in dated for found in check_record(record, ends[-1], Limits())]

    def context(self) -> Context:
        findings = [Finding(self.path.name, "reading", None, text) for text in self.file.warnings]
        findings += self.findings
        with self.path.open("rb") as file:
            digest = hashlib.file_digest(file, "sha256").hexdigest()
        stated = self.settings.model_dump_json(exclude_defaults=True)
        provenance = [
            ("Source", f"{self.path.name}, SHA-256 {digest}"),
            ("Settings", "the defaults" if stated == "{}" else stated),
            (
                "Config hash",
                hashlib.sha256(self.settings.model_dump_json().encode()).hexdigest()[:16],
            ),
            ("Seed", str(self.settings.seed)),
            ("Versions", ", ".join(f"{name} {v}" for name, v in versions().items())),
        ]
        problems = [finding._asdict() for finding in findings]
        return Context(f"Backtests of {self.path.name}", ALL, provenance, problems, self.file.notes)
