"""The parameters of the test battery: the `[backtest]` table and the keywords of `backtest()`."""

import re
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from tailcheck.backtests.outcome import Alternative
from tailcheck.backtests.statistics.kernels import (
    KernelSet,
    KernelSetting,
    null_moments,
    standard_kernels,
)
from tailcheck.backtests.statistics.spectral import Conditioning
from tailcheck.settings.validation import AnyLevel, Level, Strict

MOST_CELLS = 64


class BacktestSettings(Strict):
    tests: tuple[str, ...] | None = Field(None, min_length=1)
    levels: tuple[AnyLevel, ...] = (0.99, 0.975)
    cells: tuple[Annotated[int, Field(ge=1, le=MOST_CELLS)], ...] = (4, 8)
    tail_level: AnyLevel = 0.975
    alternative: Alternative | None = None
    spectral_window: tuple[Level, Annotated[float, Field(le=1)]] = (0.95, 0.995)
    kernels: dict[str, Annotated[tuple[KernelSetting, ...], Field(min_length=1)]] = Field({})
    lags: int = Field(4, ge=1, le=50)
    du_escanciano_lags: int = Field(5, ge=1, le=50)
    conditioning: Literal["volatility", "extremes", "exceptions", "pit"] | Conditioning = (
        "volatility"
    )
    seed: int = Field(0, ge=0)

    @model_validator(mode="after")
    def _kernels_are_usable(self) -> Self:
        if self.spectral_window[0] >= self.spectral_window[1]:
            raise ValueError("spectral_window must rise, as in [0.95, 0.995]")
        for name, kernels in self.kernels.items():
            if name in standard_kernels(self.spectral_window) or not re.fullmatch(r"\w+", name):
                raise ValueError(f"kernels: {name!r} is taken or not a plain word; rename it")
            covariance = null_moments(KernelSet(kernels, self.spectral_window))[1]
            spread = np.sqrt(np.diag(covariance))
            if np.linalg.eigvalsh(covariance / np.outer(spread, spread))[0] < 1e-9:
                raise ValueError(f"kernels: one of {name!r} follows from the others; remove it")
        return self

    @property
    def sides(self) -> Alternative:
        return self.alternative or "two-sided"

    def null_key(self) -> str | None:
        """What a simulated null depends on; None if a user's function makes that unknowable."""
        if callable(self.conditioning):
            return None
        return self.model_dump_json(exclude={"tests", "levels", "cells"})
