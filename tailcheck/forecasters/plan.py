"""A model with everything that decides its forecasts."""

import hashlib
from dataclasses import dataclass

import numpy as np

from tailcheck.forecasters.model import Forecaster
from tailcheck.forecasters.rolling import VAR_LEVELS, figure_names
from tailcheck.forecasters.schedule import RefitSchedule
from tailcheck.records import Array


@dataclass(frozen=True)
class ModelPlan:
    """A named model with its window, refit interval, horizon and simulation settings.

    `levels` are those at which VaR and ES are wanted beside the usual ones.
    """

    name: str
    model: Forecaster
    window: int
    refit_every: int
    horizon: int = 1
    paths: int = 10_000
    seed: int = 0
    levels: tuple[float, ...] = ()
    expectiles: tuple[float, ...] = ()

    @property
    def figures(self) -> list[str]:
        return figure_names(self.levels, self.expectiles)

    def signature(self) -> str:
        """The key of stored forecasts: a digest that changes whenever they would."""
        interval = 1 if self.model.moves_daily else self.refit_every
        simulation = (self.horizon, self.paths, self.seed, "eve") if self.horizon > 1 else None
        # Format version 1 wrote the first revision as "0.1.0".
        revision = "0.1.0" if self.model.revision == 1 else self.model.revision
        text = f"{revision} {self.model.signature()} {self.window} {interval} {simulation}"
        if self.levels:
            text += f" {sorted(self.levels)}"
        if self.expectiles:
            text += f" expectiles {sorted(self.expectiles)}"
        return hashlib.sha256(text.encode()).hexdigest()[:16]

    @property
    def resolution(self) -> int:
        """The number of values that the PIT is a rank among; 0 if it is continuous."""
        if self.horizon > 1:
            return self.paths
        return self.window if self.model.is_empirical else 0

    def window_warning(self) -> str | None:
        level = max(*VAR_LEVELS, *self.levels)
        needed = round(1 / (1 - level))
        if not self.model.is_empirical or self.window >= needed:
            return None
        return (
            f"a window of {self.window} days is too short for {self.name} at {100 * level:g}%, "
            f"as it holds no loss that rare; give at least {needed}"
        )

    def window_at(self, positions: Array) -> Array:
        """The longest of the model's windows that the days before each position can fill."""
        windows = np.array(self.model.windows(self.window))
        return windows[np.maximum(np.searchsorted(windows, positions, "right") - 1, 0)]

    def schedule(self, first: int, window: int | None = None) -> RefitSchedule:
        return RefitSchedule(first, window or self.window, self.refit_every, self.horizon)
