"""Forecast from a window of its own for each day, as a book's scenario losses are."""

from collections.abc import Sequence

import numpy as np

from tailcheck.forecasters.fits import Fits
from tailcheck.forecasters.model import Forecaster
from tailcheck.forecasters.rolling import RollingForecaster
from tailcheck.forecasters.schedule import RefitSchedule
from tailcheck.records import Array


class Windows:
    """Each row of `losses` is a window, oldest first, and then the loss that it is to forecast."""

    def __init__(self, losses: Array) -> None:
        self.losses, self.size = losses, losses.shape[1] - 1
        # Laid end to end, the rows are one series with a refit just before each outcome.
        self._rolling = RollingForecaster(losses.ravel())
        self._schedule = RefitSchedule(self.size, self.size, 1)
        self._periods = self.size + (self.size + 1) * np.arange(len(losses))

    def fit(self, model: Forecaster) -> Fits:
        return self._rolling.fit(model, self._schedule, self._periods)

    def forecast(self, model: Forecaster, fits: Fits, names: Sequence[str]) -> dict[str, Array]:
        """The named figures and the `status`. A window of zeros has no position, and so no risk."""
        columns = self._rolling.forecast(model, self._schedule, self._periods, fits, names=names)
        is_flat = ~self.losses[:, :-1].any(axis=1)
        for name in names:
            columns[name][is_flat] = 0.5 if name == "pit" else 0.0
        columns["status"] = np.where(is_flat, "ok", columns["status"])
        del columns["loss"]
        return columns

    def deviations(self, model: Forecaster, fits: Fits) -> Array:
        """The volatility by which the model divides each loss of a window."""
        found = np.ones((len(self.losses), self.size))
        if (usable := fits.usable).any():
            found[usable] = model.filtered(self.losses[usable], self.size, fits[usable])[1][:, :-1]
        return found
