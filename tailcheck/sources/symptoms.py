"""Signs that a column of figures is not each day's own gain or loss, for desks and lone series."""

import numpy as np

from tailcheck.records import Array

FEWEST_DAYS = 30
# Two overlapping days give 0.5, and stale prices seldom more than 0.3.
OVERLAP_FROM = 0.38


def overlapping_days(values: Array) -> int | None:
    """The D of figures that look like sums over D days, whose autocorrelation is 1 - 1/D."""
    if len(values) < FEWEST_DAYS:
        return None
    correlation = _autocorrelations(values, 1)[0]
    if correlation < max(OVERLAP_FROM, 4 / np.sqrt(len(values))):
        return None
    return round(1 / max(1 - correlation, 0.004))


def looks_like_closes(values: Array) -> bool:
    """Levels keep their sign and move little from one day to the next."""
    values = values[~np.isnan(values)]
    if len(values) < FEWEST_DAYS or not (values.min() > 0 or values.max() < 0):
        return False
    return bool(np.mean(np.diff(values) ** 2) < 0.4 * values.var())


def is_running_total(values: Array) -> bool:
    """A random walk that goes below zero or sets out from it, which a price does not."""
    values = values[~np.isnan(values)]
    if len(values) < FEWEST_DAYS:
        return False
    steps = np.diff(values)
    if steps @ steps > values @ values:
        return False  # daily P&L has about twice that, and is spared the rest
    # Durbin and Watson's ratio: under 60/n for 999 walks in 1,000, and more if reset each year.
    if np.mean(steps**2) >= np.clip(80 / len(values), 0.08, 0.4) * values.var():
        return False
    if is_sorted(values):
        return False
    if np.count_nonzero(values < 0) <= max(1, 0.02 * len(values)):
        return _sets_out_from_zero(values)
    # A day that enters an overlapping sum leaves it D days later, which gives -0.5 at that lag.
    echo = _autocorrelations(steps, min(len(steps) // 3, 260))[1:].min()
    return bool(echo > -0.3)


def is_sorted(values: Array) -> bool:
    """A sample in order of size, whose order says nothing of time."""
    steps = np.diff(values)
    return bool(np.all(steps >= 0) or np.all(steps <= 0))


def rhythm(step: float) -> tuple[str, str]:
    """For rows that many weekdays apart: what they are, and the period that one spans."""
    if 4 <= step <= 5:
        return "weekly", "a week"
    if 19 <= step <= 23:
        return "monthly", "a month"
    return f"{step:g} weekdays apart", f"{step:g} weekdays"


def _sets_out_from_zero(values: Array) -> bool:
    """A price that grows from very little has steps that grow with it, and a total has not."""
    sizes = np.abs(np.diff(values))
    early, usual = np.median(sizes[:20]), np.median(sizes)
    start = abs(values[0])
    return bool(
        start < 6 * min(early, usual) and usual < 3 * early and np.median(values) > 2 * start
    )


def _autocorrelations(values: Array, lags: int) -> Array:
    """From lag 1 on. The values are clipped, so that two bad days are not enough."""
    count, ordered = len(values), np.sort(values)
    centred = values - (ordered[count // 2] + ordered[(count - 1) // 2]) / 2
    limit = 3 * (np.abs(centred).sum() / count)
    centred = centred.clip(-limit, limit)
    centred -= centred.sum() / count
    products = np.array([centred[lag:] @ centred[:-lag] for lag in range(1, lags + 1)])
    return products / max(float(centred @ centred), 1e-300)
