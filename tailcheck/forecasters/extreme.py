"""Models with an empirical body and an extreme value tail, both renewed at each refit."""

import math
from collections.abc import Callable

import numpy as np
from pydantic import Field

from tailcheck.forecasters import estimators
from tailcheck.forecasters.distributions import Distribution, Empirical, Positive, Spliced
from tailcheck.forecasters.fits import Fits
from tailcheck.forecasters.model import Days, Forecaster
from tailcheck.records import Array
from tailcheck.tails.gpd import Pareto, fit_likelihood
from tailcheck.tails.hybrid import Hybrid, fit_hybrid

FEWEST_EXCESSES = 10
HYBRID_PARAMETERS = ("hybrid_mu", "hybrid_sigma", "tail_threshold", "xi")
HYBRID_GRID = 400
HYBRID_ROWS_AT_ONCE = 100


class WithTail(Forecaster):
    def tail_size(self, window: int) -> int:
        raise NotImplementedError

    def fit_tail(self, excesses: Array) -> tuple[dict[str, Array], Array]:
        """The tail's parameters, `xi` among them, and whether each fit converged."""
        raise NotImplementedError

    def tail(self, days: Days) -> Distribution:
        raise NotImplementedError

    def fit(self, windows: Array, shared: Callable[[estimators.Estimator], Fits]) -> Fits:
        fits, size = super().fit(windows, shared), self.tail_size(windows.shape[1])
        rows = np.flatnonzero(fits.usable)
        residuals = np.sort(self.filtered(windows[rows], windows.shape[1], fits[rows])[2], axis=1)
        # Rounded for the same reason as the windows: one result in any unit of loss.
        excesses = np.round((residuals[:, -size:] - residuals[:, -size - 1, None]) * 2**26) / 2**26
        varied = np.median(excesses, axis=1) > 0
        converged = np.full(len(fits), False)
        if varied.any():
            rows = rows[varied]
            parameters, converged[rows] = self.fit_tail(excesses[varied])
            fits = fits.updated(rows, Fits(parameters))
            infinite = "the fitted tail has an infinite mean, so ES does not exist"
            fits = fits.suspect(fits.columns["xi"] >= 1, infinite)
        return fits.failed(~converged, "the tail could not be fitted")

    def innovations(self, days: Days) -> Distribution:
        size = self.tail_size(days.window)
        body = Empirical(days.fitted_residuals().ordered[:, :-size])
        return Spliced(body, self.tail(days), size / days.window)


class GarchPareto(WithTail):
    """McNeil and Frey's model: a generalised Pareto tail on the standardised residuals."""

    estimator = estimators.garch_normal
    tail_fraction: float = Field(0.1, ge=0.03, le=0.5)

    def tail_size(self, window: int) -> int:
        return max(math.ceil(round(self.tail_fraction * window, 9)), FEWEST_EXCESSES)

    def fit_tail(self, excesses: Array) -> tuple[dict[str, Array], Array]:
        tail, converged = fit_likelihood(excesses)
        return {"xi": tail.xi, "tail_scale": tail.scale}, converged

    def tail(self, days: Days) -> Distribution:
        return Pareto(days.parameter("xi"), days.parameter("tail_scale"))


class GjrPareto(GarchPareto):
    estimator = estimators.gjr_normal
    revision = 2


class SelfCalibrating(WithTail):
    """The hybrid is made for data skewed to the right, so it takes the half above the median."""

    estimator = estimators.normal

    def tail_size(self, window: int) -> int:
        return window // 2

    def fit_tail(self, excesses: Array) -> tuple[dict[str, Array], Array]:
        parts = [
            fit_hybrid(excesses[first : first + HYBRID_ROWS_AT_ONCE], HYBRID_GRID)
            for first in range(0, len(excesses), HYBRID_ROWS_AT_ONCE)
        ]
        values = np.vstack([np.hstack([h.mu, h.sigma, h.threshold, h.xi]) for h, _ in parts])
        parameters = dict(zip(HYBRID_PARAMETERS, values.T, strict=True))
        return parameters | {"loglik": np.full(len(values), np.nan)}, np.hstack(
            [c for _, c in parts]
        )

    def tail(self, days: Days) -> Distribution:
        return Positive(Hybrid(*map(days.parameter, HYBRID_PARAMETERS)))
