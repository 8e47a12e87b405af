"""What every forecaster is: loss = mu + deviation * innovation, with both parts from the past.

A segment is one fit's window followed by the days that the fit serves.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from tailcheck.forecasters.distributions import Distribution, Empirical
from tailcheck.forecasters.estimators import Estimator
from tailcheck.forecasters.fits import Fits
from tailcheck.forecasters.sliding import sorted_windows
from tailcheck.forecasters.volatility import deviations, dynamics, path_totals
from tailcheck.records import Array
from tailcheck.settings.validation import Strict


@dataclass(frozen=True)
class Days:
    """Days to forecast, each given by its segment and the days since that segment's refit."""

    residuals: Array
    window: int
    fits: Fits
    segment: Array
    age: Array

    def parameter(self, name: str) -> Array:
        return self.fits.column(name)[self.segment]

    def latest_residuals(self) -> Empirical:
        """The distribution of the residuals in the window that ends on the eve of each day."""
        return Empirical(sorted_windows(self.residuals, self.window, self.segment, self.age))

    def fitted_residuals(self) -> Empirical:
        """The distribution of the residuals in the window that each day's fit was made on."""
        used, inverse = np.unique(self.segment, return_inverse=True)
        return Empirical(np.sort(self.residuals[used, : self.window], axis=1)[inverse])


class Forecaster(Strict):
    """A model's options are its fields. `estimator` is None if it has nothing to fit."""

    estimator: ClassVar[Estimator | None] = None
    # Raised with every change that alters the model's forecasts, so that stored ones are redone.
    revision: ClassVar[int] = 1
    # Whether the stored parameters are enough to forecast from.
    restorable: ClassVar[bool] = True
    # Whether its distribution ends at the largest value in the window.
    is_empirical: ClassVar[bool] = False

    def fit(self, windows: Array, shared: Callable[[Estimator], Fits]) -> Fits:
        """One fit for each row of `windows`; `shared` applies an estimator to them, once."""
        estimator = type(self).estimator
        return Fits.of(len(windows), "none") if estimator is None else shared(estimator)

    def innovations(self, days: Days) -> Distribution:
        """The distribution of each day's standardised loss."""
        raise NotImplementedError

    def deviations(self, losses: Array, window: int, coefficients: Array) -> Array:
        """Each segment's standard deviations by day. `path_totals` must continue this recursion."""
        return deviations(losses, window, coefficients)

    def path_totals(self, shocks: Array, past: Array, window: int, coefficients: Array) -> Array:
        """The total loss along each path of `shocks` (days by paths) after a segment's `past`."""
        deviation = deviations(np.append(past, 0.0)[None], window, coefficients[None])[0, -1]
        return path_totals(shocks, deviation, coefficients)

    def filtered(self, losses: Array, window: int, fits: Fits) -> tuple[Array, Array, Array]:
        """Each segment's coefficients, and its deviations and standardised residuals by day."""
        coefficients = dynamics(fits.columns, len(fits))
        deviation = self.deviations(losses, window, coefficients)
        return coefficients, deviation, (losses - coefficients[:, :1]) / deviation

    @property
    def is_fitted(self) -> bool:
        return type(self).estimator is not None

    @property
    def moves_daily(self) -> bool:
        """Whether a forecast depends on the latest window alone, whatever the refit interval."""
        return False

    def windows(self, window: int) -> tuple[int, ...]:
        """The lengths of window that it moves through as history accrues, from the given one up."""
        return (window,)

    def signature(self) -> str:
        """A text that changes whenever the model's forecasts would."""
        return self.model_dump_json()
