"""Maximum likelihood for the Fernandez-Steel skew t, on many standardised windows at once."""

import numpy as np
from scipy.special import digamma

from tailcheck.forecasters.distributions import SkewT, log_t_constant
from tailcheck.forecasters.engine.fit import NU_BOUNDS
from tailcheck.forecasters.fits import Fits
from tailcheck.numerics.newton import maximise
from tailcheck.records import Array

ROWS_AT_ONCE = 100


def fit_skew_t(windows: Array) -> Fits:
    """Scoring on (mode, log scale, 1 / nu, log skew), with the outer product as information."""
    parts = [_search(windows[i : i + ROWS_AT_ONCE]) for i in range(0, len(windows), ROWS_AT_ONCE)]
    point, loglik, converged = (np.concatenate(part) for part in zip(*parts, strict=True))
    scale, shape = np.exp(point[:, 1]), SkewT(1 / point[:, 2], np.exp(point[:, 3]))
    return Fits.of(
        len(windows),
        "newton",
        mu=point[:, 0] + scale * shape.raw_mean,
        omega=(scale * shape.raw_deviation) ** 2,
        nu=shape.nu,
        skew=shape.skew,
        loglik=loglik,
    ).failed(~converged, "the fit did not converge")


def _search(windows: Array) -> tuple[Array, Array, Array]:
    def objective(rows: Array, point: Array) -> tuple[Array, Array, Array]:
        mode, log_scale, inverse_nu, log_skew = point.T[:, :, None]
        nu, centred = 1 / inverse_nu, windows[rows] - mode
        wanted = np.where(centred < 0, np.exp(log_skew - log_scale), np.exp(-log_skew - log_scale))
        t = centred * wanted
        ratio = t * t * inverse_nu
        log_kernel = np.log1p(ratio)
        pull = (1 + inverse_nu) * t / (1 + ratio)
        spread = pull * t
        drift = digamma((nu + 1) / 2) - digamma(nu / 2) - inverse_nu
        scores = np.stack(
            [
                pull * wanted,
                spread - 1,
                (drift - log_kernel + spread * inverse_nu) * (-(nu**2) / 2),
                np.copysign(spread, t) - np.tanh(log_skew),
            ],
            axis=1,
        )
        constant = log_t_constant(nu) - log_scale - np.log(np.cosh(log_skew))
        value = windows.shape[1] * constant - (nu + 1) / 2 * log_kernel.sum(axis=1, keepdims=True)
        return value[:, 0], scores.sum(axis=2), np.vecdot(scores[:, :, None], scores[:, None])

    low, median, high = np.quantile(windows, [0.2, 0.5, 0.8], axis=1)
    start = np.tile([0.0, 0.0, 0.2, 0.0], (len(windows), 1))
    start[:, 0], start[:, 1] = median, np.log(np.maximum((high - low) / 1.84, 1e-6))
    bounds = np.array([-10, -20, 1 / NU_BOUNDS[1], -2]), np.array([10, 5, 1 / NU_BOUNDS[0], 2])
    return maximise(objective, start, bounds, tolerance=1e-7, iterations=500)
