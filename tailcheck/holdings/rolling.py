"""Run a model on each evening's scenario losses."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from tailcheck.forecasters.fits import Fits
from tailcheck.forecasters.plan import ModelPlan
from tailcheck.forecasters.windows import Windows
from tailcheck.records import Array

VALUES_AT_ONCE = 1_000_000


@dataclass(frozen=True)
class Batch:
    """Some `rows` of one length of window, with their fits.

    Each window has been divided by its `scale`, to the size of the one that its fit was made on.
    """

    rows: Array
    windows: Windows
    fits: Fits
    scale: Array


@dataclass(frozen=True)
class Scenarios:
    """A row for each evening: its scenario losses, the oldest first, and then the next day's loss.

    Only the latest `available` of a row's scenarios are true moves.
    """

    losses: Array
    available: Array

    @cached_property
    def sizes(self) -> Array:
        """A measure of each row, against which rounding is judged."""
        return np.sqrt(np.einsum("ij,ij->i", self.losses, self.losses))

    @cached_property
    def fingerprints(self) -> Array:
        """A number for each row that changes with any of its losses, as their sum need not."""
        weights = np.sin(np.arange(self.losses.shape[1], 0, -1) ** 2.0)
        return self.losses @ weights + self.sizes * np.minimum(self.available, len(weights))

    def refit_of(self, plan: ModelPlan) -> Array:
        """The row whose fit serves each row."""
        rows = np.arange(len(self.losses))
        if not plan.model.is_fitted or plan.refit_every == 1:
            return rows
        refits = rows - rows % plan.refit_every
        is_alike = plan.window_at(self.available[refits]) == plan.window_at(self.available)
        is_usable = (self.available[refits] >= plan.window) & self.losses[
            refits, -plan.window - 1 : -1
        ].any(axis=1)
        return np.where(is_alike & is_usable, refits, rows)

    def batches(self, plan: ModelPlan, wanted: Array) -> Iterator[Batch]:
        """The `wanted` rows that have a window."""
        wanted = wanted & (self.available >= plan.window)
        lengths, refit_of = plan.window_at(self.available), self.refit_of(plan)
        for length in np.unique(lengths[wanted]).tolist():
            every = np.flatnonzero(wanted & (lengths == length))
            for rows in np.array_split(every, -(-len(every) * length // VALUES_AT_ONCE)):
                yield self._batch(plan, rows, refit_of[rows], length)

    def _batch(self, plan: ModelPlan, rows: Array, refits: Array, length: int) -> Batch:
        windows = Windows(self.losses[rows, -length - 1 :])
        if np.array_equal(rows, refits):
            return Batch(rows, windows, windows.fit(plan.model), np.ones(len(rows)))
        distinct, fit_of = np.unique(refits, return_inverse=True)
        fitted = Windows(self.losses[distinct, -length - 1 :])
        # The book may have grown since the fit was made.
        now, then = windows.losses[:, :-1].std(axis=1), fitted.losses[:, :-1].std(axis=1)[fit_of]
        scale = np.divide(now, then, out=np.ones(len(rows)), where=(now > 0) & (then > 0))
        scaled = Windows(windows.losses / scale[:, None])
        return Batch(rows, scaled, fitted.fit(plan.model)[fit_of], scale)


def forecast_batch(batch: Batch, plan: ModelPlan) -> dict[str, Array]:
    columns = batch.windows.forecast(plan.model, batch.fits, plan.figures)
    for name in plan.figures[1:]:
        columns[name] *= batch.scale
    return columns
