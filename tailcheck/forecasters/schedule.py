"""Which losses each forecast sees."""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from tailcheck.records import Array


@dataclass(frozen=True)
class RefitSchedule:
    """When a model is refitted, and which periods each fit serves.

    Refits and periods are both counted from `first`, the position of the book's first loss. A
    period is named by the position of its first day.
    """

    first: int
    window: int
    refit_every: int
    horizon: int = 1

    def periods(self, days: int) -> Array:
        """The periods that are complete among `days` losses; they do not overlap."""
        return np.arange(self.first, days - self.horizon + 1, self.horizon)

    def refit_of(self, periods: Array) -> Array:
        return periods - (periods - self.first) % self.refit_every

    def totals(self, losses: Array, periods: Array) -> Array:
        return losses[periods[:, None] + np.arange(self.horizon)].sum(axis=1)

    def segments(self, losses: Array, refits: Array) -> Array:
        """Each refit's window and the days it serves; days not yet seen are zero."""
        padded = np.concatenate([losses, np.zeros(self.refit_every)])
        return sliding_window_view(padded, self.window + self.refit_every)[refits - self.window]
