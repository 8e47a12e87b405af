"""A bank that does not exist: twelve desks for three years, five of them with a planted fault."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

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
SOUND = ["Rates", "Inflation", "FX spot", "FX options", "Cash equities", "Repo", "Treasury"]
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
    model: Distribution = Normal() if name == "Commodities" else STUDENT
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


def _wandering(generator: np.random.Generator) -> Iterator[float]:
    """A slow autoregression with unit variance."""
    state = generator.standard_normal()
    while True:
        yield (state := 0.98 * state + np.sqrt(1 - 0.98**2) * generator.standard_normal())


def simulated_register(bank: pd.DataFrame) -> pd.DataFrame:
    """A cause for each exception but those of the last two weeks, and one waiver."""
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
