"""Adjusted closes from Yahoo Finance."""

import logging
from datetime import date, timedelta
from typing import Any

import numpy as np
import pandas as pd
from tenacity import Retrying, retry_if_exception, stop_after_attempt, wait_exponential

from tailcheck.errors import TailcheckError, one_line
from tailcheck.records import Series, positions_in, values_on

ATTEMPTS = 5
BACKOFF = wait_exponential(multiplier=2, max=30)
OVERLAP_CLOSES = 15
EARLIEST = date(1927, 1, 1)
# Yahoo keeps single precision, and an adjusted close wobbles in its last digit between requests.
NOISE = 1e-6


def fetch_yahoo(symbol: str, known: Series, whole: bool = False, session: Any = None) -> Series:
    """`known` brought up to date. Only an overlap is fetched, unless the history was rescaled."""
    if len(known) > OVERLAP_CLOSES and not whole:
        recent = _download(symbol, known.dates[-OVERLAP_CLOSES].item(), session)
        if _same_scale(known, recent):
            return _merged(known, recent)
    history = _download(symbol, EARLIEST, session)
    # Joining closes on two scales would make a false return, so after a dividend none is kept.
    return _merged(known, history) if _same_scale(known, history) else history


def _agrees(known: Series, fetched: Series) -> tuple[np.ndarray, np.ndarray]:
    """The stored close on each fetched day (NaN if none), and whether the two agree."""
    stored = values_on(fetched.dates, known.dates, known.values)
    return stored, np.abs(stored / fetched.values - 1) < NOISE


def _same_scale(known: Series, fetched: Series) -> bool:
    """A dividend or split changes every earlier close, and so the oldest that both have."""
    stored, agrees = _agrees(known, fetched)
    common = agrees[~np.isnan(stored)]
    return bool(len(common) and common[0])


def _merged(known: Series, fetched: Series) -> Series:
    """Days vanish from Yahoo's replies and come back, so a stored day is never dropped."""
    stored, agrees = _agrees(known, fetched)
    kept = known[positions_in(fetched.dates, known.dates) < 0]
    dates = np.concatenate([kept.dates, fetched.dates])
    values = np.concatenate([kept.values, np.where(agrees, stored, fetched.values)])
    return Series(dates, values)[np.argsort(dates)]


def _download(symbol: str, start: date, session: Any) -> Series:
    import yfinance  # slow to import, and only Yahoo factors need it
    from yfinance.data import YfData
    from yfinance.exceptions import YFRateLimitError, YFTickerMissingError

    yfinance.config.debug.hide_exceptions = False
    logging.getLogger("yfinance").setLevel(logging.CRITICAL)

    def attempt() -> Series:
        # A failed reply is cached, and would answer every retry.
        YfData.cache_get.cache_clear()
        return _finished_closes(yfinance.Ticker(symbol, session=session), start)

    retrying = Retrying(
        retry=retry_if_exception(lambda error: "404" not in str(error)[:20]),
        stop=stop_after_attempt(ATTEMPTS),
        wait=BACKOFF,
        reraise=True,
    )
    try:
        closes = retrying(attempt)
    except YFRateLimitError:
        cause, remedy = "it limits the rate of requests", "run again later"
    except (YFTickerMissingError, LookupError):
        cause, remedy = "it has no closes for the period", "check the symbol"
    except Exception as error:  # its HTTP layer raises types of its own
        cause, remedy = one_line(error)[:160], "check the symbol and the network, and run again"
    else:
        if not np.any(bad := closes.values <= 0):
            return closes
        cause = f"its close on {closes.dates[bad][0]} is {closes.values[bad][0]:g}"
        remedy = "a close must be positive, so use a corrected file as the source"
    raise TailcheckError(f"Yahoo symbol {symbol} cannot be fetched: {cause}; {remedy}")


def _finished_closes(ticker: Any, start: date) -> Series:
    bars = ticker.history(start=start.isoformat(), auto_adjust=True)["Close"].dropna()
    if bars.empty:
        raise LookupError("an empty reply")
    # The index is local midnight: in UTC a summer FX bar would fall on the day before.
    closes = Series(np.array(bars.index.date, "datetime64[D]"), bars.to_numpy(float))
    closes = closes[np.append(closes.dates[:-1] != closes.dates[1:], True)]
    now = pd.Timestamp.now(bars.index.tz)
    session = ticker.history_metadata.get("currentTradingPeriod", {}).get("regular")
    if session is None:
        return closes.until(now.date() - timedelta(days=1))
    if now < session["end"]:
        last_moment = session["end"] - pd.Timedelta(seconds=1)
        return closes.until(last_moment.date() - timedelta(days=1))
    return closes
