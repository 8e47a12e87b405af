"""Adjusted closes from Yahoo Finance."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date, timedelta
from http import HTTPStatus
from typing import Any

import numpy as np
import pandas as pd
from tenacity import Retrying, retry_if_exception_type, stop_after_attempt, wait_exponential

from tailcheck.errors import TailcheckError, one_line
from tailcheck.records import Series, positions_in, values_on
from tailcheck.sources.currency_bars import day_ends

CHART_URL = "https://query2.finance.yahoo.com/v8/finance/chart/"
TIMEOUT_SECONDS = 10
ATTEMPTS = 5
BACKOFF = wait_exponential(multiplier=2, max=30)
OVERLAP_CLOSES = 15
# Yahoo is reported to refuse a range of more than a hundred years.
LONGEST_RANGE = timedelta(days=99 * 365)
# Yahoo keeps single precision, and an adjusted close wobbles in its last digit between requests.
NOISE = 1e-6
# A history may take the stored one's place if it lacks no more of its days than this share.
VANISHING_SHARE, VANISHING_DAYS = 0.02, 3
RATE_LIMITED = "Yahoo limits the rate of requests"
NO_CLOSES = "it has no closes for the period"


class _FetchError(TailcheckError):
    """Its arguments are the symbol, the cause and, unless its kind has one, the remedy."""

    remedy = "check the symbol"

    def __str__(self) -> str:
        symbol, cause, remedy = (*self.args, self.remedy)[:3]
        return f"Yahoo symbol {symbol} cannot be fetched: {cause}; {remedy}"


class _NoCloses(_FetchError):
    """Yahoo knows the symbol. Its replies are sometimes empty for a moment."""


class _Outage(_FetchError):
    """A failure of the service or the network."""

    remedy = "stored closes are kept, so check the network and any proxy, or run again later"


class _RateLimit(_Outage):
    remedy = "stored closes are kept, so run again later"


class YahooBreaker:
    """Ends a run's requests once Yahoo limits their rate, or fails for two symbols in a row.

    One is not enough, as a server's error may concern a single symbol.
    """

    def __init__(self) -> None:
        self._outages: list[_Outage] = []

    @contextmanager
    def asking(self, symbol: str) -> Iterator[None]:
        earlier = self._outages
        if len(earlier) > 1 or (earlier and isinstance(earlier[-1], _RateLimit)):
            failed, cause = earlier[-1].args
            raise _FetchError(
                symbol, f"it was not tried, since for {failed} {cause}", earlier[-1].remedy
            )
        self._outages = []
        try:
            yield
        except _Outage as outage:
            self._outages = [*earlier, outage]
            raise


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
        raise _FetchError(
            symbol,
            f"the reply has {len(fetched):,} closes and "
            f"lacks {lacking:,} of the {len(stored):,} stored, which are kept",
            "run again later, or give the factor a new name to start from the shorter history",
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

    yfinance.config.debug.hide_exceptions = False
    logging.getLogger("yfinance").setLevel(logging.CRITICAL)

    def attempt() -> Series:
        # A failed reply is cached, and would answer every retry.
        YfData.cache_get.cache_clear()
        try:
            return _finished_closes(yfinance.Ticker(symbol, session=session), start, redate)
        except Exception as error:  # its HTTP layer raises types of its own
            raise _explained(error, symbol, session) from None

    retrying = Retrying(
        retry=retry_if_exception_type((_Outage, _NoCloses)),
        stop=stop_after_attempt(ATTEMPTS),
        wait=BACKOFF,
        reraise=True,
    )
    closes: Series = retrying(attempt)
    if np.any(bad := closes.values <= 0):
        raise _FetchError(
            symbol,
            f"its close on {closes.dates[bad][0]} is {closes.values[bad][0]:g}",
            "a close must be positive, so use a corrected file as the source",
        )
    return closes


def _explained(error: Exception, symbol: str, session: Any) -> _FetchError:
    """yfinance hides a reply's status, and takes many a failure for a delisting. So we ask too."""
    from yfinance.data import YfData
    from yfinance.exceptions import YFRateLimitError, YFTickerMissingError

    if isinstance(error, YFRateLimitError):
        return _RateLimit(symbol, RATE_LIMITED)
    if isinstance(error, _NoCloses):
        return error
    try:
        reply = YfData(session=session).get(
            CHART_URL + symbol, {"range": "1d", "interval": "1d"}, timeout=TIMEOUT_SECONDS
        )
    except YFRateLimitError:
        return _RateLimit(symbol, RATE_LIMITED)
    except Exception as failure:
        return _Outage(symbol, f"Yahoo cannot be reached ({one_line(failure)[:160]})")
    status = reply.status_code
    try:
        is_chart = "chart" in reply.json()
    except (ValueError, TypeError):
        is_chart = False
    if is_chart and status == HTTPStatus.NOT_FOUND:
        return _FetchError(symbol, "Yahoo does not know it", "check the symbol")
    if status != HTTPStatus.OK:
        return _Outage(symbol, f"Yahoo or a proxy answers with HTTP {status}")
    if not is_chart:
        return _Outage(symbol, "Yahoo or a proxy answers with a page in place of data")
    if isinstance(error, YFTickerMissingError):
        return _NoCloses(symbol, NO_CLOSES)
    return _Outage(symbol, f"Yahoo gives no readable reply ({one_line(error)[:160]})")


def _finished_closes(ticker: Any, start: date, redate: bool) -> Series:
    bars = ticker.history(start=start.isoformat(), auto_adjust=True).dropna(subset="Close")
    if bars.empty:
        raise _NoCloses(ticker.ticker, NO_CLOSES)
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
