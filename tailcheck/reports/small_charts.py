"""The overview's charts: inline SVG that prints, needs no script and holds no user's text."""

import math

import numpy as np
from markupsafe import Markup

from tailcheck.records import Array
from tailcheck.reports.recent_days import RecentDays
from tailcheck.reports.wording import counted
from tailcheck.rules.window import DAYS

HEIGHT = 1000
MOST_DATES = 5
DAYS_A_BAR, VAR_HEIGHT = 5, 10
UNITS = ((1e12, "tn"), (1e9, "bn"), (1e6, "m"), (1e3, "k"))


def pnl_chart(days: RecentDays) -> Markup:
    """P&L as bars over minus VaR as a line. The plot stretches, and its labels and marks do not."""
    pnl, floor, count = -days.loss, -days.var, len(days.loss)
    known = np.concatenate([pnl, floor, [0.0]])
    known = known[np.isfinite(known)]
    margin = 0.05 * (np.ptp(known) or 1.0)
    low, high = known.min() - margin, known.max() + margin

    def down(value: float) -> float:
        return float((high - value) / (high - low))

    def across(day: int) -> str:
        return f"{(day + 0.5) / count:.2%}"

    def y(value: float) -> int:
        return round(HEIGHT * down(value))

    bars = "".join(f"M{i}.5 {y(0)}V{y(pnl[i])}" for i in np.flatnonzero(np.isfinite(pnl)))
    has_var = np.isfinite(floor)
    line = "".join(
        f"V{y(floor[i])}h1" if i and has_var[i - 1] else f"M{i} {y(floor[i])}h1"
        for i in np.flatnonzero(has_var)
    )
    parts = [
        f'<line x2="100%" y1="{down(tick):.2%}" y2="{down(tick):.2%}"/>'
        f'<text x="-6" y="{down(tick):.2%}" dy="4" text-anchor="end">{_amount(tick)}</text>'
        for tick in _ticks(low, high)
    ]
    parts += [
        f'<text x="{across(day)}" y="100%" dy="16" text-anchor="middle">{label}</text>'
        for day, label in _day_labels(days)
    ]
    parts += [
        f'<line class="gap" x1="{across(day)}" x2="{across(day)}" y2="100%"/>'
        for day in np.flatnonzero(days.is_missing).tolist()
    ]
    parts.append(
        f'<svg viewBox="0 0 {count} {HEIGHT}" preserveAspectRatio="none">'
        f'<path class="pnl" d="{bars}"/><path class="var" d="{line}"/></svg>'
    )
    for day in np.flatnonzero(days.beyond & np.isfinite(pnl)).tolist():
        kind = ' class="actual"' if days.only_actual[day] else ""
        title = f"<title>{days.dates[day]}</title>" if days.is_dated else ""
        parts.append(
            f'<circle{kind} cx="{across(day)}" cy="{down(pnl[day]):.2%}" r="4">{title}</circle>'
        )
    label = f"P&amp;L against VaR, with {counted(days.exceptions, 'exception')}"
    return Markup(f'<svg class="pnl-chart" role="img" aria-label="{label}">{"".join(parts)}</svg>')


def ratio_chart(days: RecentDays) -> Markup:
    """Each bar is the worst loss over VaR of five days, up to twice VaR, and the latest is last.

    Only a bar with an exception crosses the line, however the heights round.
    """
    with np.errstate(divide="ignore", invalid="ignore"):
        ratios = np.where(days.var > 0, days.loss / days.var, 2.0 * days.beyond)
    worst = _by_bar(np.clip(np.nan_to_num(ratios), 0, 2))
    heights, beyond = np.rint(VAR_HEIGHT * worst).astype(int), _by_bar(days.beyond) > 0
    base, width = 2 * VAR_HEIGHT, len(heights)
    within = "".join(f"V{base - h}h1" for h in np.minimum(heights, VAR_HEIGHT).tolist())
    over = "".join(
        f"M{bar}.5 {base}V{base - max(heights[bar], VAR_HEIGHT + 2)}"
        for bar in np.flatnonzero(beyond).tolist()
    )
    return Markup(
        f'<svg class="ratio-chart" viewBox="0 0 {width} {base}" preserveAspectRatio="none" '
        f'role="img" aria-label="{counted(days.exceptions, "exception")}">'
        f'<path d="M0 {base}{within}V{base}"/><path class="over" d="{over}"/></svg>'
    )


def _by_bar(values: Array) -> Array:
    """A short record leaves the left of its chart empty."""
    padded = np.zeros(DAYS)
    padded[-len(values) :] = values
    worst: Array = padded.reshape(-1, DAYS_A_BAR).max(axis=1)
    return worst


def _ticks(low: float, high: float) -> list[float]:
    """At most six round values."""
    least = (high - low) / 6
    power = 10.0 ** math.floor(math.log10(least))
    step = next(power * factor for factor in (1, 2, 5, 10) if power * factor >= least)
    return [step * n for n in range(math.ceil(low / step), math.floor(high / step) + 1)]


def _amount(value: float) -> str:
    size, unit = next((pair for pair in UNITS if abs(value) >= pair[0]), (1, ""))
    return f"{value / size:g}{unit}".replace("-", "\N{MINUS SIGN}")


def _day_labels(days: RecentDays) -> list[tuple[int, str]]:
    """The starts of some months, or else the first day."""
    if not days.is_dated:
        return []
    months = days.dates.astype("datetime64[M]")
    starts = (np.flatnonzero(months[1:] != months[:-1]) + 1).tolist()
    # A label at the very end would be cut.
    starts = [day for day in starts if day < 0.95 * len(months)]
    if not starts:
        return [(0, str(days.dates[0]))]
    return [(d, f"{months[d].item():%b %Y}") for d in starts[:: -(-len(starts) // MOST_DATES)]]
