"""One column group's rows as Records: in order, with the right signs, and only the observations."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from tailcheck.records import Array, Record, tag_level
from tailcheck.records.next_forecast import LIMIT_FIGURES, NextForecast
from tailcheck.records.record import RULE_FIGURES
from tailcheck.sources.desks import observations
from tailcheck.sources.desks.doubtful_levels import check_levels
from tailcheck.sources.desks.headings import MEASURES
from tailcheck.sources.desks.layout import Assigned
from tailcheck.sources.desks.limit_figures import (
    benchmark_scale,
    check_limit_figures,
    limit_notes,
    stated_nav,
)
from tailcheck.sources.desks.options import DeskOptions
from tailcheck.sources.desks.signs import Figures, check_pit, orient_measures
from tailcheck.sources.desks.stand_in import stand_in
from tailcheck.sources.desks.unit_prices import UNIT_PRICE, price_losses

FEWEST_ROWS_AS_EVIDENCE = 30
SERIES = {"loss": "tested", "actual_loss": "actual", "theoretical_loss": "risk-theoretical"}


@dataclass(frozen=True)
class Reading:
    """What one column group gives for one model: a record for each desk, and notes."""

    figures: Figures
    model: str
    records: list[Record]
    notes: list[str]
    only_actual: list[str]
    ahead: dict[str, NextForecast]


def read_group(figures: Figures, model: str, options: DeskOptions, is_wide: bool) -> Reading:
    """Turn one model's figures into records. If `is_wide`, a desk may end before the table."""
    notes: list[str] = []
    figures, last = _observed(_turned(figures), options.var_lag, is_wide, notes)
    columns, alone = stand_in(figures.columns, figures.desk)
    assigned = dict(figures.assigned)
    if len(alone) and "loss" not in assigned:
        assigned["loss"] = assigned.pop("actual_loss")
        del columns["actual_loss"]
    columns = options.scaled(columns | _rule_figures(figures, options, notes))
    figures = replace(figures, columns=columns | stated_nav(figures, options), assigned=assigned)
    signs = orient_measures(figures, options.var_sign)
    check_levels(figures, options)
    check_pit(figures)
    check_limit_figures(figures, options)
    notes += limit_notes(figures, options)
    if figures.is_as_written:  # merged deliveries have lost their headings
        figures.warnings.extend(_horizon_doubts(figures, options))
    early = observations.warm_up(figures.columns, figures.desk)
    if early.any():
        zeros = any(np.any(values[early] == 0) for name, values in columns.items() if name in signs)
        cause = f"a warm-up, with VaR {'zero' if zeros else 'blank'} before its first figure"
        (figures.warnings if zeros else notes).append(_left_out(figures, early, cause, zeros))
    if figures.is_as_written:
        notes += _account(figures, signs, ~early)
    whole = Record("", model, figures.dates, {c: v + 0.0 for c, v in figures.columns.items()})
    edges = np.searchsorted(figures.desk, np.arange(len(figures.desk_names) + 1))
    records = [
        replace(whole[start:stop], book=desk)
        for desk, (start, stop) in zip(figures.desk_names, pairwise(edges), strict=True)
        if stop > start
    ]
    ahead = _next_forecasts(last, records, signs, options)
    only_actual = [figures.desk_names[number] for number in alone]
    return Reading(figures, model, records, notes, only_actual, ahead)


def delivered_figures(figures: Figures, model: str, options: DeskOptions, is_wide: bool) -> Reading:
    """Turn one model's figures into positive losses on the P&L's horizon, and do no more.

    A delivery with enough rows is refused if its figures contradict each other. Warnings wait for
    the whole record.
    """
    notes: list[str] = []
    figures = _turned(figures)
    if is_wide:
        figures = figures.only(~observations.closing_blanks(figures.columns, figures.desk))
    columns = options.scaled(figures.columns | _rule_figures(figures, options, notes))
    figures = replace(figures, columns=columns)
    tested, _ = stand_in(dict(columns), figures.desk)
    paired = replace(figures, columns=tested, warnings=[])
    has_evidence = len(figures.desk) >= FEWEST_ROWS_AS_EVIDENCE
    signs = orient_measures(paired, options.var_sign, has_evidence)
    if has_evidence and not options.var_lag:
        check_levels(paired, options)
        check_pit(paired)
    figures.columns |= {name: paired.columns[name] for name in signs}
    notes += _account(figures, signs, np.full(len(figures.desk), False))
    notes += _horizon_doubts(figures, options)
    return Reading(figures, model, [], notes, [], {})


def _next_forecasts(
    rows: Figures, records: list[Record], signs: Mapping[str, int], options: DeskOptions
) -> dict[str, NextForecast]:
    """Read each desk's forecast for its next day from `rows`, which has one row a desk."""
    columns = {name: sign * rows.columns[name] for name, sign in signs.items()}
    of_rules = _rule_figures(rows, options, []) | stated_nav(rows, options)
    columns = options.scaled(columns | {n: of_rules[n] for n in LIMIT_FIGURES if n in of_rules})
    by_desk = {record.book: record for record in records}
    forecasts = {}
    for row, number in enumerate(rows.desk):
        if (record := by_desk.get(rows.desk_names[number])) is None:
            continue
        own = {name: values[row : row + 1] for name, values in columns.items()}
        forecast = NextForecast.of(record.model, record.dates[-1], own)
        if forecast.figures:
            forecasts[record.book] = forecast
    return forecasts


def _rule_figures(figures: Figures, options: DeskOptions, notes: list[str]) -> dict[str, Array]:
    """Make the rules' figures positive, and scale other VaRs to the horizon of the tested one."""
    found = {}
    for name in (name for name in RULE_FIGURES if name in figures.columns):
        values, days = figures.columns[name], figures.assigned[name].days
        is_negated = name != "nav" and np.sum(values < 0) > np.sum(values > 0)
        found[name] = -values if is_negated else values
        if name == "benchmark_var":
            found[name] = found[name] * benchmark_scale(figures, options, notes)
        usual = options.var_horizon or options.horizon
        if name == "stressed_var" and days and days != usual:
            found[name] = found[name] * np.sqrt(usual / days)
            notes.append(f"{figures.label(name)} is taken to span {days} days, as its heading says")
    return found


def _horizon_doubts(figures: Figures, options: DeskOptions) -> Iterator[str]:
    """A figure on the wrong horizon puts capital out by a factor of three."""
    if "ten_day_var" not in figures.assigned:
        return
    stressed, usual = figures.assigned.get("stressed_var"), options.var_horizon or options.horizon
    if stressed and not stressed.days and usual != 10:
        yield (
            f"{figures.label('stressed_var')} is taken to span the days of the tested VaR, and is "
            "scaled to ten for capital; put 10d or 1d in its heading to say which it spans"
        )
    if (days := figures.assigned["ten_day_var"].days) not in (None, 10):
        yield f"{figures.label('ten_day_var')} is taken to span 10 days, not its heading's {days}"


def _turned(figures: Figures) -> Figures:
    """Turn each P&L into a loss, and a p-value into a PIT."""

    def turned(name: str, values: Array, role: Assigned) -> Array:
        if not role.reverse:
            return values
        return np.round(1 - values, 15) if name == "pit" else -values

    columns = {name: turned(name, v, figures.assigned[name]) for name, v in figures.columns.items()}
    return replace(figures, columns=columns)


def _left_out(figures: Figures, rows: Array, cause: str, is_warning: bool) -> str:
    """A warning is stored, so it names a day, which means the same in any later file."""
    if figures.is_as_written and not is_warning:
        first = f"row {figures.rows[rows].min()}"
    else:
        first = figures.first_of(rows)
    place = first if rows.sum() == 1 else f"{rows.sum():,} rows from {first}"
    return f"left out {place}: {cause}"


def _observed(
    figures: Figures, lag: int, is_wide: bool, notes: list[str]
) -> tuple[Figures, Figures]:
    """The observations, and the row of each desk that holds its next day's forecast."""

    def without(rows: Array, cause: str, said: list[str]) -> Figures:
        if not rows.any():
            return figures
        if rows.all():
            raise figures.raw.source.error(f"no row is left to test ({cause}); export more days")
        said.append(_left_out(figures, rows, cause, is_warning=said is figures.warnings))
        return figures.only(~rows)

    figures, unpriced = _with_returns(figures)
    empty, flat = observations.idle_weekends(figures.columns, figures.desk, figures.dates)
    figures = without(empty, "empty Saturdays and Sundays", notes)
    figures = without(flat[~empty], "weekend rows with a P&L of zero or none", figures.warnings)
    if is_wide:
        ended = observations.closing_blanks(figures.columns, figures.desk)
        figures = without(ended, "the desk's columns have ended", notes)
    following = figures.only(_next_forecast_rows(figures, lag))
    if lag:
        columns, first = observations.lagged(figures.columns, figures.desk, lag)
        figures = replace(figures, columns=columns)
        earlier = f"{lag} rows" if lag > 1 else "1 row"
        figures = without(first, f"each P&L is paired with the VaR of {earlier} before", notes)
    if len(unpriced):
        first = np.isin(figures.positions, unpriced)
        figures = without(first, "a return needs the unit price of the day before", notes)
    ahead = observations.next_days(figures.columns, figures.desk)
    cause = "the last row has only the next day's VaR"
    if figures.count(ahead).max() > 1:
        cause = "the last rows have a VaR whose P&L is not yet due"
    return without(ahead, cause, notes), following


def _with_returns(figures: Figures) -> tuple[Figures, Array]:
    """Turn unit prices into losses on the desks that have no P&L.

    Also give the positions of those desks' rows up to their first price, which have no return.
    """
    if UNIT_PRICE not in figures.columns:
        return figures, figures.positions[:0]
    columns, assigned, desk = dict(figures.columns), dict(figures.assigned), figures.desk
    prices, role = columns.pop(UNIT_PRICE), assigned.pop(UNIT_PRICE)
    is_priced = ~np.isnan(prices)
    needed = figures.count(is_priced) > 0
    for name in {"loss", "actual_loss"} & set(columns):
        needed &= figures.count(~np.isnan(columns[name])) == 0
    if needed.any():
        # A weekday with a VaR and no price is a gap. Any other row without one is a holiday.
        has_figure = ~np.isnan(list(figures.columns.values())).all(axis=0)
        is_weekday = np.is_busday(figures.dates) | np.isnat(figures.dates)
        losses = price_losses(prices, desk, is_priced | (has_figure & is_weekday))
        columns["loss"] = np.where(needed[desk], losses, columns.get("loss", np.nan))
        assigned.setdefault("loss", replace(role, is_price=True))
    earlier = np.cumsum(is_priced) - is_priced
    is_first = needed[desk] & (earlier == earlier[np.searchsorted(desk, desk)])
    return replace(figures, columns=columns, assigned=assigned), figures.positions[is_first]


def _next_forecast_rows(figures: Figures, lag: int) -> Array:
    """Find the row that holds each desk's forecast for its next day, where it has one."""
    ahead = observations.next_days(figures.columns, figures.desk)
    last = np.flatnonzero(np.diff(figures.desk, append=-1) != 0)
    # With a lag, the next day's figure stands beside an earlier P&L.
    places = last - figures.count(ahead).astype(int)[figures.desk[last]] + 1 - lag
    usable = (places >= 0) & (places <= last)
    places, last = places[usable], last[usable]
    return places[figures.desk[places] == figures.desk[last]]


def _account(figures: Figures, signs: Mapping[str, int], counted: Array) -> Iterator[str]:
    for name, role in figures.assigned.items():
        if name in signs:
            measure, _, tag = name.partition("_")
            sign = "positive" if signs[name] > 0 else "negative"
            meaning = (
                f"{MEASURES[measure]} at {100 * tag_level(tag):g}%, written as a {sign} number"
            )
        elif name in RULE_FIGURES:
            yield f"{figures.label(name)} is {name}, for the supervisors' rules"
            continue
        elif name.startswith("expectile_"):
            meaning = "an expectile of the loss, by which models are compared"
        elif name == UNIT_PRICE or role.is_price:
            meaning = "a unit price, whose simple returns are the P&L"
        elif name == "pit":
            meaning = "a p-value, so the PIT is 1 minus it" if role.reverse else "the PIT"
        else:
            kind = "P&L, in which a loss is negative" if role.reverse else "loss, which is positive"
            meaning = f"the {SERIES[name]} {kind}"
        missing = np.sum(np.isnan(figures.columns[name]) & counted)
        if missing:
            meaning += f"; {missing:,} missing"
        yield f"{figures.label(name)} is {meaning}"
