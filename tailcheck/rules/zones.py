"""A regime's count, zone, multiplier and capital on each business day."""

from collections.abc import Mapping

import numpy as np

from tailcheck.records import Array
from tailcheck.records.lights import graded
from tailcheck.rules.capital import CHARGES
from tailcheck.rules.frtb import unknown_counts
from tailcheck.rules.ledger import Breaches, Ledger
from tailcheck.rules.margin import margin_bounds
from tailcheck.rules.regimes import AMBER_FROM, Regime
from tailcheck.rules.register import ACTUAL, GAIN, HYPOTHETICAL
from tailcheck.rules.window import DAYS, in_window, quarters_of

LEVEL = 0.99
COLUMN_OF = {
    ACTUAL: "exceptions_actual",
    HYPOTHETICAL: "exceptions_hypothetical",
    GAIN: "exceptions_gains",
}
# A day's row rests on the window of the last quarter end, which is at most this far back.
DAYS_BEHIND = DAYS + 95


def zones(ledger: Ledger, regime: Regime, overlap: int, first: int = 0) -> dict[str, Array]:
    """The columns from position `first` on. Before there are 250 days, only a limit that is
    already broken for good gives a zone."""
    offset = max(first - DAYS_BEHIND, 0)
    ledger, first = ledger[offset:], first - offset
    kinds, series = ledger.breaches(LEVEL), _counted_series(ledger, regime)
    counted = {name: own.counted(regime.counts_missing) for name, own in (kinds | series).items()}
    counts = {name: in_window(days) for name, days in counted.items()}
    count = np.max([counts[name] for name in series], axis=0)
    days, known = np.minimum(np.arange(1, len(ledger) + 1), DAYS), ~unknown_counts(ledger, LEVEL)
    amber_from, red_from = (
        margin_bounds(overlap)
        if regime.counts == "tails"
        else (AMBER_FROM, regime.red_from or np.inf)
    )
    is_amber, is_red = count >= amber_from, (count >= red_from) & known
    has_zone = known & ((days == DAYS) | is_red | (is_amber & (regime.red_from is None)))
    waived = [own.waived & (own.beyond | regime.counts_missing) for own in series.values()]
    figures = {
        "exceptions": count,
        **{COLUMN_OF[kind]: own for kind, own in counts.items()},
        "missing_days": in_window(np.any([own.missing for own in series.values()], axis=0)),
        "waived": in_window(np.any(waived, axis=0)),
        "more_to_next_zone": np.where(is_amber, red_from, amber_from) - count,
    }
    more = figures["more_to_next_zone"]
    figures["more_to_next_zone"] = np.where(is_red | np.isinf(more), np.nan, more)
    columns = {
        name: values if known.all() else np.where(known, values, np.nan)
        for name, values in figures.items()
    }
    columns |= {
        "date": ledger.record.dates,
        "days": days,
        "zone": graded(is_amber, is_red, has_zone),
    }
    money, note = _money(ledger, regime, count, has_zone)
    notes = _notes(ledger, regime, note, days < DAYS, is_amber, money)
    rows = {name: values[first:] for name, values in (columns | money).items()}
    leaving = _oldest(ledger, {name: counted[name] for name in series}, counts, count, first)
    return rows | leaving | {"note": notes[first:]}


def _counted_series(ledger: Ledger, regime: Regime) -> dict[str, Breaches]:
    kinds = ledger.breaches(LEVEL)
    if regime.counts == "greater":
        return kinds
    tested = dict([next(iter(kinds.items()))])
    return tested | {GAIN: ledger.gains(LEVEL)} if regime.counts == "tails" else tested


def _money(
    ledger: Ledger, regime: Regime, count: Array, has_zone: Array
) -> tuple[dict[str, Array], str]:
    if not (regime.multipliers and regime.capital):
        return {}, ""
    multiplier = np.where(has_zone, np.take(regime.multipliers, count, mode="clip"), np.nan)
    in_force = multiplier
    if regime.held:
        quarters = quarters_of(ledger.record.dates)
        in_force = np.append(np.nan, multiplier)[np.searchsorted(quarters, quarters)]
    charge = CHARGES[regime.capital](ledger.record)
    capital = charge.at(np.where(np.isnan(in_force), multiplier, in_force))
    return {
        "multiplier": multiplier,
        "multiplier_in_force": in_force,
        "capital": capital,
        "capital_from_exceptions": capital - charge.at(regime.multipliers[0]),
    }, charge.note


def _oldest(
    ledger: Ledger,
    counted: Mapping[str, Array],
    counts: Mapping[str, Array],
    count: Array,
    first: int,
) -> dict[str, Array]:
    """When the count next falls: once each series that has it has lost its oldest exception."""
    today, left = np.arange(first, len(count)), np.zeros(len(count) - first, dtype=int)
    for name, days in counted.items():
        places = np.append(np.flatnonzero(days), 0)
        oldest = places[np.searchsorted(places[:-1], today - DAYS + 1)]
        binds = (counts[name][first:] == count[first:]) & (count[first:] > 0)
        left = np.maximum(left, np.where(binds, oldest + DAYS - today, 0))
    dates = np.where(left > 0, ledger.record.dates[first:], np.datetime64("NaT", "D"))
    return {
        "oldest_leaves_in": np.where(left > 0, left, np.nan),
        "oldest_leaves_on": ledger.calendar.later(dates, left),
    }


def _notes(
    ledger: Ledger,
    regime: Regime,
    on_capital: str,
    is_short: Array,
    is_amber: Array,
    money: Mapping[str, Array],
) -> Array:
    calendar, always = ledger.calendar, np.ones(len(ledger), bool)
    has_capital = ~np.isnan(money.get("capital", np.nan)) & always
    has_inputs = not on_capital.startswith("no capital")
    uncovered = in_window(~calendar.covers(ledger.record.dates)) > 0 if calendar.name else ~always
    remarks = {
        f"the rule needs {DAYS} days": is_short,
        regime.if_amber: is_amber,
        "only actual P&L is given": always
        & (ledger.only_actual and regime.counts == "hypothetical"),
        on_capital: has_capital if has_inputs else always,
        "no capital: a figure is missing": ~has_capital & ~is_short & (bool(money) and has_inputs),
        "no quarter end has set a multiplier yet, so the day's own is used": has_capital
        & np.isnan(money.get("multiplier_in_force", 0.0)),
        f"business days of {calendar.name}" if calendar.name else "rows are the days": always,
        "rows are the days in the years that it does not cover": uncovered,
    }
    remarks.pop("", None)
    codes = sum(where.astype(np.int32) << bit for bit, where in enumerate(remarks.values()))
    texts = np.empty(1 << len(remarks), dtype=object)
    for code in np.flatnonzero(np.bincount(codes)):
        texts[code] = "; ".join(text for bit, text in enumerate(remarks) if code >> bit & 1)
    return texts[codes]
