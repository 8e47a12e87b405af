"""A regime's count, zone, multiplier and capital on each business day."""

from collections.abc import Mapping

import numpy as np

from tailcheck.records import Array
from tailcheck.records.lights import graded
from tailcheck.rules.capital import CHARGES, Charge
from tailcheck.rules.frtb import unknown_counts
from tailcheck.rules.ledger import Breaches, Ledger
from tailcheck.rules.margin import binomial_bounds, margin_bounds
from tailcheck.rules.regimes import BASEL_25, FRTB, LEVEL, Regime
from tailcheck.rules.register import ACTUAL, GAIN, HYPOTHETICAL
from tailcheck.rules.scope import counted_level
from tailcheck.rules.window import DAYS, in_window, quarters_of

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
    is_eased = ledger.terms.hypothetical_only and regime.counts == "greater"
    regime = ledger.terms.applied_to(regime)
    level = counted_level(ledger, regime) or LEVEL
    kinds, series = ledger.breaches(level), _counted_series(ledger, regime, level)
    counted = {name: own.counted(regime.counts_missing) for name, own in (kinds | series).items()}
    counts = {name: in_window(days) for name, days in counted.items()}
    count = np.max([counts[name] for name in series], axis=0)
    days, known = np.minimum(np.arange(1, len(ledger) + 1), DAYS), ~unknown_counts(ledger, level)
    amber_from, red_from = _bounds(regime, overlap, level)
    is_amber, is_red = count >= amber_from, (count >= red_from) & known
    has_zone = known & ((days == DAYS) | is_red | (is_amber & (regime.red_from is None)))
    has_zone &= regime.amber_from is not None
    waived = [own.waived & (own.beyond | regime.counts_missing) for own in series.values()]
    more = np.where(is_amber, red_from, amber_from) - count
    figures = {
        "exceptions": count,
        **{COLUMN_OF[kind]: own for kind, own in counts.items()},
        "missing_days": in_window(np.any([own.missing for own in series.values()], axis=0)),
        "waived": in_window(np.any(waived, axis=0)),
        "more_to_next_zone": np.where(is_red | np.isinf(more), np.nan, more),
    }
    columns = {
        name: values if known.all() else np.where(known, values, np.nan)
        for name, values in figures.items()
    }
    columns |= {
        "date": ledger.record.dates,
        "days": days,
        "level": np.full(len(ledger), level),
        "zone": graded(is_amber, is_red, has_zone),
    }
    charge = CHARGES[regime.capital](ledger.record) if regime.capital else None
    money = _money(ledger, regime, charge, count, has_zone) if charge else {}
    notes = _notes(ledger, regime, charge, days < DAYS, is_amber, money, is_eased)
    if level != LEVEL:
        red = f" and red from {red_from}" if regime.red_from else ""
        notes = f"counted at {100 * level:g}%, where amber is from {amber_from}{red}; " + notes
    rows = {name: values[first:] for name, values in (columns | money).items()}
    leaving = _oldest(ledger, {name: counted[name] for name in series}, counts, count, first)
    return rows | leaving | {"note": notes[first:]}


def no_zones(ledger: Ledger, note: str, first: int) -> dict[str, Array]:
    """The columns of a regime that cannot apply, so that each day's row says why."""
    days = np.minimum(np.arange(first, len(ledger)) + 1, DAYS)
    notes = np.full(len(days), note, dtype=object)
    return {"date": ledger.record.dates[first:], "days": days, "note": notes}


def _bounds(regime: Regime, overlap: int, level: float) -> tuple[float, float]:
    """The counts from which the zone is amber and red."""
    if regime.counts == "tails":
        return margin_bounds(overlap, level)
    if level != LEVEL:
        return binomial_bounds(level)[0], np.inf
    return regime.amber_from or np.inf, regime.red_from or np.inf


def _counted_series(ledger: Ledger, regime: Regime, level: float) -> dict[str, Breaches]:
    kinds = ledger.breaches(level)
    if regime.counts == "greater":
        return kinds
    if regime.counts == "actual" and ACTUAL in kinds:
        return {ACTUAL: kinds[ACTUAL]}
    tested = dict([next(iter(kinds.items()))])
    return tested | {GAIN: ledger.gains(level)} if regime.counts == "tails" else tested


def _money(
    ledger: Ledger, regime: Regime, charge: Charge, count: Array, has_zone: Array
) -> dict[str, Array]:
    """The columns of the multiplier and of capital."""
    tables = [table for table in (regime.multipliers, regime.stressed_multipliers) if table]
    own = np.where(has_zone, np.take(tables, count, axis=1, mode="clip"), np.nan)
    in_force = own
    if regime.held:
        quarters = quarters_of(ledger.record.dates)
        in_force = np.insert(own, 0, np.nan, axis=1)[:, np.searchsorted(quarters, quarters)]
    capital = charge.at(*np.where(np.isnan(in_force), own, in_force))
    return {
        **dict(zip(("multiplier", "stressed_multiplier"), own, strict=False)),
        "multiplier_in_force": in_force[0],
        "capital": capital,
        "capital_from_exceptions": capital - charge.at(*(table[0] for table in tables)),
    }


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
    charge: Charge | None,
    is_short: Array,
    is_amber: Array,
    money: Mapping[str, Array],
    is_eased: bool,
) -> Array:
    """Each day's note. A remark is a text with the days to which it applies."""
    always = np.ones(len(ledger), bool)
    remarks = {f"the rule needs {DAYS} days": is_short}
    if regime.amber_from is None:
        remarks = {"the rule sets no limit on the count": always}
    if regime.counts == "actual" and ACTUAL not in ledger.breaches(LEVEL):
        remarks["no actual P&L is given, so the tested one is counted"] = always
    if regime.if_amber:
        remarks[regime.if_amber] = is_amber
    if ledger.only_actual and regime.counts == "hypothetical":
        remarks["only actual P&L is given"] = always
    elif is_eased:
        remarks["the supervisor counts hypothetical P&L alone"] = always
    if raised := charge and _raised_multipliers(regime):
        remarks[f"before the addend, the supervisor's multiplier is {raised}"] = always
    if charge and charge.has_inputs:
        remarks |= _capital_remarks(charge, money, is_short)
    elif charge:
        remarks |= charge.remarks
    if ledger.calendar.name:
        uncovered = in_window(~ledger.calendar.covers(ledger.record.dates)) > 0
        remarks[f"business days of {ledger.calendar.name}"] = always
        remarks["rows are the days in the years that it does not cover"] = uncovered
    else:
        remarks["rows are the days"] = always
    return _joined(remarks)


def _raised_multipliers(regime: Regime) -> str:
    """Empty if they are the lowest that the rule allows."""
    lowest = regime.multipliers[0]
    if regime.capital == "imcc":
        return f"{lowest:g}" if lowest > FRTB[0] else ""
    stressed = regime.stressed_multipliers[0]
    is_raised = max(lowest, stressed) > BASEL_25[0]
    return f"{lowest:g} for VaR and {stressed:g} for stressed VaR" if is_raised else ""


def _capital_remarks(
    charge: Charge, money: Mapping[str, Array], is_short: Array
) -> dict[str, Array]:
    has_capital = ~np.isnan(money["capital"])
    is_provisional = has_capital & np.isnan(money["multiplier_in_force"])
    return {
        **{text: days & has_capital for text, days in charge.remarks.items()},
        "no capital: a figure is missing": ~has_capital & ~is_short,
        "no quarter end has set a multiplier yet, so the day's own is used": is_provisional,
    }


def _joined(remarks: Mapping[str, Array]) -> Array:
    """Days share a few combinations of remarks, so each is coded in bits and worded once."""
    codes = sum(where.astype(np.int32) << bit for bit, where in enumerate(remarks.values()))
    texts = np.empty(1 << len(remarks), dtype=object)
    for code in np.flatnonzero(np.bincount(codes)):
        texts[code] = "; ".join(text for bit, text in enumerate(remarks) if code >> bit & 1)
    return texts[codes]
