import numpy as np
import pytest

from tailcheck.books.linear import Index, Portfolio
from tailcheck.books.option import Option
from tailcheck.records import Series


def series(**by_day):
    days = [f"2024-01-0{name[1]}" for name in by_day]
    return Series(np.array(days, "datetime64[D]"), np.array(list(by_day.values()), float))


def test_an_index_loses_its_negative_log_return():
    losses = Index(kind="index", factor="x").losses({"x": series(d1=100, d2=90)})
    assert (str(losses.dates[0]), losses.values[0]) == (
        "2024-01-02",
        pytest.approx(np.log(100 / 90)),
    )


def test_a_portfolio_joins_dates_first_and_converts_currency():
    positions = [{"factor": "a", "fx": "fx", "weight": 2}, {"factor": "b", "weight": -1}]
    closes = {
        "a": series(d1=100, d2=500, d3=110),
        "b": series(d1=50, d3=60),
        "fx": series(d1=1, d2=1, d3=0.5),
    }
    losses = Portfolio(kind="portfolio", positions=positions).losses(closes)
    assert losses.values == pytest.approx([2 * 0.45 + 0.2])


def option(right, **changes):
    terms = {"spot": 42, "strike": 40, "maturity": 0.5, "rate": 0.1, "volatility": 0.2} | changes
    return Option(kind="option", underlying="s", volatility_factor="v", right=right, **terms)


def test_black_scholes_textbook_prices():
    assert [option(right).price(42, 0.2, 0.5) for right in ("call", "put")] == pytest.approx(
        [4.76, 0.81], abs=0.005
    )


def test_a_call_less_a_put_is_a_forward_whatever_volatility_does():
    closes = {"s": series(d1=100, d2=95), "v": series(d1=20, d2=30)}
    loss = option("call").losses(closes).values + option("put", quantity=-1).losses(closes).values
    assert loss == pytest.approx([42 * 0.05 + 40 * (np.exp(-0.1 * 0.496) - np.exp(-0.05))])
