"""Fits through the arch package: a second try where the engine fails."""

import warnings
from threading import Lock
from typing import Any

import numpy as np

from tailcheck.forecasters.engine.fit import Innovations
from tailcheck.forecasters.fits import Fits
from tailcheck.records import Array

# (alpha, gamma, beta), tried after arch's own start.
GJR_STARTS = ((0.01, 0.02, 0.97), (0.05, 0.2, 0.5))
SHAPE_STARTS = {"normal": [], "t": [8.0], "skewt": [8.0, 0.0]}

# The warning filters are global, and arch holds the GIL anyway.
_one_at_a_time = Lock()


def fit_with_arch(windows: Array, innovations: Innovations, p: int, o: int, q: int) -> Fits:
    """Fit standardised windows. The orders are arch's: shocks, asymmetry, lagged variance."""
    with _one_at_a_time, warnings.catch_warnings():
        warnings.simplefilter("ignore")
        rows = [_fit_window(window, innovations, p, o, q) for window in windows]
    names = dict.fromkeys(["mu", "omega", "loglik", *(name for row in rows for name in row)])
    values = {name: np.array([row.get(name, np.nan) for row in rows]) for name in names}
    failed = np.array([not row for row in rows])
    return Fits.of(len(rows), "arch", **values).failed(failed, "the fit did not converge")


def _fit_window(
    window: Array, innovations: Innovations, p: int, o: int, q: int
) -> dict[str, float]:
    from arch import arch_model  # two seconds to import, and most runs never need it

    volatility: Any = "GARCH" if p else "Constant"
    # arch's asymmetry reacts to negative values, so it is given returns.
    model = arch_model(-window, vol=volatility, p=p, o=o, q=q, dist=innovations, rescale=False)
    starts: list[Any] = [None]
    if o:
        shape = SHAPE_STARTS[innovations]
        starts += [np.array([0, 1 - a - g / 2 - b, a, g, b, *shape]) for a, g, b in GJR_STARTS]
    results = [
        model.fit(disp="off", backcast=1.0, starting_values=start, show_warning=False)
        for start in starts
    ]
    converged = [r for r in results if r.convergence_flag == 0 and np.isfinite(r.loglikelihood)]
    if not converged:
        return {}
    best = max(converged, key=lambda result: result.loglikelihood)
    found = {name.removesuffix("[1]"): value for name, value in best.params.items()}
    for theirs, ours in (("eta", "nu"), ("sigma2", "omega")):
        if theirs in found:
            found[ours] = found.pop(theirs)
    if "lambda" in found:
        # Hansen's skew t is Fernandez and Steel's in other terms; the sign turns with the data.
        asymmetry = np.clip(found.pop("lambda"), -0.999, 0.999)
        found["skew"] = np.sqrt((1 - asymmetry) / (1 + asymmetry))
    if o:
        # The optimiser may overstep alpha + gamma >= 0 slightly, and a variance could go negative.
        found["gamma"] = max(found["gamma"], -found["alpha"])
    return found | {"mu": -found["mu"], "loglik": best.loglikelihood}
