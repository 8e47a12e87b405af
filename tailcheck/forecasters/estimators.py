"""Windows to parameters. Models that name the same estimator share its fits."""

from collections.abc import Callable
from functools import partial

import numpy as np

from tailcheck.forecasters.arch_fit import fit_with_arch
from tailcheck.forecasters.engine.fit import NU_BOUNDS, Dynamics, Innovations, fit_standardised
from tailcheck.forecasters.fits import Fits, on_standardised
from tailcheck.forecasters.skew_t_fit import fit_skew_t
from tailcheck.forecasters.volatility import deviations, dynamics
from tailcheck.records import Array

Estimator = Callable[[Array], Fits]

# A run of equal losses lets the fitted variance fall to its floor, far below this share.
COLLAPSED_VARIANCE = 1e-6


def _estimator(estimate: Estimator) -> Estimator:
    return lambda windows: on_standardised(windows, lambda unit: _checked(estimate(unit), unit))


def _checked(fits: Fits, windows: Array) -> Fits:
    lowest = deviations(windows, windows.shape[1], dynamics(fits.columns, len(fits))).min(axis=1)
    fits = fits.failed(~(lowest**2 > COLLAPSED_VARIANCE), "the fitted variance collapses to zero")
    if "nu" not in fits.columns:
        return fits
    note = f"the degrees of freedom are at their bound of {NU_BOUNDS[0]}: the tail may be heavier"
    return fits.suspect(fits.columns["nu"] < NU_BOUNDS[0] + 1e-6, note)


def _compiled(windows: Array, kind: Dynamics, innovations: Innovations) -> Fits:
    fitted = fit_standardised(windows, kind, innovations)
    failed, _ = ~fitted.pop("converged"), fitted.pop("passes")
    fits = Fits.of(len(windows), "numba", **fitted)
    if failed.any():
        p, o, q = int(kind != "constant"), int(kind == "gjr"), int(kind in ("garch", "gjr"))
        second_try = fit_with_arch(windows[failed], innovations, p, o, q)
        zeros = {name: np.zeros(len(second_try)) for name in ("alpha", "beta")}
        fits = fits.updated(failed, Fits(zeros | second_try.columns))
    return fits


def _moments(windows: Array) -> Fits:
    rows, days = windows.shape
    loglik = np.full(rows, -days / 2 * (np.log(2 * np.pi) + 1))
    return Fits.of(rows, "moments", mu=np.zeros(rows), omega=np.ones(rows), loglik=loglik)


normal = _estimator(_moments)
student_t = _estimator(partial(_compiled, kind="constant", innovations="t"))
skew_t = _estimator(fit_skew_t)
arch_normal = _estimator(partial(_compiled, kind="arch", innovations="normal"))
arch_t = _estimator(partial(_compiled, kind="arch", innovations="t"))
garch_normal = _estimator(partial(_compiled, kind="garch", innovations="normal"))
garch_t = _estimator(partial(_compiled, kind="garch", innovations="t"))
gjr_normal = _estimator(partial(_compiled, kind="gjr", innovations="normal"))
gjr_t = _estimator(partial(_compiled, kind="gjr", innovations="t"))
gjr_skew_t = _estimator(partial(_compiled, kind="gjr", innovations="skewt"))
