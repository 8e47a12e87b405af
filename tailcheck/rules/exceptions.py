"""Each exception, with its deadline and what the register says of it."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np

from tailcheck.records import Array, Finding, level_tag
from tailcheck.records.makeup import Split
from tailcheck.rules.drivers import drivers
from tailcheck.rules.ledger import Ledger
from tailcheck.rules.regimes import LEVEL, Regime
from tailcheck.rules.register import GAIN, MISSING
from tailcheck.rules.scope import counted_level

NOTICE_DAYS = 5


def exceptions(
    ledger: Ledger,
    regimes: Sequence[Regime],
    splits: Sequence[Split] = (),
    problems: Sequence[Finding] = (),
) -> dict[str, Array]:
    """In date order. A day without a figure is listed once, at 99%.

    The `regimes` that apply say whether gains and missing days count, and which levels have a
    deadline. The book's `splits` and data `problems` go into the drivers.
    """
    found = [
        (level, kind, days, loss[days], var[days], waived[days])
        for level, kind, marked, loss, var, waived in _series(ledger, regimes)
        if len(days := np.flatnonzero(marked))
    ]
    if not found:
        return {}
    levels, kinds, places, *figures = zip(*found, strict=True)
    sizes, day = [len(own) for own in places], np.concatenate(places)
    loss, var, waived = map(np.concatenate, figures)
    level, kind = np.repeat(levels, sizes), np.repeat(np.array(kinds, dtype=object), sizes)
    dates = ledger.record.dates[day]
    is_due = np.isin(level, [own for regime in regimes for own in regime.notified])
    notified = np.where(is_due & (kind != GAIN), dates, np.datetime64("NaT", "D"))
    move = np.where(kind == GAIN, -loss, loss)
    columns = {
        "date": dates,
        "level": level,
        "pnl_kind": kind,
        "loss": loss,
        "var": var,
        "times_var": move / np.where(var > 0, var, np.nan),
        "excess": np.where(kind == MISSING, np.nan, move - var),
        "notify_by": ledger.calendar.later(notified, NOTICE_DAYS),
        "waived": waived,
        "drivers": drivers(ledger.record, day, kind, splits, problems),
        **_explanations(ledger, dates, level, kind),
    }
    order = np.argsort(day, kind="stable")
    return {name: values[order] for name, values in columns.items()}


def _series(
    ledger: Ledger, regimes: Sequence[Regime]
) -> Iterator[tuple[float, str, Array, Array, Array, Array]]:
    record, blank = ledger.record, np.full(len(ledger), np.nan)
    levels = set(record.var_levels)
    of_gains = {counted_level(ledger, regime) for regime in regimes if regime.counts == "tails"}
    with_missing = any(regime.counts_missing for regime in regimes)
    # A PIT stands in for a VaR that is not given.
    notified = (level for regime in regimes for level in regime.notified)
    levels |= {level for level in (LEVEL, *notified) if ledger.knows(level)}
    for level in sorted(levels, reverse=True):
        var, losses = record.columns.get(f"var_{level_tag(level)}", blank), ledger.losses(level)
        kinds, tested = ledger.breaches(level), next(iter(losses.values()))
        for kind, own in kinds.items():
            yield level, kind, own.beyond, losses[kind], var, own.waived
        if level in of_gains:
            gains, limit = ledger.gains(level), ledger.gain_limit(level)
            yield level, GAIN, gains.beyond, tested, blank if limit is None else limit, gains.waived
        if (
            with_missing
            and level == LEVEL
            and (level in record.var_levels or not record.var_levels)
        ):
            missing = np.any([own.missing for own in kinds.values()], axis=0)
            waived = np.any([own.missing & own.waived for own in kinds.values()], axis=0)
            yield level, MISSING, missing, tested, var, waived


def _explanations(ledger: Ledger, dates: Array, levels: Array, kinds: Array) -> dict[str, Array]:
    """Several entries on one exception are all kept."""
    texts = {name: np.full(len(dates), None) for name in ("cause", "comment")}
    by_date = defaultdict(list)
    for entry in ledger.entries:
        by_date[entry.date].append(entry)
    for row, day in enumerate(dates.tolist() if by_date else ()):
        own = [
            e
            for e in by_date.get(day, ())
            if e.is_about(ledger.record.model, levels[row], kinds[row])
        ]
        for name, values in texts.items():
            values[row] = (
                "; ".join(dict.fromkeys(filter(None, (getattr(e, name) for e in own)))) or None
            )
    return texts
