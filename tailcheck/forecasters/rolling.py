"""Roll models along one series of losses."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from tailcheck.forecasters.distributions import Distribution, Empirical, draw
from tailcheck.forecasters.estimators import Estimator
from tailcheck.forecasters.expectiles import expectile
from tailcheck.forecasters.fits import Fits
from tailcheck.forecasters.historical import Historical
from tailcheck.forecasters.model import Days, Forecaster
from tailcheck.forecasters.schedule import RefitSchedule
from tailcheck.records import Array, level_tag, tag_level

VAR_LEVELS = (0.975, 0.99)
ES_LEVEL = 0.975
VALUES_AT_ONCE = 250_000


@dataclass(frozen=True)
class Predictive:
    """The distributions of the periods at `rows`: location + scale * standard."""

    rows: Array
    location: Array
    scale: Array
    standard: Distribution

    def pit(self, losses: Array) -> Array:
        return self.standard.cdf((losses[self.rows, None] - self.location) / self.scale)[:, 0]

    def var(self, level: float) -> Array:
        return (self.location + self.scale * self.standard.quantile(np.array(level)))[:, 0]

    def es(self, level: float) -> Array:
        return (self.location + self.scale * self.standard.shortfall(np.array(level)))[:, 0]

    def expectile(self, level: float) -> Array:
        return (self.location + self.scale * expectile(self.standard, level))[:, 0]


@dataclass(frozen=True)
class Paths:
    """How periods of several days are simulated; `keys` give each period its own stream."""

    count: int
    seed: int
    keys: Array

    def shocks(self, period: int, innovations: Distribution, horizon: int) -> Array:
        """The standardised losses along one period's paths, as days by paths."""
        generator = np.random.default_rng([self.seed, self.keys[period]])
        return draw(innovations, generator, (1, horizon * self.count)).reshape(-1, self.count)


class RollingForecaster:
    """Fits and forecasts on one series. Estimators are shared among the models that it serves."""

    def __init__(self, losses: Array) -> None:
        self.losses = losses
        self._estimates: dict[tuple[Estimator, int, bytes], Fits] = {}

    def fit(self, model: Forecaster, schedule: RefitSchedule, refits: Array) -> Fits:
        windows = schedule.segments(self.losses, refits)[:, : schedule.window]

        def shared(estimator: Estimator) -> Fits:
            key = (estimator, schedule.window, refits.tobytes())
            if key not in self._estimates:
                self._estimates[key] = estimator(windows)
            return self._estimates[key]

        return model.fit(windows, shared)

    def predict(
        self,
        model: Forecaster,
        schedule: RefitSchedule,
        periods: Array,
        fits: Fits,
        paths: Paths | None = None,
    ) -> Iterator[Predictive]:
        """`fits` has a row for each distinct refit of `periods`, in order."""
        refits, segment = np.unique(schedule.refit_of(periods), return_inverse=True)
        age = periods - refits[segment]
        size = max(VALUES_AT_ONCE // schedule.window, 1) if schedule.horizon == 1 else 1
        for usable in (True, False):
            serving = model if usable else Historical()
            wanted = np.flatnonzero(fits.usable[segment] == usable)
            for rows in (wanted[first : first + size] for first in range(0, len(wanted), size)):
                used, local = np.unique(segment[rows], return_inverse=True)
                own = fits[used] if usable else Fits.of(len(used), "none")
                losses = schedule.segments(self.losses, refits[used])
                coefficients, deviation, residuals = serving.filtered(losses, schedule.window, own)
                days = Days(residuals, schedule.window, own, local, age[rows])
                innovations = serving.innovations(days)
                scale = deviation[local, schedule.window + age[rows], None]
                if schedule.horizon == 1:
                    yield Predictive(rows, coefficients[local, :1], scale, innovations)
                    continue
                assert paths is not None
                past = losses[0, : schedule.window + age[rows[0]]]
                shocks = paths.shocks(rows[0], innovations, schedule.horizon)
                totals = serving.path_totals(shocks, past, schedule.window, coefficients[0])
                simulated = Empirical(np.sort(totals)[None])
                yield Predictive(rows, np.zeros((1, 1)), np.ones((1, 1)), simulated)

    def forecast(
        self,
        model: Forecaster,
        schedule: RefitSchedule,
        periods: Array,
        fits: Fits,
        paths: Paths | None = None,
        names: Sequence[str] = (),
    ) -> dict[str, Array]:
        """The loss, PIT, VaR, ES and fit status of each period. An infinite ES is NaN."""
        totals = schedule.totals(self.losses, periods)
        columns = {name: np.empty(len(periods)) for name in names or figure_names()}
        for predictive in self.predict(model, schedule, periods, fits, paths):
            for name, values in columns.items():
                measure, _, tag = name.partition("_")
                values[predictive.rows] = getattr(predictive, measure)(
                    tag_level(tag) if tag else totals
                )
        own = fits[np.unique(schedule.refit_of(periods), return_inverse=True)[1]]
        # Simulated paths would give a finite average even where the true one is not.
        no_mean = own.usable & (own.columns.get("xi", np.zeros(len(own))) >= 1)
        for means in (v for name, v in columns.items() if name.startswith(("es_", "expectile_"))):
            means[np.isinf(means) | no_mean] = np.nan
        return {"loss": totals, **columns, "status": own.columns["status"]}


def figure_names(levels: Sequence[float] = (), expectiles: Sequence[float] = ()) -> list[str]:
    """The usual figures, VaR and ES at each further level, and any expectiles."""
    names = [f"var_{level_tag(level)}" for level in VAR_LEVELS] + [f"es_{level_tag(ES_LEVEL)}"]
    names += [f"{measure}_{level_tag(a)}" for a in sorted(levels) for measure in ("var", "es")]
    names += [f"expectile_{level_tag(level)}" for level in sorted(expectiles)]
    return ["pit", *dict.fromkeys(names)]
