"""The assessment of one desk file, kept in memory."""

import hashlib
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from typing import NamedTuple

from tailcheck.assessment.book import AssessmentSettings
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
from tailcheck.assessment.whole_file import AssessedFile, Desks, assess_file
from tailcheck.backtests.blocks import ALL
from tailcheck.errors import InputError
from tailcheck.records import REPORTED, Record
from tailcheck.reports.content import Context
from tailcheck.settings.version import versions
from tailcheck.sources.desks.read import DeskFile
from tailcheck.sources.quality import Limits, check_record

# The views of which a report reads more than the last day.
REPORTED_ON = [view.name for view in DERIVED if not isinstance(view, DailyView) or view.shown]


@dataclass(frozen=True)
class Check:
    path: Path
    readings: list[str]
    settings: AssessmentSettings
    file: AssessedFile

    def books(self, tests: Sequence[str] | None = None) -> list[BookResults]:
        about = {
            record.book: About(
                REPORTED,
                self.path.name,
                self.settings.horizon,
                self.file.challengers.get(record.book),
            )
            for record in self.file.records
        }
        return books_of(self.file.records, self.file.assessment, about, tests=tests)

    def standings(self) -> list[Standing]:
        books = self.books([test for test, _ in WATCHED])
        return [s for book in books for s in standings_of(book, ALL, self.settings.monitor.restart)]

    def context(self) -> Context:
        with self.path.open("rb") as file:
            digest = hashlib.file_digest(file, "sha256").hexdigest()
        tests = self.settings.tests
        stated = tests.model_dump_json(exclude_defaults=True)
        provenance = [
            ("Source", f"{self.path.name}, SHA-256 {digest}"),
            ("BacktestSettings", "the defaults" if stated == "{}" else stated),
            ("Config hash", hashlib.sha256(tests.model_dump_json().encode()).hexdigest()[:16]),
            ("Regimes", ", ".join(self.settings.rules.regimes)),
            ("Seed", str(tests.seed)),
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
            settings=tests,
        )


class Wanted(NamedTuple):
    """The views to compute, beside those that a summary or a report reads."""

    views: Collection[str]
    summary: bool = False
    report: bool = False
    challenger: bool = False


def check_file(
    path: Path, file: DeskFile, settings: AssessmentSettings, wanted: Wanted, as_of: date | None
) -> Check:
    records = [record.without_empty_columns() for record in _until(path, file.records, as_of)]
    dated, calendar = [record for record in records if record.is_dated], settings.rules.calendar
    findings = file.findings(path.stem)
    if dated:
        today = as_of or max(record.dates[-1] for record in dated).item()
        findings += dict.fromkeys(
            f for r in dated for f in check_record(r, today, Limits(), calendar)
        )
    views = [
        *wanted.views,
        *(SUMMARISED if wanted.summary else ()),
        *(REPORTED_ON if wanted.report else ()),
    ]
    latest = list(SUMMARISED_DAY) if wanted.summary else []
    if any("theoretical_loss" in record.columns for record in records):
        latest.append("frtb_history")  # for the light of P&L attribution
    desks = Desks(path.stem, records, findings, file.only_actual, file.ahead)
    assessed = assess_file(desks, settings, views, latest, as_of, wanted.challenger)
    days = f"the supervisors' rules count the business days of {calendar.name}"
    if not (calendar.name and dated):
        days = (
            "the supervisors' rules take the rows as the business days; --calendar counts "
            "absent ones"
        )
    return Check(path, [*file.notes, days], settings, assessed)


def _until(path: Path, records: list[Record], as_of: date | None) -> list[Record]:
    if as_of is None:
        return records
    if not records[0].is_dated:
        raise InputError(f"{path}: --as-of needs a date column; add one, or name it with --date")
    if kept := [own for record in records if len(own := record.between(None, as_of))]:
        return kept
    first = min(record.dates[0] for record in records)
    raise InputError(f"{path}: it begins on {first}, after --as-of {as_of}; give a later date")
