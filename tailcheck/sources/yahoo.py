"""Adjusted closes from Yahoo Finance."""

import logging
from datetime import date, timedelta
from http import HTTPStatus
from typing import Any

import numpy as np
import pandas as pd
from tenacity import Retrying, retry_if_exception, stop_after_attempt, wait_exponential

from tailcheck.errors import TailcheckError, one_line
from tailcheck.records import Series, positions_in, values_on
from tailcheck.sources.currency_bars import day_ends

ATTEMPTS = 5
BACKOFF = wait_exponential(multiplier=2, max=30)
OVERLAP_CLOSES = 15
# Yahoo is reported to refuse a range of more than a hundred years.
LONGEST_RANGE = timedelta(days=99 * 365)
# Yahoo keeps single precision, and an adjusted close wobbles in its last digit between requests.
NOISE = 1e-6
# A history may take the stored one's place if it lacks no more of its days than this share.
VANISHING_SHARE, VANISHING_DAYS = 0.02, 3


def is_currency_pair(symbol: str) -> bool:
    return symbol.upper().endswith("=X")


def fetch_yahoo(
    symbol: str, known: Series, whole: bool = False, session: Any = None, shift: int | None = None
) -> Series:
    """`known` brought up to date. Only an overlap is fetched, unless the history was rescaled.

    A `shift` takes the place of our own dating of a currency pair.
    """
    is_pair = is_currency_pair(symbol)
    if len(known) > OVERLAP_CLOSES and not (whole or is_pair or shift):
        recent = _download(symbol, known.dates[-OVERLAP_CLOSES].item(), session, False)
        if _same_scale(known, recent):
            return _merged(known, recent)
    history = _download(symbol, date.today() - LONGEST_RANGE, session, is_pair and shift is None)
    history = history.shifted(shift or 0)
    if _same_scale(known, history):
        return _merged(known, history)
    # Joining closes on two scales would make a false return, so after a dividend none is kept.
    require_covering(symbol, history, known)
    return history


def require_covering(symbol: str, fetched: Series, stored: Series) -> None:
    lacking = int((positions_in(fetched.dates, stored.dates) < 0).sum())
    if not len(fetched) or lacking > VANISHING_DAYS + VANISHING_SHARE * len(stored):
        raise TailcheckError(
            f"Yahoo symbol {symbol} cannot be fetched: the reply has {len(fetched):,} closes and "
            f"lacks {lacking:,} of the {len(stored):,} stored, which are kept; run again later, "
            "or give the factor a new name to start from the shorter history"
        )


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


def _download(symbol: str, start: date, session: Any, redate: bool) -> Series:
    import yfinance  # slow to import, and only Yahoo factors need it
    from yfinance.data import YfData
    from yfinance.exceptions import YFRateLimitError, YFTickerMissingError

    yfinance.config.debug.hide_exceptions = False
    logging.getLogger("yfinance").setLevel(logging.CRITICAL)

    def attempt() -> Series:
        # A failed reply is cached, and would answer every retry.
        YfData.cache_get.cache_clear()
        return _finished_closes(yfinance.Ticker(symbol, session=session), start, redate)

    retrying = Retrying(
        retry=retry_if_exception(_may_pass),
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


def _may_pass(error: BaseException) -> bool:
    """Any failure is worth another attempt, except a reply that the symbol does not exist."""
    response = getattr(error, "response", None)
    return getattr(response, "status_code", None) != HTTPStatus.NOT_FOUND


def _finished_closes(ticker: Any, start: date, redate: bool) -> Series:
    bars = ticker.history(start=start.isoformat(), auto_adjust=True).dropna(subset="Close")
    if bars.empty:
        raise LookupError("an empty reply")
    # The index is local midnight: in UTC a summer FX bar would fall on the day before.
    days = bars.set_axis(bars.index.date).groupby(level=0, sort=True)
    table = days.agg({"Open": "first", "High": "max", "Low": "min", "Close": "last"})
    closes = Series(np.array(table.index, "datetime64[D]"), table["Close"].to_numpy(float))
    finished = closes.until(_last_finished_day(ticker, bars.index.tz))
    if not redate:
        return finished
    is_flat = (table.max(axis=1) == table.min(axis=1)).to_numpy()
    opens = table["Open"].to_numpy(float)
    return day_ends(closes.dates, opens, closes.values, is_flat, len(finished))


def _last_finished_day(ticker: Any, zone: Any) -> date | None:
    """The day before the session that is still open, or None if the market is closed."""
    now = pd.Timestamp.now(zone)
    session = ticker.history_metadata.get("currentTradingPeriod", {}).get("regular")
    if session is not None and now >= session["end"]:
        return None
    open_day: date = (now if session is None else session["end"] - pd.Timedelta(seconds=1)).date()
    return open_day - timedelta(days=1)
