"""The daily losses of the league, from the reference data, and its two halves."""

import os
from pathlib import Path

import numpy as np
import pandas as pd
from arch.data import nasdaq, wti

from tailcheck.books.option import Option

Losses = dict[str, np.ndarray]

MARKETS = ("SP500", "FTSE", "SMI", "USD_GBP", "CHF_GBP")
# Rights and strikes for a spot of 100, so that each half has a call and a put, one at the money.
CONTRACTS = (("call", 100), ("put", 100), ("put", 90), ("call", 110))
MATURITY, VOLATILITY = 0.25, 0.2


def read(name: str) -> pd.DataFrame:
    path = Path(os.environ["TAILCHECK_REFERENCE"], "market", f"{name}.csv")
    table = pd.read_csv(path, index_col=0, parse_dates=True)
    return table[table.index.day_of_week < 5]


def log_losses(closes: pd.Series) -> np.ndarray:
    return -np.diff(np.log(closes.dropna().to_numpy()))


def league() -> Losses:
    """Long positions in ten stocks, three indices and two currencies, on weekdays from 1985."""
    closes = dict(read("DJ_stocks").items()) | {name: read(name)["close"] for name in MARKETS}
    return {name: log_losses(values.loc["1985":]) for name, values in closes.items()}


def bonds() -> Losses:
    """The rise in each dollar zero yield, which is the loss on a bond for each year of duration."""
    yields = read("USD_zero_yields") / 100
    return {f"{tenor} bond": np.diff(values.dropna()) for tenor, values in yields.items()}


def options() -> Losses:
    """Long options on the S&P 500, struck afresh each day, whose volatility moves with VIX."""
    closes = pd.DataFrame({name: read(name)["close"] for name in ("SP500", "VIX")}).dropna()
    moves = {name: -log_losses(values) for name, values in closes.items()}
    return {
        f"{right} at {strike}": Option(
            kind="option",
            underlying="SP500",
            volatility_factor="VIX",
            right=right,
            spot=100,
            strike=strike,
            maturity=MATURITY,
            volatility=VOLATILITY,
        ).revalue(moves)
        for right, strike in CONTRACTS
    }


def shorts(longs: Losses) -> Losses:
    return {f"short {name}": -losses for name, losses in longs.items()}


def additions() -> dict[str, Losses]:
    """The series that widen the league beyond long shares and currencies, by kind."""
    return {
        "shorts": shorts(league()),
        "bonds": bonds() | shorts(bonds()),
        "long options": options(),
        "short options": shorts(options()),
    }


def chosen() -> set[str]:
    """The half on which `auto` may be tuned: every other instrument of a kind, long and short."""
    names = [name for kind in (league(), bonds(), options()) for name in list(kind)[::2]]
    return {*names, *(f"short {name}" for name in names)}


def outsiders() -> Losses:
    closes = {
        "SP500 to 1984": read("SP500")["close"].loc[:"1984"],
        "NASDAQ": nasdaq.load()["Adj Close"],
        "WTI": wti.load().iloc[:, 0],
    }
    return {name: log_losses(values) for name, values in closes.items()}
