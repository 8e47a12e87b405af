"""Bring a book's forecasts up to date, computing only those whose inputs have changed."""

import hashlib
from dataclasses import dataclass

import numpy as np

from tailcheck.forecasters.fits import Fits, Forecasts
from tailcheck.forecasters.model import Forecaster
from tailcheck.forecasters.rolling import FIGURES, VAR_LEVELS, Paths, Roller
from tailcheck.forecasters.schedule import Schedule
from tailcheck.records import Array, Record, Series, positions_in


@dataclass(frozen=True)
class ModelPlan:
    name: str
    model: Forecaster
    window: int
    refit_every: int
    horizon: int = 1
    paths: int = 10_000
    seed: int = 0

    def signature(self) -> str:
        """Changes whenever the forecasts would."""
        rhythm = 1 if self.model.moves_daily else self.refit_every
        simulation = (self.horizon, self.paths, self.seed) if self.horizon > 1 else None
        # Format version 1 wrote the first revision as "0.1.0".
        revision = "0.1.0" if self.model.revision == 1 else self.model.revision
        text = f"{revision} {self.model.signature()} {self.window} {rhythm} {simulation}"
        return hashlib.sha256(text.encode()).hexdigest()[:16]

    @property
    def resolution(self) -> int:
        """The number of values that the PIT is a rank among; 0 if it is continuous."""
        if self.horizon > 1:
            return self.paths
        return self.window if self.model.is_empirical else 0

    def doubt(self) -> str | None:
        level = max(VAR_LEVELS)
        needed = round(1 / (1 - level))
        if not self.model.is_empirical or self.window >= needed:
            return None
        return (
            f"a window of {self.window} days is too short for {self.name} at {100 * level:g}%, "
            "as it "
            f"holds no loss that rare; give at least {needed}"
        )

    def schedule(self, first: int) -> Schedule:
        return Schedule(first, self.window, self.refit_every, self.horizon)


@dataclass(frozen=True)
class Refreshed:
    """The whole record with only the new fits. `status` is known for the computed days."""

    forecasts: Forecasts
    status: Array
    outdated_fit_dates: Array


class Refresher:
    """`first` and `old_first` are the positions of the book's start in its new and old losses."""

    def __init__(self, losses: Series, first: int, old_losses: Series, old_first: int) -> None:
        self.losses, self.first, self.old_first = losses, first, old_first
        self.roller = Roller(losses.values)
        self.old_position = positions_in(old_losses.dates, losses.dates)
        self._changes = np.cumsum(np.append(0, losses.differs_from(old_losses)))
        self._breaks = np.cumsum(np.append(0, np.diff(self.old_position) != 1))

    def _unchanged(self, start: Array, stop: Array) -> Array:
        """Whether the losses in each [start, stop) are as they were, with no day put in or out."""
        same_values = self._changes[start] == self._changes[stop]
        return same_values & (self._breaks[start] == self._breaks[stop - 1])

    def refresh(self, plan: ModelPlan, old: Forecasts, since: np.datetime64 | None) -> Refreshed:
        schedule, days = plan.schedule(self.first), self.losses.dates
        periods = schedule.periods(len(days))
        if since is not None:
            periods = periods[days[periods + plan.horizon - 1] >= since]
        dates = days[periods + plan.horizon - 1]
        same_plan = old.signature == plan.signature()
        stale = ~(self._same_inputs(plan, periods) & same_plan)
        stale |= positions_in(old.record.dates, dates) < 0

        refits = np.unique(schedule.refit_of(periods))
        needed = np.isin(refits, schedule.refit_of(periods[stale]))
        stored = positions_in(old.fit_dates, days[refits])
        kept = (stored >= 0) & same_plan & self._unchanged(refits - plan.window, refits)
        kept &= self._breaks[refits - 1] == self._breaks[refits]
        if not plan.model.restorable:
            kept &= ~needed
        to_fit = needed & ~kept
        new_fits = Fits.of(0, "none")
        if to_fit.any():
            new_fits = self.roller.fit(plan.model, schedule, refits[to_fit])

        columns = {name: old.record.on(dates, name) for name in FIGURES}
        status = np.full(len(periods), None)
        if stale.any():
            fits = Fits.of(needed.sum(), "none").updated(to_fit[needed], new_fits)
            fits = fits.updated(kept[needed], old.fits[stored[needed & kept]].without_empty())
            keys = dates[stale].astype(int) % 2**32
            paths = Paths(plan.paths, plan.seed, keys)
            fresh = self.roller.forecast(plan.model, schedule, periods[stale], fits, paths)
            status[stale] = fresh["status"]
            for name in FIGURES:
                columns[name][stale] = fresh[name]
        record = Record(old.record.book, plan.name, dates, columns)
        recorded = slice(None if plan.model.is_fitted else 0)
        fit_dates = days[refits[to_fit]][recorded]
        forecasts = Forecasts(record, plan.signature(), fit_dates, new_fits[recorded])
        return Refreshed(forecasts, status, np.delete(old.fit_dates, stored[kept]))

    def _same_inputs(self, plan: ModelPlan, periods: Array) -> Array:
        stop = periods + plan.horizon
        if plan.model.moves_daily:
            return self._unchanged(periods - plan.window, stop)
        refits = plan.schedule(self.first).refit_of(periods)
        old_age = (self.old_position[periods] - self.old_first) % plan.refit_every
        return self._unchanged(refits - plan.window, stop) & (old_age == periods - refits)
