"""What is assessed: a book's records, the settings that apply to it, and what is already known."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from datetime import date
from functools import cached_property

import numpy as np

from tailcheck.backtests.basis import TestedRecord
from tailcheck.backtests.blocks import ALL, Block, every_block
from tailcheck.backtests.comparison import Scores
from tailcheck.backtests.monitoring import Monitor
from tailcheck.backtests.settings import BacktestSettings
from tailcheck.records import Array, Finding, Record
from tailcheck.records.makeup import SCENARIOS, Makeup
from tailcheck.records.next_forecast import NextForecast
from tailcheck.records.record import CHALLENGER
from tailcheck.rules.ledger import Ledger, on_business_days
from tailcheck.rules.rulebook import Rulebook

# A year holds too few tail losses to rank models.
COMPARED_BLOCKS = {ALL: slice(None), "last_1000": slice(-1000, None)}


@dataclass(frozen=True)
class AssessmentSettings:
    """`horizon` is the number of days in a row's period. Blocks are counted from `first_year`;
    with no `block_years`, the whole record is the only one.

    `scenarios` is a desk's stated number of them. Our own forecasters have their `resolutions`:
    by model, the number of values that its PIT is a rank among, or 0. `only_actual` says that
    the tested P&L is the actual one. `ahead` are the forecasts for the next period. A `challenger`
    is our model on a desk's P&L, to which no rule applies. `closed` has the last day of each desk
    that has been closed. `makeup` is the book's place in its tree, and `problems` are those in its
    data that may explain an exception.
    """

    tests: BacktestSettings
    monitor: Monitor = field(default_factory=Monitor)
    block_years: int | None = 1
    first_year: int | None = None
    horizon: int = 1
    scenarios: int | None = None
    resolutions: Mapping[str, int] = field(default_factory=dict)
    rules: Rulebook = field(default_factory=Rulebook)
    only_actual: bool = False
    ahead: tuple[NextForecast, ...] = ()
    challenger: str | None = None
    closed: Mapping[str, date] = field(default_factory=dict)
    makeup: Makeup = field(default_factory=Makeup)
    problems: tuple[Finding, ...] = ()

    def is_ruled(self, model: str) -> bool:
        """Whether the supervisors' rules apply. Beside its vectors, a desk answers for its VaR."""
        return model != self.challenger and not (model == SCENARIOS and self.makeup.reports_var)

    @property
    def role(self) -> object:
        """All in the makeup that decides which rules apply."""
        return bool(self.makeup.parent), self.makeup.is_node, self.makeup.reports_var

    def with_makeup(self, makeup: Makeup | None) -> "AssessmentSettings":
        if makeup is None:
            return self
        settings = replace(self, makeup=makeup)
        return settings.with_challenger(CHALLENGER) if makeup.is_challenged else settings

    def with_challenger(self, model: str) -> "AssessmentSettings":
        return replace(self, challenger=model, resolutions={model: 0})

    def of_book(
        self, book: str, first_year: int | None, only_actual: bool = False
    ) -> "AssessmentSettings":
        rules = self.rules.of_book(book)
        closed = {book: self.closed[book]} if book in self.closed else {}
        return replace(
            self, first_year=first_year, rules=rules, only_actual=only_actual, closed=closed
        )

    def tested(self, record: Record) -> TestedRecord:
        is_own = record.model in self.resolutions
        scenarios = self.resolutions.get(record.model, self.scenarios)
        if record.model == SCENARIOS and self.makeup.scenarios is not None:
            scenarios = self.makeup.scenarios
        return TestedRecord.of(record, self.tests.seed, scenarios, self.horizon, is_own)


@dataclass(frozen=True)
class AssessedBook:
    """One book. Its stored rows came from the `previous` records, by model, and each view's from
    the method and settings that its entry in `signatures` stands for."""

    book: str
    records: tuple[Record, ...]
    settings: AssessmentSettings
    previous: Mapping[str, Record] = field(default_factory=dict)
    signatures: Mapping[str, str] = field(default_factory=dict)

    @cached_property
    def tested(self) -> tuple[TestedRecord, ...]:
        return tuple(map(self.settings.tested, self.records))

    @cached_property
    def ledgers(self) -> dict[str, Ledger]:
        """By model."""
        rules, only_actual = self.settings.rules, self.settings.only_actual
        return {
            t.record.model: Ledger(
                on_business_days(t.record, rules.calendar) if t.basis.has_daily_rows else t.record,
                rules.calendar,
                rules.entries,
                only_actual,
                rules.terms,
            )
            for t in self.tested
        }

    @cached_property
    def scores(self) -> dict[str, Scores]:
        """By block; none unless there are models to compare."""
        if len(self.records) < 2 or not all(map(len, self.records)):
            return {}
        return {
            b: Scores.of([r[days] for r in self.records]) for b, days in COMPARED_BLOCKS.items()
        }

    @cached_property
    def changed_dates(self) -> dict[str, Array | None]:
        """By model: the days that are new, different or gone; None for all of them."""
        before = {model: self.settings.tested(record) for model, record in self.previous.items()}
        return {t.record.model: _changed_dates(t, before.get(t.record.model)) for t in self.tested}

    @cached_property
    def changed_blocks(self) -> dict[str, tuple[list[Block], set[str]]]:
        """By model with some changed days: the blocks that hold one, and the names of all whose
        rows are outdated, among which is a block that has lost its last day."""
        found, years, origin = {}, self.settings.block_years, self.settings.first_year
        for tested in self.tested:
            changed = self.changed_dates[tested.record.model]
            if changed is not None and len(changed):
                names = {b.name for b in every_block(Record("", "", changed, {}), years, origin)}
                blocks = [block for block in self.blocks(tested) if block.name in names]
                found[tested.record.model] = blocks, names
        return found

    def blocks(self, tested: TestedRecord) -> list[Block]:
        if not len(tested.record):
            return []
        every = every_block(tested.record, self.settings.block_years, self.settings.first_year)
        return [Block(block.name, block.record, tested.basis) for block in every]

    @property
    def is_unchanged(self) -> bool:
        return len(self.previous) == len(self.records) and all(
            dates is not None and not len(dates) for dates in self.changed_dates.values()
        )


def _changed_dates(now: TestedRecord, before: TestedRecord | None) -> Array | None:
    record = now.record
    if before is None or now.basis != before.basis or {*record.columns} != {*before.record.columns}:
        return None
    changed, outdated = record.changes_since(before.record)
    return np.union1d(record.dates[changed], outdated)
