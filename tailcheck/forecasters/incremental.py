"""Bring a book's forecasts up to date, computing only those whose inputs have changed."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from tailcheck.forecasters.fits import Fits, Forecasts
from tailcheck.forecasters.plan import ModelPlan
from tailcheck.forecasters.rolling import Paths, RollingForecaster
from tailcheck.records import ONE_DAY, Array, Record, Series, positions_in
from tailcheck.records.next_forecast import NextForecast

LONGEST_HORIZON = 250


@dataclass(frozen=True)
class UpdatedForecasts:
    """The whole record with only the new fits. `status` is known for the computed days."""

    forecasts: Forecasts
    status: Array
    outdated_fit_dates: Array
    ahead: NextForecast | None = None


class ForecastUpdater:
    """`first` and `old_first` are the positions of the book's start in its new and old losses.

    The period that is still open is forecast with the others, on blank days after the last.
    """

    def __init__(self, losses: Series, first: int, old_losses: Series, old_first: int) -> None:
        self.known, self.first, self.old_first = len(losses), first, old_first
        blank = losses.dates[-1] + ONE_DAY * np.arange(1, LONGEST_HORIZON + 1)
        self.days = np.append(losses.dates, blank)
        self.roller = RollingForecaster(np.append(losses.values, np.zeros(len(blank))))
        self.old_position = np.append(
            positions_in(old_losses.dates, losses.dates), [-1] * len(blank)
        )
        changed = np.append(losses.differs_from(old_losses), np.full(len(blank), True))
        self._changes = np.cumsum(np.append(0, changed))
        self._breaks = np.cumsum(np.append(0, np.diff(self.old_position) != 1))

    def _unchanged(self, start: Array, stop: Array) -> Array:
        """Whether the losses in each [start, stop) are as they were, with no day put in or out."""
        same_values = self._changes[start] == self._changes[stop]
        return same_values & (self._breaks[start] == self._breaks[stop - 1])

    def update(
        self, plan: ModelPlan, old: Forecasts, since: np.datetime64 | None
    ) -> UpdatedForecasts:
        schedule, days = plan.schedule(self.first), self.days
        periods = schedule.periods(self.known + plan.horizon)
        if since is not None:
            periods = periods[
                (days[periods + plan.horizon - 1] >= since) | (periods == periods[-1])
            ]
        dates = days[periods + plan.horizon - 1]
        same_plan = old.signature == plan.signature()
        stale = ~(self._same_inputs(plan, periods) & same_plan)
        stale |= positions_in(old.record.dates, dates) < 0

        serving = schedule.refit_of(periods)
        refits = np.unique(serving)
        needed, is_open = np.isin(refits, serving[stale]), ~np.isin(refits, serving[:-1])
        stored = positions_in(old.fit_dates, days[refits])
        kept = (stored >= 0) & same_plan & ~is_open & self._same_window(plan, refits, refits)
        kept &= self._breaks[refits - 1] == self._breaks[refits]
        fits, to_fit = Fits.of(len(refits), "none"), needed & ~(kept & plan.model.restorable)
        for window, rows in _by_window(plan, refits, to_fit):
            fits = fits.updated(
                rows, self.roller.fit(plan.model, plan.schedule(self.first, window), refits[rows])
            )
        new_fits = fits[to_fit & ~is_open & plan.model.is_fitted]
        reused = needed & ~to_fit
        fits = fits.updated(reused, old.fits[stored[reused]].without_empty())

        names = ["loss", *plan.figures]
        columns = {name: old.record.on(dates, name) for name in names}
        columns["status"] = np.full(len(periods), None)
        for window, rows in _by_window(plan, serving, stale):
            fresh = self._forecast(
                plan, window, periods[rows], fits[np.isin(refits, serving[rows])]
            )
            for name, values in columns.items():
                values[rows] = fresh[name]
        whole = {name: values[:-1] for name, values in columns.items()}
        status = whole.pop("status")
        record = Record(old.record.book, plan.name, dates[:-1], whole)
        fit_dates = days[refits[to_fit & ~is_open & plan.model.is_fitted]]
        return UpdatedForecasts(
            Forecasts(record, plan.signature(), fit_dates, new_fits),
            status,
            np.delete(old.fit_dates, stored[kept & ~to_fit]),
            NextForecast.of(plan.name, days[periods[-1] - 1], columns),
        )

    def _forecast(
        self, plan: ModelPlan, window: int, periods: Array, fits: Fits
    ) -> dict[str, Array]:
        # The stream follows from the period's eve, which is known before its last day is.
        keys = (self.days[periods - 1].astype(int) + plan.horizon) % 2**32
        schedule, paths = plan.schedule(self.first, window), Paths(plan.paths, plan.seed, keys)
        return self.roller.forecast(plan.model, schedule, periods, fits, paths, plan.figures)

    def _same_window(self, plan: ModelPlan, start: Array, stop: Array) -> Array:
        """Whether the window before each `start`, and the days up to `stop`, are as they were."""
        window = plan.window_at(start)
        same_length = plan.window_at(self.old_position[start - 1] + 1) == window
        return same_length & self._unchanged(start - window, stop)

    def _same_inputs(self, plan: ModelPlan, periods: Array) -> Array:
        stop = periods + plan.horizon
        if plan.model.moves_daily:
            return self._same_window(plan, periods, stop)
        refits = plan.schedule(self.first).refit_of(periods)
        old_age = (self.old_position[periods] - self.old_first) % plan.refit_every
        return self._same_window(plan, refits, stop) & (old_age == periods - refits)


def _by_window(plan: ModelPlan, refits: Array, wanted: Array) -> Iterator[tuple[int, Array]]:
    windows = plan.window_at(refits)
    for window in np.unique(windows[wanted]).tolist():
        yield window, wanted & (windows == window)


def roll(
    losses: Series, plans: Sequence[ModelPlan], first: int, book: str = ""
) -> list[UpdatedForecasts]:
    """Each model from position `first` on, with nothing stored."""
    updater = ForecastUpdater(losses, first, Series.empty(), 0)
    return [updater.update(p, Forecasts(Record.empty(book, p.name)), None) for p in plans]
