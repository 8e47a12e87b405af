"""How often the product's tests reject, under their own ids or the names in the papers' tables."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from tailcheck.backtests.nulls.calibration import run_tests
from tailcheck.backtests.nulls.simulation import Nulls, NullStore
from tailcheck.backtests.outcome import Backtest
from tailcheck.backtests.registry import VERDICT, catalogue, require_known
from tailcheck.backtests.samples import Samples
from tailcheck.backtests.settings import BacktestSettings
from tailcheck.backtests.verdict import verdict_test
from tailcheck.errors import InputError
from tailcheck.records import Array
from tailcheck.rules.regimes import FRTB_RULES

# Lok weights the PIT on [0.975, 1] by exp(k (u - 0.975)); the window is 0.025 wide.
LOK_KERNELS: dict[str, dict[str, Any]] = {
    "spectral_uniform": {"kind": "beta", "a": 1, "b": 1},
    "spectral_linear": {"kind": "beta", "a": 2, "b": 1},
    "spectral_exp100": {"kind": "exponential", "rate": 2.5},
    "spectral_exp200": {"kind": "exponential", "rate": 5.0},
}


def _settings(name: str) -> dict[str, Any]:
    if match := re.fullmatch(r"(wald|score|lrt)_(one|two)_(\d+)", name):
        family, sides, tag = match.groups()
        # The papers' one-sided likelihood ratio test is the traffic light.
        own = {"one": "basel", "two": "kupiec"}[sides] if family == "lrt" else family
        return {"tests": [f"{own}_{tag}"], "alternative": "greater" if sides == "one" else None}
    if name in LOK_KERNELS:
        kernels = {name.removeprefix("spectral_"): [LOK_KERNELS[name]]}
        return {"tests": [name], "spectral_window": (0.975, 1.0), "kernels": kernels}
    return {"tests": [name]}


class RejectionRule:
    """Rejects on the textbook p-value, as the papers do, or on `p_finite`, as the lights do."""

    def __init__(
        self, names: Sequence[str], significance: float, finite: bool, store: NullStore | None
    ) -> None:
        self.significance, self.finite = significance, finite
        self._tests = {name: self._resolved(name, store) for name in names}
        self.needs_figures = any("es_975" in test.columns for test, _ in self._tests.values())

    def _resolved(self, name: str, store: NullStore | None) -> tuple[Backtest, Nulls]:
        if name in FRTB_RULES:
            raise InputError(f"{name} is a rule and has no p-value; use basel_99 for the zone")
        settings = BacktestSettings.model_validate(_settings(name))
        require_known(settings)
        assert settings.tests
        nulls, [own] = Nulls(settings, store), settings.tests
        test = verdict_test(["pit"], nulls) if own == VERDICT else catalogue(settings, ["pit"])[own]
        assert test is not None
        return test, nulls

    def rejections(self, columns: Mapping[str, Array], names: Sequence[str]) -> dict[str, Array]:
        """For each test and replication. A test that cannot be computed does not reject."""
        by_needs: dict[tuple[str, ...], Samples] = {}
        found = {}
        for name in names:
            test, nulls = self._tests[name]
            if test.columns not in by_needs:
                by_needs[test.columns] = Samples({key: columns[key] for key in test.columns})
            samples = by_needs[test.columns]
            p_value = (
                run_tests([test], samples, nulls)[0].p_finite
                if self.finite
                else test(samples).p_value
            )
            found[name] = np.asarray(p_value) <= self.significance
        return found
