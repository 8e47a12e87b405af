"""The kernels of the spectral tests in use, as curves over the tail of the PIT."""

from typing import Any

import numpy as np

from tailcheck.backtests.registry import VERDICT
from tailcheck.backtests.settings import BacktestSettings
from tailcheck.backtests.statistics.kernels import (
    SHAPE_KERNELS,
    TIMING_KERNELS,
    KernelSet,
    standard_kernels,
)

POINTS, BINS = 40, 30
# Twelve curves at once would hide each other, so these wait in the legend.
FOLDED = ("pearson3", "zln", "ze", "za", "zexp", "zll")


def _in_use(settings: BacktestSettings) -> dict[str, KernelSet]:
    window, tests = settings.spectral_window, settings.tests
    sets = {
        name: KernelSet(members, window)
        for name, members in {**standard_kernels(window), **settings.kernels}.items()
        if (not tests or {f"spectral_{name}", f"md_{name}"} & set(tests))
        and not (name == "pns" and window[1] == 1)
    }
    if not tests or VERDICT in tests:
        sets |= {"verdict's shape": SHAPE_KERNELS, "verdict's timing": TIMING_KERNELS}
    return sets


def kernel_curves(settings: BacktestSettings) -> dict[str, Any] | None:
    """Each kernel scaled to reach 1, and the edges of a histogram that covers them all."""
    sets = _in_use(settings)
    curves: dict[tuple[float, ...], dict[str, Any]] = {}
    if not sets:
        return None
    lowest = min(kernels.breaks[0] for kernels in sets.values())
    start = round(1 - 1.2 * (1 - lowest), 10)
    for name, kernels in sets.items():
        breaks = np.array(kernels.breaks)
        inside = np.linspace(*kernels.window, POINTS)
        pits = np.unique(np.concatenate([[start], breaks - 1e-7, breaks, inside]).round(7))
        for number, values in enumerate(kernels(pits), 1):
            shape = tuple((values / np.abs(values).max()).round(3).tolist())
            curve = curves.setdefault(
                shape, {"x": pits.tolist(), "y": shape, "names": [], "folded": True}
            )
            curve["names"].append(f"{name} {number}" if len(kernels.kernels) > 1 else name)
            curve["folded"] &= name in FOLDED and not settings.tests
    return {
        "edges": np.linspace(start, 1, BINS + 1).round(10).tolist(),
        "curves": [*curves.values()],
    }
