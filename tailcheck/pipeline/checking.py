"""The assessment of one desk file, kept in memory."""

import hashlib
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from pathlib import Path

from tailcheck.assessment.subject import Terms
from tailcheck.assessment.whole_file import VIEWS, AssessedFile, assess_file
from tailcheck.backtests.blocks import ALL
from tailcheck.records import REPORTED
from tailcheck.reports.content import About, BookResults, Context, books_of
from tailcheck.reports.summary import SUMMARISED, SUMMARISED_DAY, Standing, standings_of
from tailcheck.reports.wording import WATCHED
from tailcheck.settings.version import versions
from tailcheck.sources.desks.read import DeskFile
from tailcheck.sources.quality import Limits, check_record


@dataclass(frozen=True)
class Check:
    path: Path
    readings: list[str]
    terms: Terms
    file: AssessedFile

    def books(self, tests: Sequence[str] | None = None) -> list[BookResults]:
        about = {record.book: About(REPORTED, self.path.name) for record in self.file.records}
        return books_of(self.file.records, self.file.assessment, about, tests=tests)

    def standings(self) -> list[Standing]:
        books = self.books([test for test, _ in WATCHED])
        return [s for book in books for s in standings_of(book, ALL, self.terms.monitor.restart)]

    def context(self) -> Context:
        with self.path.open("rb") as file:
            digest = hashlib.file_digest(file, "sha256").hexdigest()
        settings = self.terms.tests
        stated = settings.model_dump_json(exclude_defaults=True)
        provenance = [
            ("Source", f"{self.path.name}, SHA-256 {digest}"),
            ("Settings", "the defaults" if stated == "{}" else stated),
            ("Config hash", hashlib.sha256(settings.model_dump_json().encode()).hexdigest()[:16]),
            ("Seed", str(settings.seed)),
            ("Versions", ", ".join(f"{name} {v}" for name, v in versions().items())),
        ]
        title = f"Backtests of {self.path.name}"
        return Context(
            title,
            ALL,
            provenance,
            self.file.findings,
            self.readings,
            self.file.bank_wide.to_pylist(),
        )


def check_file(
    path: Path, file: DeskFile, terms: Terms, views: Collection[str], summary: bool, report: bool
) -> Check:
    """Only the `views` are computed, with what a `summary` or a `report` reads."""
    records = [record.without_empty_columns() for record in file.records]
    dated = [record for record in records if record.is_dated]
    ends = sorted(record.dates[-1].item() for record in dated)
    findings = file.findings(path.stem)
    findings += [found for record in dated for found in check_record(record, ends[-1], Limits())]
    findings = list(dict.fromkeys(findings))
    wanted = VIEWS if report else [*views, *(SUMMARISED if summary else ())]
    latest = SUMMARISED_DAY if summary else ()
    return Check(
        path, file.notes, terms, assess_file(path.stem, records, findings, terms, wanted, latest)
    )
