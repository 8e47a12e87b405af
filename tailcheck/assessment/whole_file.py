"""Every view of one file's desks, kept in memory: the path of `check` and of `backtest()`."""

from collections import defaultdict
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from datetime import date

import pyarrow as pa

from tailcheck.assessment.assess import Assessment, assess
from tailcheck.assessment.bank import BANK_WIDE, bank_wide_rows, with_adjusted
from tailcheck.assessment.registry import DERIVED
from tailcheck.assessment.subject import Subject, Terms
from tailcheck.assessment.views import inputs
from tailcheck.assessment.views.rules import EXCEPTIONS
from tailcheck.errors import InputError, suggest
from tailcheck.records import Finding, Record, years_of
from tailcheck.rules.register import require_books, unmatched

_DERIVED = {view.name: view for view in DERIVED}
VIEWS = (
    *_DERIVED,
    BANK_WIDE.name,
    inputs.FORECASTS.name,
    inputs.LOSSES.name,
    inputs.DATA_CHECKS.name,
)


@dataclass(frozen=True)
class AssessedFile:
    records: Sequence[Record]
    findings: Sequence[Finding]
    assessment: Assessment
    bank_wide: pa.Table

    def view(self, name: str) -> pa.Table:
        match name:
            case inputs.FORECASTS.name:
                return inputs.forecast_rows(self.records)
            case inputs.LOSSES.name:
                return inputs.loss_rows(self.records)
            case inputs.DATA_CHECKS.name:
                return inputs.finding_rows(self.findings)
            case BANK_WIDE.name:
                return self.bank_wide
        return self.assessment.rows(_DERIVED[name])


def require_known_views(names: Collection[str], place: str) -> None:
    for name in names:
        if name not in VIEWS:
            raise InputError(f"{place}: a file fills no view {name!r}; {suggest(name, VIEWS)}")


def _first_year(records: Sequence[Record]) -> int | None:
    """A desk's models share their blocks, wherever each of them starts."""
    return min(int(years_of(r.dates[0])) for r in records) if records[0].is_dated else None


def assess_file(
    origin: str,
    records: Sequence[Record],
    findings: Sequence[Finding],
    terms: Terms,
    views: Collection[str],
    last_day_of: Collection[str] = (),
    only_actual: Collection[str] = (),
    until: date | None = None,
) -> AssessedFile:
    """Only the named views are computed. Register entries after `until` are not yet due."""
    entries = terms.rules.entries
    views = [*views, EXCEPTIONS.name] if entries else views
    by_book = defaultdict(list)
    for record in records:
        by_book[record.book].append(record)
    require_books(entries, len(by_book))
    subjects = [
        Subject(book, tuple(own), terms.of_book(book, _first_year(own), book in only_actual))
        for book, own in by_book.items()
    ]
    brief = [view for view in DERIVED if view.name in last_day_of and view.name not in views]
    assessment = assess(subjects, [view for view in DERIVED if view.name in views] + brief, brief)
    bank_wide = bank_wide_rows(origin, subjects if BANK_WIDE.name in views else [], terms)
    if entries:
        findings = [*findings, *unmatched(entries, assessment.rows(EXCEPTIONS).to_pylist(), until)]
    return AssessedFile(records, findings, with_adjusted(assessment), bank_wide)
