"""Model ids."""

from collections.abc import Callable
from typing import Any

from tailcheck.errors import InputError, suggest
from tailcheck.forecasters import auto, extreme, historical, parametric, weighted
from tailcheck.forecasters.model import Forecaster
from tailcheck.forecasters.plugin import load_plugin
from tailcheck.settings.validation import validate

MODELS: dict[str, type[Forecaster]] = {
    "hs": historical.Historical,
    "age-hs": weighted.AgeWeighted,
    "vol-hs": weighted.VolatilityWeighted,
    "garch-norm": parametric.GarchNormal,
    "garch-t": parametric.GarchStudent,
    "garch-hs": historical.GarchHistorical,
    "garch-evt": extreme.GarchPareto,
    "arch-norm": parametric.ArchNormal,
    "arch-t": parametric.ArchStudent,
    "normal": parametric.Gaussian,
    "student-t": parametric.Student,
    "skew-t": parametric.Skewed,
    "ewma": parametric.Ewma,
    "hybrid": extreme.SelfCalibrating,
    "gjr-t": parametric.GjrStudent,
    "gjr-skew-t": parametric.GjrSkewed,
    "gjr-evt": extreme.GjrPareto,
    "auto": auto.Auto,
}


def require_known_model(name: str) -> None:
    if name not in MODELS and ":" not in name:
        raise InputError(f"unknown model {name!r}; {suggest(name, MODELS)}")


def forecaster(model: str | Callable[..., Any], options: dict[str, Any]) -> Forecaster:
    """A built-in model by its id, or the user's own as a callable or `package.module:function`."""
    if not isinstance(model, str) or ":" in model:
        return load_plugin(model, options)
    require_known_model(model)
    return validate(MODELS[model], options, f"options of {model}")
