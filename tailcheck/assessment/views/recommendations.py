"""`recommendations`: the model that each book should use, and why."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np
import pandas as pd

from tailcheck.assessment.advice import recommend
from tailcheck.assessment.book import AssessedBook, AssessmentSettings
from tailcheck.assessment.view import Produced, Scope, TableView, WantedDays
from tailcheck.assessment.views.backtests import BACKTESTS
from tailcheck.assessment.views.rules import DESK_STATUS
from tailcheck.backtests.basis import TestedRecord
from tailcheck.backtests.blocks import RECENT, Block
from tailcheck.backtests.comparison import Scores
from tailcheck.backtests.evaluate import evaluate
from tailcheck.backtests.nulls.cache import NullCache
from tailcheck.backtests.nulls.simulation import Nulls
from tailcheck.backtests.registry import VERDICT
from tailcheck.records import REPORTED, Row

BLOCK = "last_1000"
DAYS = RECENT[BLOCK]
# A model that lacks more of its book's latest days than this is retired, not just late.
MOST_DAYS_BEHIND = 20


def _candidates(assessed: AssessedBook) -> list[TestedRecord]:
    """The models still in use; none for a closed desk, or with no choice and no next forecast."""
    settings = assessed.settings
    models = [tested for tested in assessed.tested if len(tested.record)]
    own = [tested.record for tested in models if tested.record.model != settings.challenger]
    if settings.closed or not own or (len(models) == 1 and not settings.ahead):
        return []
    if not own[0].is_dated:
        return models
    days = max((record.dates for record in own), key=lambda dates: dates[-1])
    return [t for t in models if np.sum(days > t.record.dates[-1]) <= MOST_DAYS_BEHIND]


def _verdicts(books: Sequence[AssessedBook]) -> dict[tuple[str, str], str | None]:
    """The lights by book and model. Books with the same settings are tested together.

    They are those of `backtests`, of which a run holds only the rows that have changed.
    """
    groups = defaultdict(list)
    for assessed in books:
        groups[repr(assessed.settings.tests)].append(assessed)
    lights: dict[tuple[str, str], str | None] = {}
    for alike in groups.values():
        tests = alike[0].settings.tests
        if tests.tests and VERDICT not in tests.tests:
            continue
        tests = tests.model_copy(update={"tests": (VERDICT,)})
        blocks = [Block(BLOCK, t.record[-DAYS:], t.basis) for b in alike for t in _candidates(b)]
        rows = evaluate(blocks, tests, Nulls(tests, NullCache())).dropna(subset="light")
        lights |= {(b, m): light for b, m, light in rows[["book", "model", "light"]].to_numpy()}
    return lights


def _off_model(assessed: AssessedBook, tested: TestedRecord) -> str | None:
    """A warning if the model's latest row of `desk_status` is not eligible under some regime."""
    for status in DESK_STATUS.produce(WantedDays(assessed, tested, last_only=True)):
        if not status["eligible"][-1]:
            model = tested.record.model
            which = "" if model == REPORTED else f" ({model})"
            return (
                f"the desk is off its internal model{which}, and on the standardised approach, "
                f"as of {status['quarter'][-1]}"
            )
    return None


def _row(assessed: AssessedBook, lights: dict[tuple[str, str], str | None]) -> Row:
    candidates = _candidates(assessed)
    records = [tested.record for tested in candidates]
    model, reason = recommend(
        {record.model: lights.get((assessed.book, record.model)) for record in records},
        Scores.of([record[-DAYS:] for record in records]),
        assessed.settings.challenger,
    )
    # `check` leads with the verdict on the whole record, which may be another.
    if max(map(len, records)) > DAYS:
        reason = f"over the last {DAYS:,} days {reason}"
    warnings = sorted(filter(None, (_off_model(assessed, tested) for tested in candidates)))
    return {"book": assessed.book, "model": model, "reason": "; ".join([*warnings, reason])}


def _rows(view: TableView, books: Sequence[AssessedBook]) -> Produced:
    outdated = [b for b in books if not (b.is_unchanged and view.is_current(b))]
    advised = [assessed for assessed in outdated if _candidates(assessed)]
    lights = _verdicts(advised)
    rows = [_row(assessed, lights) for assessed in advised]
    return Produced([pd.DataFrame(rows)], [Scope(assessed.book) for assessed in outdated])


def _depends(settings: AssessmentSettings) -> object:
    """The signatures of other views carry their revisions, so a new verdict renews the advice."""
    return (
        BACKTESTS.signature(settings),
        DESK_STATUS.signature(settings),
        settings.challenger,
        bool(settings.ahead),
        bool(settings.closed),
    )


RECOMMENDATIONS = TableView(
    "recommendations", "book, model, reason", revision=1, depends=_depends, produce=_rows
)
