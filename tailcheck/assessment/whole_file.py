"""Every view of one file's desks, kept in memory and computed when it is first asked for."""

from collections import defaultdict
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from functools import cached_property

import pyarrow as pa

from tailcheck.assessment.assess import Assessment, assess
from tailcheck.assessment.bank import BANK_WIDE, bank_wide_rows, with_adjusted
from tailcheck.assessment.book import AssessedBook, AssessmentSettings
from tailcheck.assessment.registry import DERIVED
from tailcheck.assessment.shown_backtests import shown_backtests
from tailcheck.assessment.view import DailyView, TableView
from tailcheck.assessment.views import inputs
from tailcheck.assessment.views.backtests import BACKTESTS, some_backtests
from tailcheck.assessment.views.rules import EXCEPTIONS
from tailcheck.backtests.blocks import ALL, LAST_250
from tailcheck.errors import InputError, suggest
from tailcheck.records import REPORTED, Finding, Record, years_of
from tailcheck.records.makeup import Makeup
from tailcheck.records.next_forecast import NextForecast, still_ahead
from tailcheck.rules.drivers import of_a_day
from tailcheck.rules.register import require_books, unmatched

_DERIVED = {view.name: view for view in DERIVED}
VIEWS = (
    *_DERIVED,
    BANK_WIDE.name,
    inputs.FORECASTS.name,
    inputs.LOSSES.name,
    inputs.DATA_CHECKS.name,
)


def require_known_views(names: Collection[str], place: str) -> None:
    for name in names:
        if name not in VIEWS:
            raise InputError(f"{place}: a file fills no view {name!r}; {suggest(name, VIEWS)}")


@dataclass(frozen=True)
class Desks:
    """A file's records, and the problems that were found in them.

    `only_actual` are the desks whose tested P&L is the actual one, and `ahead` the forecasts that
    each has given for its next day. `makeups` are those of the books with vectors or in a tree.
    """

    origin: str
    records: Sequence[Record]
    findings: Sequence[Finding] = ()
    only_actual: Collection[str] = ()
    ahead: Mapping[str, Sequence[NextForecast]] = field(default_factory=dict)
    makeups: Mapping[str, Makeup] = field(default_factory=dict)
    kind: str = REPORTED


class FileAssessment:
    """The views of one file.

    Register entries after `until` are not yet due. `data_checks` looks for further problems in
    the records, and is called only if they are wanted.
    """

    def __init__(
        self,
        desks: Desks,
        settings: AssessmentSettings,
        until: date | None = None,
        challenger: bool = False,
        data_checks: Callable[[], list[Finding]] = list,
    ) -> None:
        names, models = {r.book for r in desks.records}, {r.model for r in desks.records}
        settings = replace(settings, rules=settings.rules.with_names(names, models, {}))
        desks = replace(desks, findings=[*desks.findings, *settings.rules.warnings])
        self.desks, self.settings, self.until = desks, settings, until
        self._wants_challenger, self._data_checks = challenger, data_checks
        self._reported = _books(desks, settings)
        self._whole: dict[str, Assessment] = {}
        self._last_day: dict[str, Assessment] = {}
        self._shown: pa.Table | None = None
        require_books(settings.rules.entries, len(self._reported))

    @cached_property
    def _challenges(self) -> list[AssessedBook | Finding]:
        """Each desk with its challenger, or the reason why it has none."""
        return [_challenged(b) if self._wants_challenger else b for b in self._reported]

    @cached_property
    def books(self) -> list[AssessedBook]:
        pairs = zip(self._reported, self._challenges, strict=True)
        return [new if isinstance(new, AssessedBook) else old for old, new in pairs]

    @cached_property
    def records(self) -> list[Record]:
        return [record for book in self.books for record in book.records]

    @cached_property
    def _problems(self) -> list[Finding]:
        return [*self.desks.findings, *self._data_checks()]

    def _with_problems(self) -> list[AssessedBook]:
        """The books, each knowing of the problems that may explain its exceptions."""
        by_book = defaultdict(list)
        for problem in of_a_day(self._problems):
            by_book[problem.subject].append(problem)
        return [
            replace(own, settings=replace(own.settings, problems=tuple(by_book[own.book])))
            if own.book in by_book
            else own
            for own in self.books
        ]

    @cached_property
    def findings(self) -> list[Finding]:
        found = list(self._problems)
        found += [reason for reason in self._challenges if isinstance(reason, Finding)]
        if entries := self.settings.rules.entries:
            found += unmatched(entries, self.view(EXCEPTIONS.name).to_pylist(), self.until)
        return found

    @cached_property
    def bank_wide(self) -> pa.Table:
        desks = self._reported if self.desks.kind == REPORTED else []
        return bank_wide_rows(self.desks.origin, desks, self.settings)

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
        return self.assessment([name]).rows(_DERIVED[name])

    def assessment(self, whole: Collection[str], last_day_of: Collection[str] = ()) -> Assessment:
        """The views that are named, the latter with at least each model's last day."""
        tables: dict[TableView, pa.Table] = {}
        days: dict[DailyView, Sequence[Record]] = {}
        for view in DERIVED:
            if view.name in whole or view.name in last_day_of:
                part = self._computed(view, last_only=view.name not in whole)
                tables |= part.tables
                days |= part.days
        return Assessment(tables, days)

    def backtests_on(self, blocks: Sequence[str], verdict_alone: bool = False) -> pa.Table:
        """At least these rows of `backtests`, with those of the supervisors' rules."""
        if BACKTESTS.name in self._whole:
            return self._whole[BACKTESTS.name].rows(BACKTESTS)
        if self._shown is not None and set(blocks) <= {ALL, LAST_250}:
            return self._shown
        view = some_backtests(blocks, verdict_alone)
        return self._adjusted(assess(self.books, [view])).rows(view)

    def shown_backtests(self) -> pa.Table:
        """At least the rows of `backtests` that a report shows."""
        if BACKTESTS.name in self._whole:
            return self._whole[BACKTESTS.name].rows(BACKTESTS)
        if self._shown is None:
            rows = shown_backtests(self.books, self.settings.tests)
            self._shown = self._adjusted(Assessment({BACKTESTS: rows}, {})).rows(BACKTESTS)
        return self._shown

    def _adjusted(self, assessment: Assessment) -> Assessment:
        are_desks, makeups = self.desks.kind == REPORTED, self.desks.makeups.items()
        others = [book for book, makeup in makeups if makeup.is_node or not are_desks]
        return with_adjusted(assessment, others)

    def _computed(self, view: TableView | DailyView, last_only: bool) -> Assessment:
        if view.name in self._whole:
            return self._whole[view.name]
        if not last_only:
            books = self._with_problems() if view == EXCEPTIONS else self.books
            self._whole[view.name] = self._adjusted(assess(books, [view]))
            return self._whole[view.name]
        if view.name not in self._last_day:
            self._last_day[view.name] = assess(self.books, [view], [view])
        return self._last_day[view.name]


def _first_year(records: Sequence[Record]) -> int | None:
    """A desk's models share their blocks, wherever each of them starts."""
    return min(int(years_of(r.dates[0])) for r in records) if records[0].is_dated else None


def _books(desks: Desks, settings: AssessmentSettings) -> list[AssessedBook]:
    by_book = defaultdict(list)
    for record in desks.records:
        by_book[record.book].append(record)
    books = []
    for book, own in by_book.items():
        of_book = settings.of_book(book, _first_year(own), book in desks.only_actual)
        of_book = of_book.with_makeup(desks.makeups.get(book))
        ahead = tuple(desks.ahead.get(book, ()))
        if desks.kind == REPORTED:
            ahead = still_ahead(ahead, own)
        books.append(AssessedBook(book, tuple(own), replace(of_book, ahead=ahead)))
    return books


def _challenged(desk: AssessedBook) -> AssessedBook | Finding:
    from tailcheck.forecasters.challenger import challenge, challenger_plan  # it loads numba

    if desk.settings.challenger:
        return desk  # it has been run on the vectors
    plan = challenger_plan(desk.records, desk.settings.horizon)
    if isinstance(plan, Finding):
        return plan
    record, ahead = challenge(desk.records, plan)
    settings = desk.settings.with_challenger(plan.name)
    settings = replace(settings, ahead=(*settings.ahead, ahead))
    return AssessedBook(desk.book, (*desk.records, record), settings)
