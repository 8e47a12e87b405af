"""The forecasts that each kind of modeller makes of simulated losses."""

import numpy as np

from tailcheck.forecasters.distributions import Distribution
from tailcheck.forecasters.historical import Historical
from tailcheck.forecasters.model import Forecaster
from tailcheck.forecasters.registry import forecaster
from tailcheck.forecasters.rolling import ES_LEVEL, RollingForecaster
from tailcheck.forecasters.schedule import RefitSchedule
from tailcheck.records import Array
from tailcheck.studies.truths import Truth

ORACLE = "oracle"
REFIT_EVERY = 10


def known_forecasts(
    losses: Array, deviation: Array | float, standard: Distribution
) -> dict[str, Array]:
    level = np.array(ES_LEVEL)
    return {
        "loss": losses,
        "pit": standard.cdf(losses / deviation),
        "var_975": np.broadcast_to(deviation * standard.quantile(level), losses.shape),
        "es_975": np.broadcast_to(deviation * standard.shortfall(level), losses.shape),
    }


def model_of(name: str, truth: Truth) -> Forecaster:
    """The papers' three modellers, or any model id. Industry's window moves only at a refit."""
    if name == "industry":
        return Historical(daily=False)
    return forecaster({"good": truth.model, "poor": "normal"}.get(name, name), {})


class Replications:
    """Simulated histories laid end to end, so that one pass of a forecaster serves them all."""

    def __init__(
        self, truth: Truth, generator: np.random.Generator, count: int, window: int, days: int
    ) -> None:
        length = -(-(window + days) // REFIT_EVERY) * REFIT_EVERY
        self.truth, self.tested = truth, slice(window, window + days)
        self.losses, self.deviation = truth.simulate(generator, (count, length))
        self.schedule = RefitSchedule(window, window, REFIT_EVERY)
        self.periods = np.arange(count * length).reshape(count, length)[:, self.tested]
        self.rolling = RollingForecaster(self.losses.ravel())

    def forecasts(self, name: str, with_figures: bool) -> dict[str, Array]:
        """The PIT as replications by days; with the loss, VaR and ES if they are wanted."""
        if name == ORACLE:
            deviation = np.broadcast_to(self.deviation, self.losses.shape)[:, self.tested]
            return known_forecasts(self.losses[:, self.tested], deviation, self.truth.standard)
        model, periods = model_of(name, self.truth), self.periods.ravel()
        fits = self.rolling.fit(model, self.schedule, np.unique(self.schedule.refit_of(periods)))
        if with_figures:
            columns = self.rolling.forecast(model, self.schedule, periods, fits)
        else:
            columns, realised = {"pit": np.empty(len(periods))}, self.rolling.losses[periods]
            for predictive in self.rolling.predict(model, self.schedule, periods, fits):
                columns["pit"][predictive.rows] = predictive.pit(realised)
        return {key: values.reshape(self.periods.shape) for key, values in columns.items()}
