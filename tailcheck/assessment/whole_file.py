"""Every view of one file's desks, kept in memory: the path of `check` and of `backtest()`."""

from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date

import pyarrow as pa

from tailcheck.assessment.assess import Assessment, assess
from tailcheck.assessment.bank import BANK_WIDE, bank_wide_rows, with_adjusted
from tailcheck.assessment.book import AssessedBook, AssessmentSettings
from tailcheck.assessment.registry import DERIVED
from tailcheck.assessment.views import inputs
from tailcheck.assessment.views.rules import EXCEPTIONS
from tailcheck.errors import InputError, suggest
from tailcheck.records import Finding, Record, years_of
from tailcheck.records.next_forecast import NextForecast, still_ahead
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
    challengers: Mapping[str, str]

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


@dataclass(frozen=True)
class Desks:
    """A file's records. `only_actual` are the desks whose tested P&L is the actual one, and `ahead`
    the forecasts that each has given for its next day."""

    origin: str
    records: Sequence[Record]
    findings: Sequence[Finding] = ()
    only_actual: Collection[str] = ()
    ahead: Mapping[str, Sequence[NextForecast]] = field(default_factory=dict)


def _books(desks: Desks, settings: AssessmentSettings) -> list[AssessedBook]:
    by_book = defaultdict(list)
    for record in desks.records:
        by_book[record.book].append(record)
    books = []
    for book, own in by_book.items():
        of_book = settings.of_book(book, _first_year(own), book in desks.only_actual)
        ahead = still_ahead(desks.ahead.get(book, ()), own)
        books.append(AssessedBook(book, tuple(own), replace(of_book, ahead=ahead)))
    return books


def _challenged(assessed: AssessedBook) -> AssessedBook | Finding:
    from tailcheck.forecasters.challenger import challenge, challenger_plan  # it loads numba

    plan = challenger_plan(assessed.records, assessed.settings.horizon)
    if isinstance(plan, Finding):
        return plan
    record, ahead = challenge(assessed.records, plan)
    settings = replace(
        assessed.settings.with_challenger(plan.name), ahead=(*assessed.settings.ahead, ahead)
    )
    return AssessedBook(assessed.book, (*assessed.records, record), settings)


def assess_file(
    desks: Desks,
    settings: AssessmentSettings,
    views: Collection[str],
    last_day_of: Collection[str] = (),
    until: date | None = None,
    challenger: bool = False,
) -> AssessedFile:
    """Only the named views are computed. Register entries after `until` are not yet due."""
    entries, findings = settings.rules.entries, list(desks.findings)
    views = [*views, EXCEPTIONS.name] if entries else views
    reported = books = _books(desks, settings)
    require_books(entries, len(books))
    if challenger:
        outcomes = list(map(_challenged, reported))
        findings += [found for found in outcomes if isinstance(found, Finding)]
        books = [
            new if isinstance(new, AssessedBook) else old
            for old, new in zip(reported, outcomes, strict=True)
        ]
    records = [record for assessed in books for record in assessed.records]
    brief = [view for view in DERIVED if view.name in last_day_of and view.name not in views]
    assessment = assess(books, [view for view in DERIVED if view.name in views] + brief, brief)
    bank_wide = bank_wide_rows(desks.origin, reported if BANK_WIDE.name in views else [], settings)
    if entries:
        findings += unmatched(entries, assessment.rows(EXCEPTIONS).to_pylist(), until)
    challengers = {s.book: s.settings.challenger for s in books if s.settings.challenger}
    return AssessedFile(records, findings, with_adjusted(assessment), bank_wide, challengers)
