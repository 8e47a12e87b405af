"""A market book's losses, and the days on which it can be forecast."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from tailcheck.assessment.book import AssessmentSettings
from tailcheck.books.book import MarketBook
from tailcheck.books.linear import Portfolio
from tailcheck.errors import FactorMissing, InputError
from tailcheck.forecasters.plan import ModelPlan
from tailcheck.records import Finding, Record, Series, years_of
from tailcheck.records.state import BookState
from tailcheck.sources.quality import check_business_days
from tailcheck.stages.period import Period
from tailcheck.stages.work import BookWork
from tailcheck.storage.books import StoredBook

MOST_DROPPED = 0.05


@dataclass(frozen=True)
class MarketSetup:
    """What the config says of one book. `place` is where, for an error."""

    name: str
    place: str
    book: MarketBook
    plans: Sequence[ModelPlan]
    settings: AssessmentSettings

    @property
    def window_findings(self) -> list[Finding]:
        return [
            Finding(self.name, "window", None, d) for p in self.plans if (d := p.window_warning())
        ]


def market_work(
    setup: MarketSetup, closes: Mapping[str, Series], stored: StoredBook, period: Period
) -> BookWork | None:
    name, book, plans = setup.name, setup.book, setup.plans
    if lacking := [factor for factor in book.factors if factor not in closes]:
        raise FactorMissing(f"book {name!r} was not updated, as its factor {lacking[0]!r} failed")
    if book.start and period.until and period.until < book.start:
        return None
    losses, since, horizon = book.losses(closes), period.start_of(stored.state), plans[0].horizon
    first = _first_position(book, losses, max(plan.window for plan in plans), setup.place)
    periods = plans[0].schedule(first).periods(len(losses))
    if not len(periods) or (
        since and losses.dates[periods[-1] + horizon - 1] < np.datetime64(since)
    ):
        return None
    first_year = book.start.year if book.start else int(years_of(losses.dates[first]))
    source = ", ".join(dict.fromkeys(book.factors))
    state = BookState(name, name, book.kind, source, horizon, first, since)
    settings = setup.settings.of_book(name, first_year)
    return BookWork(state, settings, stored, losses, plans)


def absent_days(work: BookWork) -> list[Finding]:
    days = Record(work.state.book, "", work.losses.dates[work.state.first_position :], {})
    return list(check_business_days(days, work.settings.rules.calendar))


def lost_days(name: str, book: MarketBook, closes: Mapping[str, Series]) -> list[Finding]:
    """A warning if joining the closes on their common dates drops many of the book's days.

    Those are the days of any of its positions, so a currency's weekends are none.
    """
    own = {factor: closes[factor].dates for factor in book.factors}
    held = [p.factor for p in book.positions] if isinstance(book, Portfolio) else []
    if len(own) < 2 or not held:
        return []
    days = np.unique(np.concatenate([own[factor] for factor in held]))
    if book.start:
        days = days[days >= np.datetime64(book.start)]
    has_day = {factor: np.isin(days, dates) for factor, dates in own.items()}
    kept = int(np.all(list(has_day.values()), axis=0).sum())
    if kept >= (1 - MOST_DROPPED) * len(days):
        return []
    worst = min(has_day, key=lambda factor: has_day[factor].sum())
    detail = (
        f"only {kept:,} of its {len(days):,} days have every close, and the others are dropped; "
        f"{worst!r} lacks {np.sum(~has_day[worst]):,}. A book of holdings keeps every day"
    )
    return [Finding(name, "join", None, detail)]


def _first_position(book: MarketBook, losses: Series, window: int, place: str) -> int:
    first = int(np.searchsorted(losses.dates, np.datetime64(book.start))) if book.start else window
    if first < window or len(losses) <= window:
        enough = f"set start to {losses.dates[window]} or later, " if len(losses) > window else ""
        had = (
            f"{first} daily losses before its start {book.start}"
            if enough
            else f"{len(losses)} daily losses"
        )
        raise InputError(
            f"{place}: too little history: {had}, and a forecast needs a window of {window} "
            f"before it; {enough}shorten the window or supply earlier closes"
        )
    if not np.all(np.abs(losses.values) < 1e100):
        raise InputError(f"{place}: a loss is not a finite number; check its weights and closes")
    return first
