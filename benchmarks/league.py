"""`auto` against `garch-t` on 48 real series: the share of green verdicts, the score and the cost.

The design of `auto` was chosen on every other instrument. The rest, and three series outside the
league, show what to expect elsewhere.
"""

import os
import sys
import time

import numpy as np
import pandas as pd

import tailcheck
from benchmarks.league_series import MARKETS, additions, chosen, league, log_losses, outsiders, read

__all__ = ["MARKETS", "league", "log_losses", "outsiders", "read", "standing"]

FIRST_DAY, BLOCK, LEVEL = 1000, 1000, 0.975
BASELINE = "garch-t"


def green_blocks(rows: pd.DataFrame) -> int:
    """How many whole blocks have a green verdict on all their columns, as in a project."""
    blocks = {
        name: rows[name].to_numpy()[: len(rows) // BLOCK * BLOCK].reshape(-1, BLOCK)
        for name in ("loss", "pit", "var_975", "var_99", "es_975")
    }
    verdicts = tailcheck.backtest(
        loss=blocks["loss"],
        pit=blocks["pit"],
        var={0.975: blocks["var_975"], 0.99: blocks["var_99"]},
        es={0.975: blocks["es_975"]},
        tests=["verdict"],
    )
    return int((verdicts["light"] == "green").sum())


def standing(losses: np.ndarray, model: str) -> dict[str, float]:
    start = time.process_time()
    rows = tailcheck.forecast(losses, model, window=500, refit_every=10)
    seconds = time.process_time() - start
    rows = rows.loc[FIRST_DAY:]
    loss, var, es = rows["loss"], rows["var_975"], rows["es_975"]
    score = np.maximum(loss - var, 0) / ((1 - LEVEL) * es) + var / es + np.log(es) - 1
    return {
        "blocks": len(rows) // BLOCK,
        "green": green_blocks(rows),
        "score": score.mean(),
        "beyond_99": (loss > rows["var_99"]).mean(),
        "beyond_999": (rows["pit"] > 0.999).mean(),
        "seconds": seconds,
    }


def halves(label: str, names: list[str]) -> dict[str, list[str]]:
    tuned = chosen()
    return {
        f"{label}, chosen": [name for name in names if name in tuned],
        f"{label}, held out": [name for name in names if name not in tuned],
        label: names,
    }


def main(models: list[str]) -> None:
    os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})
    longs, kinds, outside = league(), additions(), outsiders()
    added = {name: losses for kind in kinds.values() for name, losses in kind.items()}
    series, models = longs | added | outside, [BASELINE, *models]
    names = [*longs, *added]
    groups = (
        halves("long shares and currencies", list(longs))
        | {kind: list(members) for kind, members in kinds.items()}
        | halves("shorts, bonds and options", list(added))
        | halves("league", names)
        | {"outside": list(outside)}
    )
    for model in models:  # compiling is not part of the cost
        tailcheck.forecast(series[names[0]][:600], model)
    results = pd.DataFrame(
        {"series": name, "model": model, **standing(losses, model)}
        for name, losses in series.items()
        for model in models
    )
    totals = dict.fromkeys(("blocks", "green", "seconds"), "sum")
    means = dict.fromkeys(("score", "beyond_99", "beyond_999"), "mean")
    for group, members in groups.items():
        print(f"{group}: {len(members)} series")
        own = results[results["series"].isin(members)]
        table = own.groupby("model", sort=False).agg(totals | means)
        base = table.loc[BASELINE]
        for row in table.itertuples():
            print(
                f"  {row.Index:10} green in {row.green} of {row.blocks} blocks "
                f"({row.green / row.blocks:.0%}); score {row.score:.4f}, "
                f"{base.score - row.score:.4f} better; "
                f"{row.beyond_99:.2%} beyond 99% and {row.beyond_999:.2%} beyond 99.9%; "
                f"{row.seconds:.2f} s, {row.seconds / base.seconds:.2f} times"
            )
    scores = results.pivot(index="series", columns="model", values="score")
    for model in models[1:]:
        wins = (scores[model] < scores[BASELINE]).sum()
        print(f"{model} scores better than {BASELINE} on {wins} of {len(series)} series")


if __name__ == "__main__":
    main(sys.argv[1:] or ["auto"])
