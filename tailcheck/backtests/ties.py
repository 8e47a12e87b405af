"""P&L that can equal its VaR, as when it is rounded or comes in lumps.

A correct VaR is then exceeded too seldom, since some of its tail lies on the VaR itself. So a test
is run twice: as it is, and with enough of the tied days as exceptions to make up the expected
number. The more favourable result sets its light.
"""

from dataclasses import replace
from typing import Any

import numpy as np

from tailcheck.backtests.outcome import Outcome
from tailcheck.backtests.samples import Samples
from tailcheck.records import Array, level_tag, levels_of

NOTE = "p_finite and the light allow for losses that equal their VaR"


def with_ties_as_exceptions(samples: Samples) -> tuple[Array, Samples] | None:
    """The replications that have a tie, and those with the VaR just lowered on some tied days."""
    columns = samples.columns
    levels = levels_of(columns, "var") if "loss" in columns else []
    tied = {a: columns["loss"] == columns[f"var_{level_tag(a)}"] for a in levels}
    rows = np.flatnonzero(np.any([days.any(axis=1) for days in tied.values()], axis=0))
    if not len(rows):
        return None
    own = {name: values[rows] for name, values in columns.items()}
    # One order of the days for all levels, so that an exception at 99% is one at 97.5% too.
    order = np.argsort(np.random.default_rng(0).random(samples.days))
    for level, days in tied.items():
        name = f"var_{level_tag(level)}"
        lacking = round(samples.days * (1 - level)) - samples.exceptions(level).total()[rows]
        chosen = days[rows]
        chosen[:, order] &= np.cumsum(chosen[:, order], axis=1) <= lacking[:, None]
        own[name] = np.where(chosen, np.nextafter(own[name], -np.inf), own[name])
    return rows, Samples(own)


def more_favourable(plain: Outcome, rows: Array, other: Outcome, whole: bool) -> Outcome:
    """`other` is the outcome for these `rows` with ties as exceptions.

    Its `p_finite` and light are taken where that is larger, and if `whole` all the rest of it too.
    """
    assert plain.p_finite is not None and other.p_finite is not None
    is_larger = other.p_finite > plain.p_finite[rows]
    taken = np.zeros(len(plain.statistic), bool)
    taken[rows[is_larger]] = True

    def mixed(own: Array | None, new: Array | None) -> Array | None:
        if own is None or new is None:
            return own
        values = own.copy()
        values[taken] = new[is_larger]
        return values

    names = ["p_finite", "light", *(["statistic", "p_value", "faults"] if whole else [])]
    changes: dict[str, Any] = {n: mixed(getattr(plain, n), getattr(other, n)) for n in names}
    if whole:
        notes = [(where & ~taken, text) for where, text in plain.notes]
        for where, text in other.notes:
            texts, mask = np.full(len(taken), "", dtype=object), np.zeros(len(taken), bool)
            texts[rows], mask[rows] = text, where & is_larger
            notes.append((mask, texts))
        changes["notes"] = tuple(notes)
    return replace(plain, **changes).noting(taken, NOTE)
