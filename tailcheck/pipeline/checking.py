"""The assessment of one desk file, kept in memory."""

import hashlib
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from pathlib import Path

import pyarrow as pa

from tailcheck.assessment.assess import Assessment, assess
from tailcheck.assessment.registry import DERIVED
from tailcheck.assessment.subject import Subject, Terms
from tailcheck.assessment.views import inputs
from tailcheck.backtests.blocks import ALL
from tailcheck.errors import InputError, suggest
from tailcheck.records import REPORTED, Finding, Record
from tailcheck.reports.content import About, BookResults, Context, books_of
from tailcheck.reports.summary import SUMMARISED, Standing, standings_of
from tailcheck.reports.wording import WATCHED
from tailcheck.settings.version import versions
from tailcheck.sources.desks.read import DeskFile
from tailcheck.sources.quality import Limits, check_record

VIEWS = {view.name: view for view in DERIVED}
INPUT_VIEWS = (inputs.FORECASTS.name, inputs.LOSSES.name, inputs.DATA_CHECKS.name)


@dataclass(frozen=True)
class Check:
    path: Path
    readings: list[str]
    terms: Terms
    records: list[Record]
    findings: list[Finding]
    assessment: Assessment

    def view(self, name: str) -> pa.Table:
        match name:
            case inputs.FORECASTS.name:
                return inputs.forecast_rows(self.records)
            case inputs.LOSSES.name:
                return inputs.loss_rows(self.records)
            case inputs.DATA_CHECKS.name:
                return inputs.finding_rows(self.findings)
        return self.assessment.rows(VIEWS[name])

    def books(self, tests: Sequence[str] | None = None) -> list[BookResults]:
        about = {record.book: About(REPORTED, self.path.name) for record in self.records}
        return books_of(self.records, self.assessment, about, tests=tests)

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
        return Context(title, ALL, provenance, self.findings, self.readings)


def require_known_views(names: Collection[str]) -> None:
    known = [*VIEWS, *INPUT_VIEWS]
    for name in names:
        if name not in known:
            raise InputError(f"--view: a file fills no view {name!r}; {suggest(name, known)}")


def check_file(
    path: Path, file: DeskFile, terms: Terms, views: Collection[str], summary: bool, report: bool
) -> Check:
    """Only the `views` are computed, with what a `summary` or a `report` reads."""
    records = [record.without_empty_columns() for record in file.records]
    dated = [record for record in records if record.is_dated]
    ends = sorted(record.dates[-1].item() for record in dated)
    findings = file.findings(path.stem)
    findings += [found for record in dated for found in check_record(record, ends[-1], Limits())]
    whole = [view for view in DERIVED if report or view.name in views]
    brief = {view: last for view, last in SUMMARISED.items() if summary and view not in whole}
    subjects = [Subject(record.book, (record,), terms) for record in records]
    assessment = assess(subjects, [*whole, *brief], [view for view in brief if brief[view]])
    return Check(path, file.notes, terms, records, findings, assessment)
