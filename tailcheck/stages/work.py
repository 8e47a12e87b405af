"""Books that are ready to be computed, with all that this needs, so that any machine can."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from tailcheck.assessment.book import AssessmentSettings
from tailcheck.forecasters.plan import ModelPlan
from tailcheck.holdings.history import History
from tailcheck.records import Finding, Record, Series
from tailcheck.records.state import BookState
from tailcheck.stages.period import Failure
from tailcheck.storage.books import StoredBook

# A task costs 30 ms to record, and a batch is held in memory whole.
MOST_BOOKS, MOST_DESKS = 10, 250
MOST_DAILY_DAYS, MOST_BACKFILLED_DAYS = 270_000, 45_000
FEWEST_BACKFILLED_BATCHES = 8


@dataclass(frozen=True)
class BookWork:
    """A market book has `plans` to forecast by, and a desk its `reported` records.

    A `fund` has its scenarios, on which the plans are run.
    """

    state: BookState
    settings: AssessmentSettings
    stored: StoredBook
    losses: Series
    plans: Sequence[ModelPlan] = ()
    reported: Sequence[Record] = ()
    fund: History | None = None


@dataclass(frozen=True)
class Prepared:
    """By book; None for one that has no day in the period."""

    works: Mapping[str, BookWork | None]
    failures: list[Failure]
    findings: list[Finding] = field(default_factory=list)

    @property
    def ready(self) -> list[BookWork]:
        return [work for work in self.works.values() if work]

    @property
    def waiting(self) -> list[str]:
        return [name for name, work in self.works.items() if not work]


def market_batches(names: list[str], days: int, is_daily: bool) -> list[list[str]]:
    """`days` is the longest history. A daily run has little to fit, and each test costs as much
    on one book as on fifty, so its batches are as large as memory allows."""
    if is_daily:
        return _cut(names, max(MOST_DAILY_DAYS // max(days, 1), MOST_BOOKS))
    most = min(MOST_BACKFILLED_DAYS // max(days, 1), MOST_BOOKS)
    return _cut(names, min(-(-len(names) // FEWEST_BACKFILLED_BATCHES), most) or 1)


def desk_batches(names: list[str]) -> list[list[str]]:
    return _cut(names, MOST_DESKS)


def _cut(names: list[str], size: int) -> list[list[str]]:
    return [names[first : first + size] for first in range(0, len(names), size)]
