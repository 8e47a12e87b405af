"""`auto` against `garch-t` on 15 real series: the share of green verdicts, the score and the cost.

The design of `auto` was chosen on every other series. The rest, and three series outside the
league, show what to expect elsewhere.
"""

import os
import sys
import time
from pathlib import Path

import numpy as np
import pandas as pd
from arch.data import nasdaq, wti

import tailcheck

FIRST_DAY, BLOCK, LEVEL = 1000, 1000, 0.975
MARKETS = ("SP500", "FTSE", "SMI", "USD_GBP", "CHF_GBP")
BASELINE = "garch-t"


def read(name: str) -> pd.DataFrame:
    path = Path(os.environ["TAILCHECK_REFERENCE"], "market", f"{name}.csv")
    table = pd.read_csv(path, index_col=0, parse_dates=True)
    return table[table.index.day_of_week < 5]


def log_losses(closes: pd.Series) -> np.ndarray:
    return -np.diff(np.log(closes.dropna().to_numpy()))


def league() -> dict[str, np.ndarray]:
    """Ten stocks, three indices and two currencies, on weekdays from 1985."""
    closes = dict(read("DJ_stocks").items()) | {name: read(name)["close"] for name in MARKETS}
    return {name: log_losses(values.loc["1985":]) for name, values in closes.items()}


def outsiders() -> dict[str, np.ndarray]:
    closes = {
        "SP500 to 1984": read("SP500")["close"].loc[:"1984"],
        "NASDAQ": nasdaq.load()["Adj Close"],
        "WTI": wti.load().iloc[:, 0],
    }
    return {name: log_losses(values) for name, values in closes.items()}


def standing(losses: np.ndarray, model: str) -> dict[str, float]:
    start = time.process_time()
    rows = tailcheck.forecast(losses, model, window=500, refit_every=10)
    seconds = time.process_time() - start
    rows = rows.loc[FIRST_DAY:]
    loss, var, es = rows["loss"], rows["var_975"], rows["es_975"]
    score = np.maximum(loss - var, 0) / ((1 - LEVEL) * es) + var / es + np.log(es) - 1
    blocks = len(rows) // BLOCK
    pit = rows["pit"].to_numpy()[: blocks * BLOCK].reshape(blocks, BLOCK)
    green = (tailcheck.backtest(pit=pit, tests=["verdict"])["light"] == "green").sum()
    return {"blocks": blocks, "green": green, "score": score.mean(), "seconds": seconds}


def main(models: list[str]) -> None:
    os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})
    inside, outside = league(), outsiders()
    series, names, models = inside | outside, list(inside), [BASELINE, *models]
    groups = {"chosen": names[::2], "held out": names[1::2], "league": names, "outside": outside}
    for model in models:  # compiling is not part of the cost
        tailcheck.forecast(series[names[0]][:600], model)
    results = pd.DataFrame(
        {"series": name, "model": model, **standing(losses, model)}
        for name, losses in series.items()
        for model in models
    )
    for half, members in groups.items():
        print(f"{half}: {', '.join(members)}")
        table = (
            results[results["series"].isin(list(members))]
            .groupby("model", sort=False)
            .agg({"blocks": "sum", "green": "sum", "score": "mean", "seconds": "sum"})
        )
        base = table.loc[BASELINE]
        for row in table.itertuples():
            print(
                f"  {row.Index:10} green in {row.green} of {row.blocks} blocks "
                f"({row.green / row.blocks:.0%}); score {row.score:.4f}, "
                f"{base.score - row.score:.4f} better; "
                f"{row.seconds:.2f} s, {row.seconds / base.seconds:.2f} times"
            )
    scores = results.pivot(index="series", columns="model", values="score")
    for model in models[1:]:
        wins = (scores[model] < scores[BASELINE]).sum()
        print(f"{model} scores better than {BASELINE} on {wins} of {len(series)} series")


if __name__ == "__main__":
    main(sys.argv[1:] or ["auto"])
