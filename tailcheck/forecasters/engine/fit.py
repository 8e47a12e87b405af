"""The engine's entry point: bounds, starting points and threads."""

from typing import Literal

import numpy as np

from tailcheck.forecasters.engine.likelihood import LANES
from tailcheck.forecasters.engine.search import CONVERGED, LOGLIK, RESULT_SIZE, search
from tailcheck.numerics.parallel import cores, thread_map
from tailcheck.records import Array

Dynamics = Literal["constant", "arch", "garch"]

# The same bounds as arch, on windows of unit variance.
NU_BOUNDS = (2.05, 500.0)
OMEGA_BOUNDS = (1e-8, 10.0)
START_NU = 8.0

# (alpha, beta). The likelihood often has separate peaks at high, medium and no persistence.
STARTS: dict[Dynamics, list[tuple[float, float]]] = {
    "constant": [(0.0, 0.0)],
    "arch": [(0.1, 0.0), (0.6, 0.0)],
    "garch": [(0.1, 0.8), (0.0, 0.999), (0.1, 0.1), (0.02, 0.965)],
}


def fit_standardised(windows: Array, dynamics: Dynamics, student: bool) -> dict[str, Array]:
    """Parameters, `loglik` and `converged` for each row of zero mean and unit variance."""
    starts = np.array([[0, 1 - a - b, a, b / (1 - a), 1 / START_NU] for a, b in STARTS[dynamics]])
    lowest, highest = (1 / NU_BOUNDS[1], 1 / NU_BOUNDS[0]) if student else (1 / START_NU,) * 2
    box = np.array(
        [
            [-10, OMEGA_BOUNDS[0], 0, 0, lowest],
            [10, OMEGA_BOUNDS[1], dynamics != "constant", dynamics == "garch", highest],
        ]
    )
    windows = np.ascontiguousarray(windows, dtype=float)
    results = np.zeros((len(windows), RESULT_SIZE))
    results[:, :LOGLIK], results[:, LOGLIK] = starts[0], -np.inf
    size = max(-(-len(windows) // cores()), 4 * LANES)
    parts = [slice(first, first + size) for first in range(0, len(windows), size)]
    list(thread_map(lambda part: search(windows[part], starts, box, student, results[part]), parts))
    mu, omega, alpha, share, inverse_nu = results[:, :LOGLIK].T
    fitted = {"mu": mu, "omega": omega, "alpha": alpha, "beta": (1 - alpha) * share}
    if student:
        fitted["nu"] = 1 / inverse_nu
    return fitted | {"loglik": results[:, LOGLIK], "converged": results[:, CONVERGED] == 1}
