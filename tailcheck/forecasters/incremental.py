"""Bring a book's forecasts up to date, computing only those whose inputs have changed."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from tailcheck.forecasters.fits import Fits, Forecasts
from tailcheck.forecasters.plan import ModelPlan
from tailcheck.forecasters.rolling import Paths, RollingForecaster
from tailcheck.numerics.waiting import doing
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


@dataclass(frozen=True)
class _Refits:
    """The fit at each of `positions`, which of them are new, and the stored ones to delete."""

    positions: Array
    fits: Fits
    to_store: Array
    outdated_dates: Array


class ForecastUpdater:
    """Updates the forecasts of one book, given its losses now and as they were stored.

    `first` and `old_first` are the positions of the book's start in its new and old losses.
    The period that is still open is forecast with the others, on blank days after the last.
    """

    def __init__(self, losses: Series, first: int, old_losses: Series, old_first: int) -> None:
        self.known, self.first, self.old_first = len(losses), first, old_first
        blank = losses.dates[-1] + ONE_DAY * np.arange(1, LONGEST_HORIZON + 1)
        self.days = np.append(losses.dates, blank)
        self.rolling = RollingForecaster(np.append(losses.values, np.zeros(len(blank))))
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
        """One model's forecasts from `since` on, reusing those in `old` that still hold."""
        signature = plan.signature()
        same_plan = old.signature == signature
        periods = self._periods(plan, since)
        dates = self.days[periods + plan.horizon - 1]
        is_stored = positions_in(old.record.dates, dates) >= 0
        stale = ~(is_stored & same_plan & self._same_inputs(plan, periods))
        refit_of_period = plan.schedule(self.first).refit_of(periods)
        refits = self._refits(plan, old, same_plan, refit_of_period, stale)

        columns = {name: old.record.on(dates, name) for name in ["loss", *plan.figures]}
        columns["status"] = np.full(len(periods), None)
        for window, rows in _by_window(plan, refit_of_period, stale):
            fits = refits.fits[np.isin(refits.positions, refit_of_period[rows])]
            fresh = self._forecast(plan, window, periods[rows], fits)
            for name, values in columns.items():
                values[rows] = fresh[name]

        complete = {name: values[:-1] for name, values in columns.items()}
        status = complete.pop("status")
        record = Record(old.record.book, plan.name, dates[:-1], complete)
        fit_dates = self.days[refits.positions[refits.to_store]]
        return UpdatedForecasts(
            Forecasts(record, signature, fit_dates, refits.fits[refits.to_store]),
            status,
            refits.outdated_dates,
            NextForecast.of(plan.name, self.days[periods[-1] - 1], columns),
        )

    def _periods(self, plan: ModelPlan, since: np.datetime64 | None) -> Array:
        """The complete periods that end on or after `since`, and then the open one."""
        periods = plan.schedule(self.first).periods(self.known + plan.horizon)
        if since is None:
            return periods
        ends_in_range = self.days[periods + plan.horizon - 1] >= since
        return periods[ends_in_range | (periods == periods[-1])]

    def _refits(
        self, plan: ModelPlan, old: Forecasts, same_plan: bool, refit_of_period: Array, stale: Array
    ) -> _Refits:
        """Get the fits that the stale periods need: from `old` if they still hold, else anew."""
        positions = np.unique(refit_of_period)
        needed = np.isin(positions, refit_of_period[stale])
        # A fit that serves only the open period has no date yet to be stored under.
        storable = np.isin(positions, refit_of_period[:-1])
        old_row = positions_in(old.fit_dates, self.days[positions])
        still_holds = storable & (old_row >= 0) & same_plan & self._same_fit(plan, positions)
        restored = needed & still_holds & plan.model.restorable
        fitted = needed & ~restored
        fits = self._fit(plan, positions, fitted)
        return _Refits(
            positions,
            fits.updated(restored, old.fits[old_row[restored]].without_empty()),
            to_store=fitted & storable & plan.model.is_fitted,
            outdated_dates=np.delete(old.fit_dates, old_row[still_holds & ~fitted]),
        )

    def _fit(self, plan: ModelPlan, refits: Array, wanted: Array) -> Fits:
        """A row for each refit, which is blank unless it is `wanted`."""
        fits = Fits.of(len(refits), "none")
        for window, rows in _by_window(plan, refits, wanted):
            schedule = plan.schedule(self.first, window)
            fits = fits.updated(rows, self.rolling.fit(plan.model, schedule, refits[rows]))
        return fits

    def _forecast(
        self, plan: ModelPlan, window: int, periods: Array, fits: Fits
    ) -> dict[str, Array]:
        # The stream follows from the period's eve, which is known before its last day is.
        keys = (self.days[periods - 1].astype(int) + plan.horizon) % 2**32
        schedule, paths = plan.schedule(self.first, window), Paths(plan.paths, plan.seed, keys)
        return self.rolling.forecast(plan.model, schedule, periods, fits, paths, plan.figures)

    def _same_window(self, plan: ModelPlan, start: Array, stop: Array) -> Array:
        """Whether the window before each `start`, and the days up to `stop`, are as they were."""
        window = plan.window_at(start)
        same_length = plan.window_at(self.old_position[start - 1] + 1) == window
        return same_length & self._unchanged(start - window, stop)

    def _same_fit(self, plan: ModelPlan, refits: Array) -> Array:
        """Whether each refit has the window that it had, and still falls on the day after it."""
        follows_window = self._breaks[refits - 1] == self._breaks[refits]
        return self._same_window(plan, refits, refits) & follows_window

    def _same_inputs(self, plan: ModelPlan, periods: Array) -> Array:
        """Whether each period's loss, and every loss that its forecast reads, is as it was."""
        stop = periods + plan.horizon
        if plan.model.moves_daily:
            return self._same_window(plan, periods, stop)
        refits = plan.schedule(self.first).refit_of(periods)
        old_age = (self.old_position[periods] - self.old_first) % plan.refit_every
        return self._same_window(plan, refits, stop) & (old_age == periods - refits)


def _by_window(plan: ModelPlan, refits: Array, wanted: Array) -> Iterator[tuple[int, Array]]:
    """Each length of window among the `wanted` refits, with the mask of those that have it."""
    windows = plan.window_at(refits)
    for window in np.unique(windows[wanted]).tolist():
        yield window, wanted & (windows == window)


@doing("Forecasting")
def roll(
    losses: Series, plans: Sequence[ModelPlan], first: int, book: str = ""
) -> list[UpdatedForecasts]:
    """Each model from position `first` on, with nothing stored."""
    updater = ForecastUpdater(losses, first, Series.empty(), 0)
    return [updater.update(p, Forecasts(Record.empty(book, p.name)), None) for p in plans]
