"""A forecaster from the user's own package: a function from a window to a distribution."""

import inspect
import pkgutil
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from tailcheck.errors import InputError, one_line
from tailcheck.forecasters.distributions import Distribution
from tailcheck.forecasters.estimators import Estimator
from tailcheck.forecasters.fingerprint import fingerprint
from tailcheck.forecasters.fits import Fits
from tailcheck.forecasters.model import Days, Forecaster
from tailcheck.records import Array

PROBES = np.array([0.5, 0.975, 0.99])


class Plugin(Forecaster):
    """`function(window, **options)` returns an object with SciPy's `cdf` and `ppf`."""

    restorable = False
    function: Callable[..., Any]
    options: dict[str, Any]
    fingerprint: str

    @property
    def is_fitted(self) -> bool:
        return True

    def signature(self) -> str:
        """An edit of the user's code recomputes its forecasts, like a change of an option."""
        return self.fingerprint

    def fit(self, windows: Array, shared: Callable[[Estimator], Fits]) -> Fits:
        fitted = np.full(len(windows), None)
        fits = Fits.of(len(windows), "plugin", distribution=fitted)
        for row, window in enumerate(windows):
            try:
                fitted[row] = self._checked(window)
            except Exception as error:  # the user's code may fail in any way
                fits = fits.failed(np.arange(len(windows)) == row, one_line(error))
        return fits

    def _checked(self, window: Array) -> Any:
        distribution = self.function(window.copy(), **self.options)
        quantiles = np.asarray(distribution.ppf(PROBES), dtype=float)
        if not (np.isfinite(quantiles).all() and (np.diff(quantiles) >= 0).all()):
            raise ValueError("its quantiles are not finite and rising")
        if not np.allclose(distribution.cdf(quantiles), PROBES, rtol=0, atol=1e-6):
            raise ValueError("its cdf does not invert its ppf")
        return distribution

    def innovations(self, days: Days) -> Distribution:
        return _Supplied(days.fits.columns["distribution"], days.segment)


@dataclass(frozen=True)
class _Supplied:
    fitted: Array
    segment: Array

    def _apply(self, method: Callable[[Any, Array], Array], argument: Array) -> Array:
        shape = np.broadcast_shapes((len(self.segment), 1), argument.shape)
        values, result = np.broadcast_to(argument, shape), np.empty(shape)
        for index in np.unique(self.segment):
            rows = self.segment == index
            result[rows] = method(self.fitted[index], values[rows])
        return result

    def cdf(self, x: Array) -> Array:
        return self._apply(lambda fitted, values: fitted.cdf(values), x)

    def quantile(self, level: Array) -> Array:
        return self._apply(lambda fitted, values: fitted.ppf(values), level)

    def shortfall(self, level: Array) -> Array:
        return self._apply(lambda fitted, _: _integrate_tail(fitted, level.item()), level)


def _integrate_tail(fitted: Any, level: float) -> Array:
    """The mean quantile above `level`; beyond 1 - 1e-10 the tail is continued as a power law."""
    from scipy.integrate import tanhsinh  # slow to import, and most runs have no use for it

    edge = 1e-10
    near, middle, far = fitted.ppf(1 - edge * np.array([1e4, 1e2, 1.0]))
    xi = np.log((far - middle) / (middle - near)) / np.log(100) if far > middle > near else 0.0
    if xi > 0.999:
        return np.array(np.inf)

    def weighted(log_share: Array) -> Array:
        return fitted.ppf(1 - np.exp(log_share)) * np.exp(log_share)

    body = tanhsinh(weighted, np.log(edge), np.log1p(-level), rtol=1e-9).integral
    return (body + edge * far / (1 - max(xi, 0.0))) / (1 - level)


def name_of(model: str | Callable[..., Any]) -> str:
    """What a model is called in results: its id, or the name of the function or of its class."""
    if isinstance(model, str):
        return model
    if isinstance(model, partial):
        return name_of(model.func)
    return getattr(model, "__name__", type(model).__name__)


def load_plugin(model: str | Callable[..., Any], options: dict[str, Any]) -> Plugin:
    """The user's forecaster, given as a callable or by its name, `package.module:function`."""
    name = model if isinstance(model, str) else None
    try:
        function = pkgutil.resolve_name(model) if isinstance(model, str) else model
        inspect.signature(function).bind(np.empty(0), **options)
    except Exception as error:  # importing runs the user's code
        remedy = "install its package, name it as 'package.module:function'"
        if name is None:
            remedy = "give a function whose first argument is the window of losses,"
        raise InputError(
            f"model {name_of(model)!r} cannot be used ({one_line(error)}); {remedy} "
            "and check its options"
        ) from None
    return Plugin(
        function=function, options=options, fingerprint=fingerprint(function, options, name)
    )
