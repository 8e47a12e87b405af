"""The loss operator, against each kind's formula written out, QuantLib, and ORE's figures."""

from datetime import date

import numpy as np
import pandas as pd
import pytest
import QuantLib as ql
from hypothesis import given, settings
from hypothesis import strategies as st

from tailcheck.errors import InputError
from tailcheck.holdings.factors import Prices
from tailcheck.holdings.options import FundOptions, RiskFactor
from tailcheck.holdings.positions import ALWAYS, Instrument, Positions
from tailcheck.holdings.revaluation import HeldBook
from tailcheck.holdings.stress import liquidity_of, stress_figures
from tailcheck.records import Series
from tailcheck.rules.calendars import NO_CALENDAR, named_calendar
from tailcheck.scenarios.stress import liquidity_adjusted, stress_window

DAYS = np.array(pd.bdate_range("2020-01-01", periods=420), "datetime64[D]")
STARTS = {"A": 100, "B": 50, "C": 20, "USDEUR": 0.9, "VIX": 20}
CLOSES = {
    name: start * np.exp(np.cumsum(np.random.default_rng(seed).normal(0, 0.015, len(DAYS))))
    for seed, (name, start) in enumerate(STARTS.items())
}
CLOSES["RATE"] = np.cumsum(np.random.default_rng(9).normal(0, 0.05, len(DAYS))) - 0.2
MOVES = {name: np.diff(np.log(CLOSES[name])) for name in STARTS}
EVENING = 300


def share(name, **terms):
    return Instrument(name, factor=name, **terms)


def held(*rows, prices=None, calendar=NO_CALENDAR, **options):
    """Each row is a day's number, an instrument, and its quantity, value or weight."""
    instruments = list(dict.fromkeys(row[1] for row in rows))
    amounts = {
        key: np.array([row[2].get(key, np.nan) for row in rows], float)
        for key in ("quantity", "value", "weight", "nav")
    }
    dates = np.array([ALWAYS if row[0] is None else DAYS[row[0]] for row in rows])
    places = np.array([instruments.index(row[1]) for row in rows])
    positions = Positions("fund", "a.csv", instruments, dates, places, **amounts)
    table = {name: Series(DAYS, values) for name, values in CLOSES.items()} | (prices or {})
    return HeldBook.of(positions, Prices(table), calendar, FundOptions(currency="EUR", **options))


def pnl_of(book, evening=EVENING):
    """On the 100 moves up to that evening, and on the next."""
    return -book.losses(np.array([evening]), 100)[0]


def window(values):
    return values[EVENING - 100 : EVENING + 1]


X, FX = window(MOVES["A"]), window(MOVES["USDEUR"])
SPOT, RATE = CLOSES["A"][EVENING], CLOSES["USDEUR"][EVENING]
IN_DOLLARS = {"currency": "USD"}
KINDS = {
    "security": (share("A", **IN_DOLLARS), 7 * SPOT * RATE * np.expm1(X + FX)),
    "future": (
        Instrument("F", "future", "A", multiplier=50, **IN_DOLLARS),
        7 * 50 * SPOT * np.expm1(X) * RATE * np.exp(FX),
    ),
    "cash": (Instrument("USD", "cash", **IN_DOLLARS), 7 * RATE * np.expm1(FX)),
    "sensitivity": (
        Instrument("Bund", "sensitivity", "RATE"),
        7 * window(np.diff(CLOSES["RATE"])),
    ),
}


@pytest.mark.parametrize("kind", KINDS)
def test_each_linear_kind_has_its_formula(kind):
    instrument, expected = KINDS[kind]
    np.testing.assert_allclose(pnl_of(held((0, instrument, {"quantity": 7}))), expected, 1e-9)


def quantlib_price(right, day, expiry, spot, volatility):
    today, count = ql.Date.from_date(day), ql.Actual365Fixed()
    ql.Settings.instance().evaluationDate = today
    payoff = ql.PlainVanillaPayoff(ql.Option.Call if right == "call" else ql.Option.Put, 90)
    if day >= expiry:
        return payoff(spot)
    option = ql.VanillaOption(payoff, ql.EuropeanExercise(ql.Date.from_date(expiry)))
    process = ql.BlackScholesProcess(
        ql.QuoteHandle(ql.SimpleQuote(spot)),
        ql.YieldTermStructureHandle(ql.FlatForward(today, 0.02, count)),
        ql.BlackVolTermStructureHandle(
            ql.BlackConstantVol(today, ql.NullCalendar(), volatility, count)
        ),
    )
    option.setPricingEngine(ql.AnalyticEuropeanEngine(process))
    return option.NPV()


def option(right="put", expiry=date(2021, 6, 18), **terms):
    terms = {"strike": 90, "volatility_factor": "VIX", "rate": 0.02} | terms
    return Instrument("hedge", "option", "A", right=right, expiry=expiry, **terms)


@pytest.mark.parametrize("right", ["call", "put"])
@pytest.mark.parametrize("left", [1, 3, 90])
def test_an_option_is_revalued_as_by_quantlib_and_is_gone_at_expiry(right, left):
    today, tomorrow, expiry = (DAYS[EVENING + later].item() for later in (0, 1, left))
    book = held((0, option(right, expiry, multiplier=100, **IN_DOLLARS), {"quantity": -3}))
    volatility = CLOSES["VIX"][EVENING] / 100
    after = [
        quantlib_price(right, tomorrow, expiry, SPOT * np.exp(x), volatility * np.exp(y))
        for x, y in zip(X, window(MOVES["VIX"]), strict=True)
    ]
    before = quantlib_price(right, today, expiry, SPOT, volatility)
    expected = -300 * RATE * (np.array(after) * np.exp(FX) - before)
    np.testing.assert_allclose(pnl_of(book), expected, rtol=1e-8, atol=1e-8)
    assert not pnl_of(book, EVENING + left).any()


def test_a_weight_becomes_a_quantity_and_drifts_but_one_with_no_date_does_not():
    drifting = held((250, share("A"), {"weight": 0.6}), nav=1000)
    value = 600 * SPOT / CLOSES["A"][250]
    np.testing.assert_allclose(pnl_of(drifting), value * np.expm1(X), 1e-9)
    assert drifting.net_assets[EVENING] == pytest.approx(400 + value)
    np.testing.assert_allclose(
        pnl_of(held((None, share("A"), {"value": 600}))), 600 * np.expm1(X), 1e-9
    )


@pytest.mark.parametrize("days", [DAYS, np.delete(DAYS, [20, 33]), np.arange(DAYS[0], DAYS[99])])
def test_an_option_loses_its_time_value_once_and_leaves_its_payoff_in_net_assets(days):
    flat = {name: Series(days, np.full(len(days), CLOSES[name][0])) for name in CLOSES}
    put = option(expiry=DAYS[60].item(), strike=CLOSES["A"][0] + 2)
    book = held((0, put, {"quantity": 1}), prices=flat)
    lost = book.losses(np.arange(len(days)), 0).sum()
    assert lost == pytest.approx(book.sizes.amounts[0, 0] - 2) and lost > 1
    assert book.net_assets[-1] == pytest.approx(2)


def test_a_date_is_the_whole_book():
    book = held((10, share("B"), {"quantity": 5}), (EVENING, share("A"), {"value": 9}))
    np.testing.assert_allclose(pnl_of(book), 9 * np.expm1(X), 1e-9)


def test_a_missing_close_is_carried_forward_and_every_day_counts():
    gap = Series(DAYS, CLOSES["A"])[np.arange(len(DAYS)) != EVENING - 5]
    found = pnl_of(held((None, share("A"), {"value": 1}), prices={"A": gap}))
    expected = np.expm1(X)
    expected[-7:-5] = 0, np.expm1(X[-7] + X[-6])
    np.testing.assert_allclose(found, expected, atol=1e-13)
    days = held((None, share("A"), {"value": 1}), calendar=named_calendar("XNYS")).market.days
    assert np.datetime64("2020-07-03") not in days and np.datetime64("2020-07-06") in days


@pytest.mark.parametrize("proxy", ["", "C"])
def test_a_young_holding_borrows_from_its_proxy_or_from_the_others(proxy):
    young = {"NEW": Series(DAYS, CLOSES["B"])[EVENING - 30 :]}
    rows = {share("A"): 3, share("C"): -1, share("NEW", proxy=proxy): 2}
    book = held(*((EVENING, own, {"value": value}) for own, value in rows.items()), prices=young)
    a, b, c = (np.expm1(window(MOVES[name])) for name in "ABC")
    b[:70] = (c if proxy else (3 * a + c) / 4)[:70]
    np.testing.assert_allclose(pnl_of(book), 3 * a - c + 2 * b, atol=1e-12)


@settings(max_examples=25, derandomize=True, deadline=None)
@given(st.lists(st.integers(-9, 9), min_size=6, max_size=6).filter(any), st.integers(215, 400))
def test_the_positions_add_up_to_the_book(quantities, evening):
    young = {"NEW": Series(DAYS, CLOSES["B"])[200:]}
    instruments = [*(own for own, _ in KINDS.values()), option(), share("NEW", **IN_DOLLARS)]
    rows = [(210, own, {"quantity": n}) for own, n in zip(instruments, quantities, strict=True)]
    book = held(*rows, prices=young)
    moves = book.market.moves(slice(evening - 100, evening + 1))
    total = book.pnl_by_position(evening, moves)[1].sum(axis=0)
    np.testing.assert_allclose(total, pnl_of(book, evening), atol=1e-8)


@pytest.mark.parametrize(
    ("row", "said"),
    [
        ((0, share("D"), {"value": 1}), "the holding 'D' has no price"),
        ((0, share("A", currency="JPY"), {"value": 1}), "JPY, which has no price in EUR"),
        ((0, share("RATE"), {"value": 1}), "close of 'RATE' on .* is not positive"),
        ((0, option(volatility_factor="VDAX"), {"value": 1}), "'VDAX', which 'hedge' needs"),
        ((5, share("NEW"), {"quantity": 1}), "'NEW' is held on 2020-01-08, before it has a price"),
    ],
)
def test_what_cannot_be_valued_is_named(row, said):
    with pytest.raises(InputError, match=f"a.csv: .*{said}"):
        held(row, prices={"NEW": Series(DAYS, CLOSES["B"])[200:]})


def plain_es(losses):
    worst, size = np.sort(losses)[::-1], 0.025 * len(losses)
    return (worst[: int(size)].sum() + size % 1 * worst[int(size)]) / size


def test_the_stress_window_of_ores_scenarios(reference):
    rows = pd.read_csv(reference / "scenarios/ore_historical_PnL.csv")
    rows = rows.query("RiskType == 'All' and RiskClass == 'All'").sort_values("PLDate1")
    start, es = stress_window(rows["PLAmount"].to_numpy())
    assert es == pytest.approx(949_233.7131, abs=1e-4)
    assert "2018-06-05" in rows.iloc[start + 249][["PLDate1", "PLDate2"]].tolist()


def test_five_shortfalls_of_100_adjust_to_346():
    assert liquidity_adjusted([100] * 5) == pytest.approx(346.41, abs=0.005)


def test_stressed_var_and_imcc_are_those_of_the_last_quarters_window():
    book = held(
        (260, share("A", liquidity_horizon=10, risk_class="equity"), {"quantity": 5}),
        (260, share("B", liquidity_horizon=20, risk_class="Equity"), {"quantity": -4}),
        (260, Instrument("Bund", "sensitivity", "RATE"), {"quantity": 90}),
    )
    assert "'RATE' lacks" in liquidity_of(book, {}).detail
    liquidity = liquidity_of(book, {"RATE": RiskFactor(liquidity_horizon=60, risk_class="rates")})
    found = stress_figures(book, np.arange(260, 420), liquidity)

    def losses(evening, days=1):
        ratio = {name: CLOSES[name][days:] / CLOSES[name][:-days] - 1 for name in "AB"}
        rate = CLOSES["RATE"][days:] - CLOSES["RATE"][:-days]
        a, b = 5 * CLOSES["A"][evening] * ratio["A"], -4 * CLOSES["B"][evening] * ratio["B"]
        return -np.array([a, b, 90 * rate])

    end = int(np.searchsorted(DAYS, np.datetime64("2021-06-30")))
    history = losses(end).sum(axis=0)[:end]
    start = max(range(end - 249), key=lambda i: (plain_es(history[i : i + 250]), i))
    row = {name: values[400 - 260] for name, values in found.items()}
    assert (row["stress_start"], row["stress_end"]) == (DAYS[start + 1], DAYS[start + 250])
    stressed = losses(400).sum(axis=0)[start : start + 250]
    assert row["stressed_var"] == pytest.approx(np.quantile(stressed, 0.99, method="weibull"))
    a, b, rate = losses(400, 10)[:, start : start + 241]
    whole = np.sqrt(plain_es(a + b + rate) ** 2 + plain_es(b + rate) ** 2 + 4 * plain_es(rate) ** 2)
    classes = np.hypot(plain_es(a + b), plain_es(b)) + np.sqrt(6) * plain_es(rate)
    assert (row["liquidity_es"], row["imcc"]) == pytest.approx((whole, (whole + classes) / 2))
