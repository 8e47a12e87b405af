"""Daily backtesting of Value-at-Risk and Expected Shortfall models.

    results = tailcheck.check("desks.csv")
    results.verdicts

These names are the whole Python API. The modules behind them may change.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from tailcheck.errors import InputError, TailcheckError
from tailcheck.settings.version import __version__

if TYPE_CHECKING:
    from tailcheck.api.backtesting import backtest, compare
    from tailcheck.api.checking import check, open_project
    from tailcheck.api.forecasting import forecast, tail
    from tailcheck.api.funds import forecast_holdings
    from tailcheck.results.results import Results

__all__ = [
    "InputError", "Results", "TailcheckError", "__version__",
    "backtest", "check", "compare", "forecast", "forecast_holdings", "open_project", "tail",
]  # fmt: skip

_MODULES = {
    "Results": "results.results",
    "backtest": "api.backtesting",
    "check": "api.checking",
    "compare": "api.backtesting",
    "forecast": "api.forecasting",
    "forecast_holdings": "api.funds",
    "open_project": "api.checking",
    "tail": "api.forecasting",
}


def __getattr__(name: str) -> Any:
    """Loaded on first use, so that the command line starts without pandas."""
    if name not in _MODULES:
        raise AttributeError(f"module 'tailcheck' has no attribute {name!r}")
    return getattr(import_module(f"tailcheck.{_MODULES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
