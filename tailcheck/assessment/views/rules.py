"""`zones`, `exceptions` and `desk_status`: what the chosen regimes make of each model."""

from collections.abc import Iterator

import numpy as np

from tailcheck.assessment.book import AssessmentSettings
from tailcheck.assessment.view import DailyView, WantedDays
from tailcheck.records import Array
from tailcheck.rules.desk_status import desk_status, quarter_ends
from tailcheck.rules.exceptions import exceptions
from tailcheck.rules.regimes import REGIMES, Regime
from tailcheck.rules.zones import LEVEL, zones

Columns = dict[str, Array]


def _regimes(wanted: WantedDays) -> dict[str, Regime]:
    """Only a margin model's P&L may span more than a day."""
    basis = wanted.tested.basis
    if wanted.tested.record.model == wanted.assessed.settings.challenger:
        return {}
    return {
        name: REGIMES[name]
        for name in wanted.assessed.settings.rules.regimes
        if basis.is_daily or (REGIMES[name].counts == "tails" and not basis.spans_a_day)
    }


def _zones(wanted: WantedDays) -> Iterator[Columns]:
    ledger = wanted.ledger
    first = wanted.first_in(ledger.record.dates)
    for name, regime in _regimes(wanted).items():
        if ledger.knows(LEVEL) and first < len(ledger):
            columns = zones(ledger, regime, wanted.tested.basis.overlap, first)
            yield columns | {"regime": np.full(len(ledger) - first, name, dtype=object)}


def _exceptions(wanted: WantedDays) -> Iterator[Columns]:
    regimes, ledger = _regimes(wanted).values(), wanted.ledger
    with_gains = any(regime.counts == "tails" for regime in regimes)
    with_missing = any(regime.counts_missing for regime in regimes)
    if wanted.tested.record.model == wanted.assessed.settings.challenger:
        return
    if rows := exceptions(ledger[wanted.first_in(ledger.record.dates) :], with_gains, with_missing):
        yield rows


def _desk_status(wanted: WantedDays) -> Iterator[Columns]:
    """It is about desks, and our own forecasters have none."""
    ledger, is_own = (
        wanted.ledger,
        wanted.tested.record.model in wanted.assessed.settings.resolutions,
    )
    if is_own or not ledger.record.is_dated:
        return
    ends = quarter_ends(ledger)[1]
    first = wanted.first_in(ends)
    for name, regime in _regimes(wanted).items():
        if regime.attribution and first < len(ends):
            rows = [
                row | {"regime": name} for row in desk_status(ledger, regime.attribution)[first:]
            ]
            kinds = {k: object if isinstance(v, str | None) else None for k, v in rows[0].items()}
            yield {key: np.array([row[key] for row in rows], kind) for key, kind in kinds.items()}


def _counting(settings: AssessmentSettings) -> object:
    return settings.horizon, settings.only_actual, settings.rules.regimes, settings.rules.counting


ZONES = DailyView(
    "zones",
    "book, model, regime, date:date, exceptions:short, exceptions_actual:short, "
    "exceptions_hypothetical:short, missing_days:short, waived:short, zone, multiplier:real, "
    "multiplier_in_force:real, capital:real, capital_from_exceptions:real, days:short, "
    "exceptions_gains:short, more_to_next_zone:short, oldest_leaves_in:short, "
    "oldest_leaves_on:date, note",
    revision=2,
    depends=_counting,
    produce=_zones,
)
EXCEPTIONS = DailyView(
    "exceptions",
    "book, model, date:date, level:real, pnl_kind, loss:real, var:real, times_var:real, "
    "notify_by:date, cause, comment, waived:flag",
    revision=2,
    depends=lambda settings: (settings.horizon, settings.only_actual, settings.rules),
    produce=_exceptions,
    shown=(
        "level",
        "pnl_kind",
        "loss",
        "var",
        "times_var",
        "notify_by",
        "cause",
        "comment",
        "waived",
    ),
)
DESK_STATUS = DailyView(
    "desk_status",
    "book, model, regime, quarter, date:date, spearman:real, ks:real, pla_light, zone, "
    "exceptions_99:short, exceptions_975:short, eligible:flag, approach, note",
    revision=2,
    depends=_counting,
    produce=_desk_status,
    shown=("regime", "quarter", "spearman", "ks", "zone", "eligible", "approach", "note"),
)
