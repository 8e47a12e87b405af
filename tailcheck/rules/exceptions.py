"""Each exception, with its deadline and what the register says of it."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np

from tailcheck.records import Array, Finding, level_tag
from tailcheck.records.makeup import Split
from tailcheck.rules.drivers import drivers
from tailcheck.rules.ledger import Ledger
from tailcheck.rules.register import GAIN, MISSING

NOTIFIED_LEVEL, NOTICE_DAYS = 0.99, 5


def exceptions(
    ledger: Ledger,
    with_gains: bool,
    with_missing: bool,
    splits: Sequence[Split] = (),
    problems: Sequence[Finding] = (),
) -> dict[str, Array]:
    """In date order. A day without a figure is listed once, at 99%.

    The book's `splits` and data `problems` go into the drivers.
    """
    found = [
        (level, kind, days, loss[days], var[days], waived[days])
        for level, kind, marked, loss, var, waived in _series(ledger, with_gains, with_missing)
        if len(days := np.flatnonzero(marked))
    ]
    if not found:
        return {}
    levels, kinds, places, *figures = zip(*found, strict=True)
    sizes, day = [len(own) for own in places], np.concatenate(places)
    loss, var, waived = map(np.concatenate, figures)
    level, kind = np.repeat(levels, sizes), np.repeat(np.array(kinds, dtype=object), sizes)
    dates = ledger.record.dates[day]
    notified = np.where(level == NOTIFIED_LEVEL, dates, np.datetime64("NaT", "D"))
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
    ledger: Ledger, with_gains: bool, with_missing: bool
) -> Iterator[tuple[float, str, Array, Array, Array, Array]]:
    record, blank = ledger.record, np.full(len(ledger), np.nan)
    levels = set(record.var_levels)
    if ledger.knows(NOTIFIED_LEVEL):
        levels.add(NOTIFIED_LEVEL)
    for level in sorted(levels, reverse=True):
        var, losses = record.columns.get(f"var_{level_tag(level)}", blank), ledger.losses(level)
        kinds, tested = ledger.breaches(level), next(iter(losses.values()))
        for kind, own in kinds.items():
            yield level, kind, own.beyond, losses[kind], var, own.waived
        if level != NOTIFIED_LEVEL:
            continue
        if with_gains:
            gains, limit = ledger.gains(level), ledger.gain_limit(level)
            yield level, GAIN, gains.beyond, tested, blank if limit is None else limit, gains.waived
        if with_missing and (level in record.var_levels or not record.var_levels):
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
