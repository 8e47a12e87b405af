"""Through yfinance's own parser, with a session that never opens a socket."""

import json
import time
from functools import partial

import numpy as np
import pandas as pd
import pytest
import requests
import yfinance
from tenacity import wait_none

from tailcheck.errors import TailcheckError
from tailcheck.records import Series
from tailcheck.sources import factors, yahoo
from tailcheck.stages.feeds import fetch_factors
from tailcheck.stages.period import Period
from tests.support import Project, closes

DAYS = pd.bdate_range("2024-06-03", periods=40)


class FakeYahoo(requests.Session):
    def __init__(self, closes, zone="America/New_York", hour=9.5, failures=(), open_now=False):
        super().__init__()
        self.closes, self.zone, self.hour, self.open_now = closes, zone, hour, open_now
        self.opens = None
        self.failures, self.starts, self.adjustment = list(failures), [], 1.0

    def request(self, method, url, params=None, **_):
        reply = requests.Response()
        reply.url, reply.status_code, reply._content = url, 200, b"crumb"
        if "/chart/" in url:
            start = (params or {}).get("period1")
            failure = self.failures.pop(0) if start is not None and self.failures else None
            self.starts += [] if start is None else [start]
            reply.status_code = failure if isinstance(failure, int) else 200
            body = self.chart(2**40 if failure == "empty" else start or -(2**40))
            reply._content = json.dumps(body).encode() if reply.ok else b"Too Many Requests"
        return reply

    def chart(self, start):
        stamps = [
            int(day.tz_localize(self.zone).timestamp() + 3600 * self.hour)
            for day in self.closes.index
        ]
        bars = [
            (t, None if np.isnan(c) else c)
            for t, c in zip(stamps, self.closes, strict=True)
            if t >= start
        ]
        end = int(time.time()) + 3600 if self.open_now else stamps[-1] + 23_400
        period = {"timezone": "X", "start": stamps[-1], "end": end, "gmtoffset": 0}
        meta = {
            "currency": "USD", "symbol": "X", "instrumentType": "EQUITY", "exchangeName": "X",
            "exchangeTimezoneName": self.zone, "timezone": "X", "gmtoffset": 0, "priceHint": 2,
            "regularMarketTime": stamps[-1], "firstTradeDate": stamps[0], "dataGranularity": "1d",
            "validRanges": ["1d", "5d", "max"],
            "currentTradingPeriod": dict.fromkeys(("pre", "regular", "post"), period),
        }  # fmt: skip
        values = [close for _, close in bars]
        adjusted = [c and c * (self.adjustment if t < stamps[-1] else 1) for t, c in bars]
        quote = dict.fromkeys(("open", "high", "low", "close"), values) | {
            "volume": [1] * len(bars)
        }
        if self.opens is not None:
            quote["open"] = self.opens.tolist()[len(stamps) - len(bars) :]
        indicators = {"quote": [quote if bars else {}], "adjclose": [{"adjclose": adjusted}]}
        result = {"meta": meta, "indicators": indicators} | (
            {"timestamp": [t for t, _ in bars]} if bars else {}
        )
        return {"chart": {"result": [result], "error": None}}


@pytest.fixture(autouse=True)
def fetch(tmp_path, monkeypatch):
    yfinance.set_tz_cache_location(str(tmp_path))
    monkeypatch.setattr(yahoo, "BACKOFF", wait_none())
    return lambda session, known=None: yahoo.fetch_yahoo(
        "X", known or Series.empty(), session=session
    )


def rising(days=DAYS):
    return pd.Series(100.0 + np.arange(len(days)), days)


def test_closes_arrive_without_the_empty_ones(fetch):
    served = rising().mask(DAYS[3] == DAYS)
    closes = fetch(FakeYahoo(served))
    assert closes.values.tolist() == served.dropna().tolist()
    assert closes.dates.tolist() == list(served.dropna().index.date)


def test_a_summer_fx_bar_keeps_its_local_date(fetch):
    assert fetch(FakeYahoo(rising(), "Europe/London", hour=0)).dates.tolist() == list(DAYS.date)


def test_todays_unfinished_bar_is_left_out(fetch):
    hour = pd.Timestamp.now("UTC").hour
    zone = f"Etc/GMT{hour - 12:+d}"
    days = pd.date_range(end=pd.Timestamp.now(zone).date(), periods=5)
    assert fetch(FakeYahoo(rising(days), zone, open_now=True)).dates[-1] == days[-2].date()


@pytest.mark.parametrize("failures", [[429, 429, 429], [500], ["empty", "empty"]])
def test_passing_failures_are_retried(fetch, failures):
    session = FakeYahoo(rising(), failures=failures)
    assert len(fetch(session)) == 40 and not session.failures


@pytest.mark.parametrize(
    "failure, message", [(429, "rate of requests"), ("empty", "check the symbol")]
)
def test_lasting_failures_name_their_cause(fetch, failure, message):
    with pytest.raises(TailcheckError, match=message):
        fetch(FakeYahoo(rising(), failures=[failure] * 50))


def chart_error(code):
    return json.dumps({"chart": {"result": None, "error": {"code": code, "description": code}}})


UNKNOWN, RATE_LIMIT = (404, chart_error("Not Found")), (429, "Too Many Requests")


class ManySymbols(requests.Session):
    """A symbol gets its closes, or else a status and a body, or an exception."""

    def __init__(self, replies):
        super().__init__()
        self.replies, self.asked = replies, []

    def request(self, method, url, params=None, **_):
        symbol = url.partition("/chart/")[2] or (params or {}).get("symbols")
        self.asked += [symbol] if symbol else []
        served = self.replies[symbol] if symbol else (200, "crumb")
        if isinstance(served, pd.Series):
            return FakeYahoo(served).request(method, url, params)
        if isinstance(served, Exception):
            raise served
        reply = requests.Response()
        reply.url, reply.status_code, reply._content = url, served[0], served[1].encode()
        return reply


@pytest.fixture
def serve(monkeypatch):
    """A session for every Yahoo factor. Its `waits` are the retries."""

    def start(replies):
        session = ManySymbols(replies)
        session.waits = []
        monkeypatch.setattr(yahoo, "BACKOFF", lambda state: session.waits.append(state) or 0)
        monkeypatch.setattr(factors, "fetch_yahoo", partial(yahoo.fetch_yahoo, session=session))
        return session

    return start


def fetch_all(symbols):
    sources = {name: factors.YahooSource(source="yahoo", symbol=name) for name in symbols}
    sources["sample"] = factors.SampleSource(source="sample", name="vix")
    stored = dict.fromkeys(sources, Series.empty())
    found = fetch_factors(sources, {}, stored, {}, Period("run", None, None))
    assert "sample" in found.series
    return set(found.series) - {"sample"}, {name: str(error) for name, error in found.failures}


@pytest.mark.parametrize("seen_before", [False, True])
@pytest.mark.parametrize(
    "reply, cause, tried",
    [
        (RATE_LIMIT, "rate of requests", 1),
        ((503, "<html>Unavailable</html>"), "HTTP 503", 2),
        ((500, chart_error("Internal Server Error")), "HTTP 500", 2),
        ((404, "<html>Blocked</html>"), "HTTP 404", 2),
        ((200, "<html>Sign in</html>"), "a page in place of data", 2),
        ((200, '{"message": "Sign in"}'), "a page in place of data", 2),
        (requests.ConnectionError("no route"), "no route", 2),
    ],
)
def test_an_outage_ends_the_requests_and_blames_no_symbol(serve, reply, cause, tried, seen_before):
    symbols = [f"S{number}" for number in range(20)]
    if seen_before:  # yfinance then knows its time zone, and fails in another way
        serve({"S0": rising()})
        assert fetch_all(["S0"]) == ({"S0"}, {})
    session = serve(dict.fromkeys(symbols, reply))
    fetched, failures = fetch_all(symbols)
    assert not fetched and list(failures) == symbols
    assert set(session.asked) == set(symbols[:tried])
    assert all(cause in text and "check the symbol" not in text for text in failures.values())
    session.replies = dict.fromkeys(symbols, rising())
    assert fetch_all(symbols[-1:]) == ({"S19"}, {})


@pytest.mark.parametrize("delisted", [False, True])
def test_an_unknown_symbol_is_not_retried_and_stops_no_other(serve, delisted):
    if delisted:
        serve({"A": rising()})
        fetch_all("A")
    session = serve({"A": UNKNOWN, "B": UNKNOWN, "C": UNKNOWN, "D": rising()})
    fetched, failures = fetch_all("ABCD")
    assert fetched == {"D"} and list(failures) == list("ABC") and not session.waits
    assert all(text.endswith("does not know it; check the symbol") for text in failures.values())


def test_a_servers_error_on_single_symbols_stops_no_other(serve):
    serve({"A": (500, ""), "B": rising(), "C": (500, ""), "D": rising()})
    assert fetch_all("ABCD")[0] == {"B", "D"}


@pytest.mark.slow
def test_a_funds_failed_symbol_keeps_its_closes_and_results(tmp_path, server, serve):
    whole = {name: closes(200, seed) for seed, name in enumerate(["AAA", "BBB", "INDEX"])}
    days = whole["AAA"].index
    session = serve({name: own[:-5] for name, own in whole.items()})
    (tmp_path / "fund.csv").write_text(
        "date,ticker,quantity,nav\n2019-07-01,AAA,10,3000\n2019-07-01,BBB,20,3000\n"
    )
    fund = {"kind": "holdings", "path": "fund.csv", "yahoo": True, "benchmark": "INDEX"}
    forecast = {"models": ["hs"], "window": 100}
    project = Project(tmp_path, {}, books={"fund": fund}, forecast=forecast)
    project.run(days[-6])
    before = project.results()
    assert len(before["prices"]) == 3 * 195 and len(before["forecasts"])

    for failing in ({"AAA": RATE_LIMIT}, {"BBB": UNKNOWN}, {"INDEX": (503, "")}):
        session.replies = {name: own[:-5] for name, own in whole.items()} | failing
        with pytest.raises(TailcheckError, match=f"symbol {next(iter(failing))} cannot be fetched"):
            project.run(days[-1])
        for view, rows in project.results().items():
            pd.testing.assert_frame_equal(rows, before[view], obj=f"{view} after {failing}")

    session.replies = whole
    project.run(days[-1])
    expected = -(10 * whole["AAA"] + 20 * whole["BBB"]).diff()
    assert np.allclose(project.query("FROM losses ORDER BY date")["loss"][-5:], expected[-5:])


def test_a_daily_fetch_takes_an_overlap_and_keeps_a_day_that_vanished(fetch):
    known = fetch(FakeYahoo(rising()[:-2]))
    session = FakeYahoo(rising().drop(DAYS[-5]).replace(136.0, 136.5))
    closes = fetch(session, known)
    assert min(session.starts) > DAYS[10].timestamp()
    assert closes.values.tolist() == rising().replace(136.0, 136.5).tolist()


def test_a_dividend_rescales_the_whole_history_and_makes_no_false_return(fetch):
    known, session = fetch(FakeYahoo(rising()[:-1])), FakeYahoo(rising())
    session.adjustment = 0.9
    assert np.diff(np.log(fetch(session, known).values))[:-1] == pytest.approx(
        np.diff(np.log(known.values))
    )


@pytest.mark.parametrize(
    "served", [rising()[-1:] * 0.5, rising()[-9:] * 0.9, rising(DAYS + DAYS.freq * 41)[:1]]
)
def test_a_short_reply_never_replaces_the_history(fetch, served):
    with pytest.raises(TailcheckError, match="of the 40 stored, which are kept"):
        fetch(FakeYahoo(served), fetch(FakeYahoo(rising())))


def test_no_request_reaches_back_a_hundred_years(fetch):
    fetch(session := FakeYahoo(rising()))
    assert 98 < (time.time() - min(session.starts)) / (365.25 * 86_400) < 100


def currency(days, at_start, seed=0):
    """The true rate at each day's end, and a Yahoo that stamps some bars at their start."""
    noise = np.random.default_rng(seed).standard_normal((3, len(days) + 1))
    ends = np.exp(0.006 * noise[0].cumsum())
    opens = ends[:-1] * (1 + 5e-5 * noise[1, 1:])
    closes = np.where(at_start, opens * (1 + 5e-5 * noise[2, 1:]), ends[1:])
    session = FakeYahoo(pd.Series(closes, days), "Europe/London", hour=0)
    session.opens = opens
    return pd.Series(ends[1:], days), session


def rates(session, known=None, **options):
    found = yahoo.fetch_yahoo("GBPUSD=X", known or Series.empty(), session=session, **options)
    return pd.Series(found.values, pd.to_datetime(found.dates)), found


@pytest.mark.parametrize("first", ["2005-11-01", "2016-11-01"])
@pytest.mark.parametrize("stretches", ["0000", "1111", "0011", "1100", "0101", "1010"])
def test_a_currency_is_dated_rightly_however_each_stretch_is_stamped(first, stretches):
    days = pd.bdate_range(first, periods=130).drop(["2016-12-26", "2006-01-02"], errors="ignore")
    days, at_start = days[:120], np.repeat([mark == "1" for mark in stretches], 30)
    true, session = currency(days, at_start)
    found = rates(session)[0].reindex(days[:-1]).dropna()
    assert len(found) >= 118 and np.allclose(found, true[found.index], rtol=3e-4)
    assert (days[-1] in rates(session)[0].index) != at_start[-1]


def test_a_rate_is_final_once_the_next_bar_opens_and_then_stays():
    zone = f"Etc/GMT{pd.Timestamp.now('UTC').hour - 12:+d}"
    days = pd.bdate_range(end=pd.Timestamp.now(zone).date() - pd.Timedelta(days=1), periods=40)
    days = days.append(pd.DatetimeIndex([pd.Timestamp.now(zone).date()]))
    true, session = currency(days, np.arange(41) < 40)
    session.zone, session.open_now = zone, True
    found, stored = rates(session)
    assert found.index[-1] == days[-2] and found.iloc[-1] == pytest.approx(true.iloc[-2], 3e-4)
    session.closes.iloc[-1], session.open_now = session.opens[-1] * 1.00004, False
    assert rates(session, stored)[0].equals(found)


def test_a_shift_takes_the_place_of_our_dating():
    session = currency(DAYS, np.full(40, True))[1]
    assert rates(session, shift=0)[0].tolist() == session.closes.tolist()
    assert rates(session, shift=-1)[0].tolist() == session.closes.shift(-1).dropna().tolist()


@pytest.mark.slow
def test_stored_currency_closes_are_corrected_as_a_revision(tmp_path, server, monkeypatch):
    true, session = currency(pd.bdate_range("2016-01-04", periods=150), np.full(150, True))
    monkeypatch.setattr(factors, "fetch_yahoo", partial(yahoo.fetch_yahoo, session=session))
    pair = {"source": "yahoo", "symbol": "GBPUSD=X"}
    books = {"fx": {"kind": "index", "factor": "fx"}}
    project = Project(tmp_path, {}, factors={"fx": pair | {"shift": 0}}, books=books)
    project.backfill()
    project.tables["factors"]["fx"] = pair
    project.save()
    whole = session.closes, session.opens
    session.closes, session.opens = (values[-2:] for values in whole)
    with pytest.raises(TailcheckError, match="which are kept"):
        project.run("2016-12-30")
    session.closes, session.opens = whole
    project.run("2016-12-30")
    prices = project.query("FROM prices ORDER BY date")[1:]
    assert np.allclose(prices["close"], true[:-1], rtol=3e-4)
    assert len(project.query("FROM price_history WHERE replaced_by IS NOT NULL")) == 150
