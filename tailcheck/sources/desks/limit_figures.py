"""A reported fund's net assets and its benchmark's VaR, from which its VaR limit follows."""

from collections.abc import Iterator

import numpy as np

from tailcheck.records import Array, level_tag
from tailcheck.records.next_forecast import LIMIT_FIGURES
from tailcheck.rules.limits import HORIZON, LEVEL, level_scale, limited_level
from tailcheck.rules.regimes import has_var_limit
from tailcheck.sources.desks.headings import meaning_of
from tailcheck.sources.desks.options import DeskOptions
from tailcheck.sources.desks.signs import Figures

# Outside these bounds, a fund's usual 20-day VaR is more likely to be in another unit.
USUAL_RATIOS = {"nav": (0.001, 1.0), "benchmark_var": (0.05, 20.0)}


def benchmark_scale(figures: Figures, options: DeskOptions, notes: list[str]) -> float:
    """The factor that takes the benchmark's VaR to 99%, and to the horizon of the fund's.

    It has the fund's level and horizon, unless its heading gives others.
    """
    if not figures.is_as_written:
        return 1.0  # each delivery has been scaled
    role, own_level = figures.assigned["benchmark_var"], limited_level(figures.columns)
    heading = figures.raw.names[role.column]
    meaning = meaning_of(heading) or meaning_of(f"var {heading}")
    own_days = figures.assigned[f"var_{level_tag(own_level)}"].days if own_level else None
    own_days = own_days or options.var_horizon or options.horizon
    level = (meaning and meaning.level) or own_level or options.confidence or LEVEL
    days = (meaning and meaning.days) or own_days
    notes.append(f"{figures.label('benchmark_var')} is taken as a {days}-day {100 * level:g}% VaR")
    return level_scale(level) * float(np.sqrt(own_days / days))


def stated_nav(figures: Figures, options: DeskOptions) -> dict[str, Array]:
    """Net assets that the user gives as an amount, as a column."""
    if isinstance(options.nav, float):
        return {"nav": np.full(len(figures.desk), options.nav)}
    return {}


def limit_notes(figures: Figures, options: DeskOptions) -> Iterator[str]:
    setting = figures.raw.source.setting
    if isinstance(options.nav, float):
        yield f"net assets are {options.nav:,.10g} on every day, in the unit of the VaR"
    elif has_var_limit(options.regimes) and not figures.columns.keys() & LIMIT_FIGURES:
        yield (
            f"the limit on VaR is not checked; give {setting('nav', 'COLUMN')} or "
            f"{setting('benchmark_var', 'COLUMN')}"
        )


def check_limit_figures(figures: Figures, options: DeskOptions) -> None:
    """A VaR in percent is always far below a fifth of net assets in money, so units matter."""
    columns, setting = figures.columns, figures.raw.source.setting
    if not (columns.keys() & LIMIT_FIGURES and (level := limited_level(columns))):
        return
    outcome = figures.assigned.get("loss")
    if outcome and outcome.is_price and options.nav not in (None, 1):
        raise figures.raw.source.error(
            f"its P&L is the return of {figures.label('loss')}, so its VaR is a fraction of net "
            f"assets already; give {setting('nav', '1')}"
        )
    var = columns[f"var_{level_tag(level)}"] * level_scale(level)
    if "nav" in columns:
        remedy = (
            f"check that both are in one unit, or give {setting('nav', '1')} for a VaR in "
            f"fractions and {setting('nav', '100')} for one in percent"
        )
        long_var = var * np.sqrt(HORIZON / options.horizon)
        _check_ratio(figures, long_var, "nav", "net assets", remedy)
    if "benchmark_var" in columns:
        remedy = "check that both are in one unit"
        _check_ratio(figures, var, "benchmark_var", "the benchmark's", remedy)


def _check_ratio(figures: Figures, var: Array, name: str, what: str, remedy: str) -> None:
    base, (low, high) = figures.columns[name], USUAL_RATIOS[name]
    known = (var > 0) & (base > 0)
    if np.any(unknown := (var > 0) & ~known) and name in figures.assigned:
        figures.warnings.append(
            f"{figures.label(name)} is blank or not positive in {figures.some_rows(unknown)}; "
            "no limit follows from it there"
        )
    for odd, bound in ((var < low * base, f"under {low:g}"), (var > high * base, f"over {high:g}")):
        if np.any(desks := figures.count(odd & known) > figures.count(known) / 2):
            figures.warnings.append(
                f"the 20-day VaR is usually {bound} times {what}{figures.place(desks)}; {remedy}"
            )
