"""The model that we recommend. docs/methods.md defines it, and benchmarks/league.py measures it."""

import math
from collections.abc import Callable

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from tailcheck.forecasters import blend, estimators
from tailcheck.forecasters.distributions import Distribution, Empirical, Spliced
from tailcheck.forecasters.extreme import FEWEST_EXCESSES, WithTail
from tailcheck.forecasters.fits import Fits
from tailcheck.forecasters.model import Days
from tailcheck.forecasters.open_tail import OpenTail
from tailcheck.records import Array
from tailcheck.tails.gpd import Pareto, fit_moments

LADDER = (175, 250, 375, 500, 750, 1000)
TAIL_FRACTION = 0.1
# A hundred excesses hardly tell one xi from another, so a usual value counts as further excesses.
PRIOR_XI, PRIOR_EXCESSES = 0.12, 50
# That raises xi by at most this over the number of excesses, so a plainly light tail stays light.
MOST_RAISED = 5.0
LOWEST_XI, HIGHEST_XI = -1.0, 0.5
# Residuals of the days that were fitted are smaller than those to come, by this over the window.
OPTIMISM = 5.0
# How far the latest year's excesses, each capped, move the scale when they differ from the usual.
RECENT_DAYS, EXCESS_CAP, FEEDBACK, HIGHEST_RATIO = 250, 1.5, 0.1, 4.0


class Auto(WithTail):
    """Blended volatility and a shrunken Pareto tail, on a window that grows with the history."""

    estimator = estimators.gjr_t
    revision = 2

    def windows(self, window: int) -> tuple[int, ...]:
        return (window, *(length for length in LADDER if length > window))

    def deviations(self, losses: Array, window: int, coefficients: Array) -> Array:
        return blend.deviations(losses, window, coefficients)

    def path_totals(self, shocks: Array, past: Array, window: int, coefficients: Array) -> Array:
        return blend.path_totals(shocks, past, window, coefficients)

    def tail_size(self, window: int) -> int:
        return max(math.ceil(round(TAIL_FRACTION * window, 9)), FEWEST_EXCESSES)

    def fit(self, windows: Array, shared: Callable[[estimators.Estimator], Fits]) -> Fits:
        fits = super().fit(windows, shared)
        at_bound = fits.columns.get("xi", np.zeros(len(fits))) >= HIGHEST_XI
        return fits.suspect(
            at_bound, f"xi is at its bound of {HIGHEST_XI}: the tail may be heavier"
        )

    def fit_tail(self, excesses: Array) -> tuple[dict[str, Array], Array]:
        own, size = fit_moments(excesses), excesses.shape[1]
        xi = (size * own.xi + PRIOR_EXCESSES * PRIOR_XI) / (size + PRIOR_EXCESSES)
        xi = np.clip(np.minimum(xi, own.xi + MOST_RAISED / size), LOWEST_XI, HIGHEST_XI)
        # Keeps the probability-weighted moment, which one crash hardly moves, unlike the mean.
        scale = own.scale * (2 - xi) / (2 - own.xi)
        return {"xi": xi, "tail_scale": scale}, scale > 0

    def innovations(self, days: Days) -> Distribution:
        size = self.tail_size(days.window)
        body = np.sort(days.residuals[:, : days.window], axis=1)[:, :-size]
        factor = (1 + OPTIMISM / days.window) * _feedback(days, body[:, -1:])
        scaled = body[days.segment]
        scaled *= factor
        tail = Pareto(days.parameter("xi"), factor * days.parameter("tail_scale"))
        return Spliced(Empirical(scaled), OpenTail(tail), size / days.window)


def _feedback(days: Days, thresholds: Array) -> Array:
    """Above 1 on a day whose latest year went further into the tail than its fit's window did."""
    recent = min(RECENT_DAYS, days.window)
    excesses = np.clip(days.residuals - thresholds, 0, EXCESS_CAP)
    usual = excesses[:, : days.window].mean(axis=1)[days.segment]
    years = sliding_window_view(excesses, recent, axis=1)
    latest = years[days.segment, days.window + days.age - recent].mean(axis=1)
    ratio = np.minimum(latest / usual, HIGHEST_RATIO)
    return np.exp(FEEDBACK * (ratio - 1))[:, None]
