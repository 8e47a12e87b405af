"""Daily backtesting of Value-at-Risk and Expected Shortfall models.

These names are the whole Python API. The modules behind them may change.
"""

from typing import TYPE_CHECKING, Any

from tailcheck.errors import InputError, TailcheckError
from tailcheck.settings.version import __version__

if TYPE_CHECKING:
    from tailcheck.api import backtest, compare, forecast, tail

__all__ = ["InputError", "TailcheckError", "__version__", "backtest", "compare", "forecast", "tail"]


def __getattr__(name: str) -> Any:
    """Loaded on first use, so that the command line starts without pandas."""
    if name not in __all__:
        raise AttributeError(f"module 'tailcheck' has no attribute {name!r}")
    from tailcheck import api

    return getattr(api, name)


def __dir__() -> list[str]:
    return __all__
