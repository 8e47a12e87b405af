"""`zones`, `exceptions` and `desk_status`: what the chosen regimes make of each model."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from tailcheck.assessment.book import AssessmentSettings
from tailcheck.assessment.view import DailyView, WantedDays
from tailcheck.backtests.basis import NullBasis
from tailcheck.records import Array
from tailcheck.rules.desk_status import desk_status, quarter_ends
from tailcheck.rules.exceptions import exceptions
from tailcheck.rules.ledger import Ledger
from tailcheck.rules.regimes import REGIMES, Regime
from tailcheck.rules.scope import horizon_obstacle, obstacle
from tailcheck.rules.zones import no_zones, zones

Columns = dict[str, Array]


def _is_ruled(wanted: WantedDays) -> bool:
    return wanted.assessed.settings.is_ruled(wanted.tested.record.model)


def _regimes(wanted: WantedDays) -> dict[str, Regime]:
    """Those that are chosen and fit the rows' horizon. FRTB's desk rules need no 99% VaR."""
    basis = wanted.tested.basis
    return {
        name: REGIMES[name]
        for name in wanted.assessed.settings.rules.regimes
        if _is_ruled(wanted)
        and not horizon_obstacle(REGIMES[name], basis.is_daily, basis.spans_a_day)
    }


def regime_zones(
    ledger: Ledger, settings: AssessmentSettings, basis: NullBasis, first: int
) -> Iterator[Columns]:
    """The columns of `zones` under each chosen regime, from position `first` on."""
    for name in settings.rules.regimes if first < len(ledger) else ():
        regime = REGIMES[name]
        if settings.makeup.parent:  # capital is held against the VaR at the top of the tree
            regime = replace(regime, capital=None)
        if note := obstacle(ledger, regime, basis.is_daily, basis.spans_a_day):
            columns = no_zones(ledger, note, first)
        else:
            columns = zones(ledger, regime, basis.overlap, first)
        yield columns | {"regime": np.full(len(ledger) - first, name, dtype=object)}


def _zones(wanted: WantedDays) -> Iterator[Columns]:
    if _is_ruled(wanted):
        first = wanted.first_in(wanted.ledger.record.dates)
        yield from regime_zones(wanted.ledger, wanted.assessed.settings, wanted.tested.basis, first)


def _exceptions(wanted: WantedDays) -> Iterator[Columns]:
    ledger, settings = wanted.ledger, wanted.assessed.settings
    if _is_ruled(wanted):
        ledger = ledger[wanted.first_in(ledger.record.dates) :]
        splits, problems = settings.makeup.splits, settings.problems
        if rows := exceptions(ledger, list(_regimes(wanted).values()), splits, problems):
            yield rows


def _desk_status(wanted: WantedDays) -> Iterator[Columns]:
    """It is about desks, so neither our own forecasters nor the nodes of a tree have one."""
    ledger, is_own = (
        wanted.ledger,
        wanted.tested.record.model in wanted.assessed.settings.resolutions,
    )
    if is_own or wanted.assessed.settings.makeup.is_node or not ledger.record.is_dated:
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
    rules = settings.rules
    return settings.horizon, settings.only_actual, rules.regimes, rules.counting, settings.role


def _explaining(settings: AssessmentSettings) -> object:
    splits = [split for split in settings.makeup.splits if not split.is_ahead]
    return _counting(settings), settings.rules, splits, settings.problems


ZONES = DailyView(
    "zones",
    "book, model, regime, date:date, exceptions:short, exceptions_actual:short, "
    "exceptions_hypothetical:short, missing_days:short, waived:short, zone, multiplier:real, "
    "multiplier_in_force:real, capital:real, capital_from_exceptions:real, days:short, "
    "exceptions_gains:short, more_to_next_zone:short, oldest_leaves_in:short, "
    "oldest_leaves_on:date, note, stressed_multiplier:real, level:real",
    revision=4,
    depends=_counting,
    produce=_zones,
)
EXCEPTIONS = DailyView(
    "exceptions",
    "book, model, date:date, level:real, pnl_kind, loss:real, var:real, times_var:real, "
    "notify_by:date, cause, comment, waived:flag, drivers, excess:real",
    revision=5,
    depends=_explaining,
    produce=_exceptions,
    shown=(
        "level",
        "pnl_kind",
        "loss",
        "var",
        "times_var",
        "excess",
        "notify_by",
        "cause",
        "comment",
        "waived",
        "drivers",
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
