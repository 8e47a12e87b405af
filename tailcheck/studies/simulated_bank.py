"""A bank that does not exist: twelve desks for three years, with faults planted in it."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
import pyarrow as pa

from tailcheck.forecasters.distributions import Distribution, Normal, SkewT
from tailcheck.records import Array

DAYS, LAST_DAY, SEED = 750, np.datetime64("2024-09-30"), 0
FAULTS = {
    "Credit": "its VaR and ES are 30% too low",
    "Commodities": "its model is normal, and its losses have a heavy tail",
    "Equity derivatives": "its VaR does not follow the market's volatility",
    "Securitised": "its risk model misses a factor, so its P&L cannot be attributed",
    "Emerging markets": "three days of its P&L are missing",
}
NODE_FAULTS = {
    "Fixed income": "its scenarios have its two sound desks hedge each other, and they do not"
}
SOUND = ["Rates", "Inflation", "FX spot", "FX options", "Cash equities", "Repo", "Treasury"]
PARTS = {
    "Bank": ["Fixed income", "Markets", "Repo", "Treasury"],
    "Fixed income": ["Rates", "Inflation"],
    "Markets": [*FAULTS, "FX spot", "FX options", "Cash equities"],
}
# With one less than a multiple of 100, the 99% VaR by the default rule is one of the scenarios.
SCENARIOS = 299
HEDGE = -0.8
STUDENT = SkewT(np.array(6.0), np.array(1.0))
HEAVY = SkewT(np.array(3.0), np.array(1.0))


def simulated_bank() -> pd.DataFrame:
    """As a risk system exports it. The last row of a desk has tomorrow's VaR, and no P&L yet."""
    names = sorted([*SOUND, *FAULTS])
    generators = np.random.default_rng(SEED).spawn(len(names))
    return pd.concat(map(_desk, names, generators), ignore_index=True)


def _desk(name: str, generator: np.random.Generator) -> pd.DataFrame:
    size = round(generator.uniform(2, 12)) * 100_000
    swing = 0.55 if name == "Equity derivatives" else 0.25
    deviation = size * np.exp(swing * np.fromiter(_wandering(generator), float, DAYS + 1))
    loss = deviation * (HEAVY if name == "Commodities" else STUDENT).draw(generator, (DAYS + 1,))
    model = _model(name)
    believed = {
        "Credit": 0.7 * deviation,
        "Equity derivatives": np.full(DAYS + 1, deviation.mean()),
    }
    scale = believed.get(name, deviation)

    def beside_loss(noise: float) -> Array:
        return loss + noise * deviation * generator.standard_normal(DAYS + 1)

    outcomes = pd.DataFrame(
        {
            "Hypothetical P&L": -loss.round(),
            "Actual P&L": -beside_loss(0.1).round(),
            "Risk-theoretical P&L": -beside_loss(1.1 if name == "Securitised" else 0.15).round(),
            "PIT": model.cdf(loss / scale).round(8),
        }
    )
    outcomes.iloc[DAYS] = np.nan
    if name == "Emerging markets":
        outcomes.iloc[[DAYS - 90, DAYS - 89, DAYS - 40]] = np.nan
    var_99 = scale * model.quantile(np.array(0.99))
    figures = {
        "COB Date": np.busday_offset(LAST_DAY, np.arange(1 - DAYS, 2)),
        "Desk": name,
        "VaR 99%": var_99.round(),
        "VaR 97.5%": (scale * model.quantile(np.array(0.975))).round(),
        "ES 97.5%": (scale * model.shortfall(np.array(0.975))).round(),
        "Stressed VaR": (var_99 + 2 * var_99.mean()).round(),
    }
    return pd.DataFrame(figures).join(outcomes)


def _model(desk: str) -> Distribution:
    return Normal() if desk == "Commodities" else STUDENT


def simulated_tree() -> pd.DataFrame:
    links = [(part, node) for node, parts in PARTS.items() for part in parts]
    return pd.DataFrame(links, columns=["name", "parent"])


def simulated_vectors(bank: pd.DataFrame) -> pa.Table:
    """Each evening's scenario P&Ls: the quantiles of the desk's model, so they give its VaR.

    The desks are independent, and so are the orders of their scenarios, but for the false hedge.
    """
    generator = np.random.default_rng([SEED, 1])
    shocks = {
        desk: generator.standard_normal((DAYS + 1, SCENARIOS)) for desk in bank["Desk"].unique()
    }
    shocks["Inflation"] = HEDGE * shocks["Rates"] + np.sqrt(1 - HEDGE**2) * shocks["Inflation"]
    levels = np.arange(1, SCENARIOS + 1) / (SCENARIOS + 1)
    pnl = np.empty((len(bank), SCENARIOS), np.int32)
    for desk, shock in shocks.items():
        rows, model = (bank["Desk"] == desk).to_numpy(), _model(desk)
        per_var = model.quantile(levels) / model.quantile(np.array(0.99))
        ranks = shock.argsort().argsort()
        pnl[rows] = -(bank["VaR 99%"].to_numpy()[rows, None] * per_var[ranks]).round()
    return pa.table(
        {
            "COB Date": np.busday_offset(bank["COB Date"].to_numpy("datetime64[D]"), -1),
            "Desk": bank["Desk"].tolist(),
            "Vector": pa.ListArray.from_arrays(SCENARIOS * np.arange(len(bank) + 1), pnl.ravel()),
        }
    )


def _wandering(generator: np.random.Generator) -> Iterator[float]:
    """A slow autoregression with unit variance."""
    state = generator.standard_normal()
    while True:
        yield (state := 0.98 * state + np.sqrt(1 - 0.98**2) * generator.standard_normal())


def simulated_register(bank: pd.DataFrame) -> pd.DataFrame:
    """A cause for each desk's exceptions but those of the last two weeks, and one waiver."""
    loss = -bank[["Hypothetical P&L", "Actual P&L"]].min(axis=1)
    is_old = bank["COB Date"] < np.busday_offset(LAST_DAY, -10)
    days = bank[is_old & ((loss > bank["VaR 99%"]) | loss.isna())]
    is_missing = days["Actual P&L"].isna()
    return pd.DataFrame(
        {
            "book": days["Desk"],
            "date": days["COB Date"],
            "cause": np.where(is_missing, "feed failure", "market move"),
            "comment": "simulated",
            "waived": np.where(is_missing & (is_missing.cumsum() == 1), "yes", ""),
        }
    )
