"""The engine's entry point: bounds, starting points and threads."""

from functools import cache
from typing import Literal

import numpy as np

from tailcheck.forecasters.engine.lanes import LANES
from tailcheck.forecasters.engine.layout import NORMAL, SKEWED, STUDENT
from tailcheck.forecasters.engine.search import CONVERGED, LOGLIK, PASSES, RESULT_SIZE, search
from tailcheck.numerics.parallel import cores, thread_map
from tailcheck.numerics.waiting import doing
from tailcheck.records import Array

Dynamics = Literal["constant", "arch", "garch", "gjr"]
Innovations = Literal["normal", "t", "skewt"]

DENSITIES = {"normal": NORMAL, "t": STUDENT, "skewt": SKEWED}

# The same bounds as arch, on windows of unit variance.
NU_BOUNDS = (2.05, 500.0)
HIGHEST_SKEWED_NU = 300.0
OMEGA_BOUNDS = (1e-8, 10.0)
HIGHEST_LAMBDA = 0.999
START_NU = 8.0

# (alpha, gamma, beta). The likelihood often has separate peaks at high, medium and no persistence.
STARTS: dict[Dynamics, list[tuple[float, float, float]]] = {
    "constant": [(0.0, 0.0, 0.0)],
    "arch": [(0.1, 0.0, 0.0), (0.6, 0.0, 0.0)],
    "garch": [(0.1, 0.0, 0.8), (0.0, 0.0, 0.999), (0.1, 0.0, 0.1), (0.02, 0.0, 0.965)],
    "gjr": [(0.05, 0.1, 0.8), (0.0, 0.0, 0.999), (0.1, 0.0, 0.1), (0.01, 0.02, 0.965)],
}


@doing("Fitting the models, which are compiled on their first use")
def fit_standardised(
    windows: Array, dynamics: Dynamics, innovations: Innovations
) -> dict[str, Array]:
    """Parameters, `loglik`, `converged` and `passes` for each standardised row."""
    asymmetric, density = dynamics == "gjr", DENSITIES[innovations]
    if density == SKEWED and not asymmetric:
        raise ValueError("the engine has the skew t with GJR only")
    starts, box = _starts(dynamics), _box(dynamics, innovations)
    windows = np.ascontiguousarray(windows, dtype=float)
    results = np.zeros((len(windows), RESULT_SIZE))
    results[:, :LOGLIK], results[:, LOGLIK] = starts[0], -np.inf

    def fit(part: slice) -> None:
        search(windows[part], starts, box, density, asymmetric, results[part])

    size = max(-(-len(windows) // cores()), 8 * LANES)
    list(thread_map(fit, [slice(first, first + size) for first in range(0, len(windows), size)]))
    mu, omega, alpha, share, inverse_nu, loss, asymmetry = results[:, :LOGLIK].T
    fitted = {"mu": mu, "omega": omega, "alpha": alpha, "beta": (1 - alpha) * share}
    if asymmetric:
        fitted["gamma"] = (2 - alpha) * loss - alpha
        fitted["beta"] = (1 - alpha / 2) * (1 - loss) * share
    if density != NORMAL:
        fitted["nu"] = 1 / inverse_nu
    if density == SKEWED:
        # Hansen's skew t is Fernandez and Steel's in other terms.
        fitted["skew"] = np.sqrt((1 + asymmetry) / (1 - asymmetry))
    outcome = {"converged": results[:, CONVERGED] == 1, "passes": results[:, PASSES]}
    return fitted | {"loglik": results[:, LOGLIK]} | outcome


@cache
def _starts(dynamics: Dynamics) -> Array:
    rows = []
    for alpha, gamma, beta in STARTS[dynamics]:
        room = 1 - alpha - gamma / 2
        loss = (alpha + gamma) / (2 - alpha) if dynamics == "gjr" else 0.0
        rows.append([0, room - beta, alpha, beta / room, 1 / START_NU, loss, 0])
    return np.array(rows)


@cache
def _box(dynamics: Dynamics, innovations: Innovations) -> Array:
    """Lower and upper bounds of the coordinates, up to the last one that is free."""
    highest_nu = HIGHEST_SKEWED_NU if innovations == "skewt" else NU_BOUNDS[1]
    bounds = [
        (-10, 10),
        OMEGA_BOUNDS,
        (0, dynamics != "constant"),
        (0, dynamics in ("garch", "gjr")),
        (1 / START_NU,) * 2 if innovations == "normal" else (1 / highest_nu, 1 / NU_BOUNDS[0]),
        (0, dynamics == "gjr"),
        (-HIGHEST_LAMBDA, HIGHEST_LAMBDA) if innovations == "skewt" else (0, 0),
    ]
    while bounds[-1][0] == bounds[-1][1]:
        bounds.pop()
    return np.array(bounds, dtype=float).T.copy()
