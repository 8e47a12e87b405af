"""`auto` on a changing book's scenarios, against `auto` on that book's own past P&L.

    python -m benchmarks.holdings_league

Three books of EURO STOXX 50 shares are drawn afresh every 21 days, first at one size and then with
their size drawn too. Green blocks and the score are those of `benchmarks.league`.
"""

import sys
import warnings

import numpy as np
import pandas as pd

import tailcheck
from benchmarks.league import BLOCK, FIRST_DAY, LEVEL, green_blocks
from benchmarks.league_series import read

HELD_DAYS, WINDOW = 21, 500
BOOKS = ("broad long", "four names", "long and short")
# The gross size is uniform within this much of 1.
SPREADS = {"One size": 0.0, "Sizes from 0.5 to 1.5": 0.5}
ON_SCENARIOS, ON_OWN_PNL, PLAIN = "auto on scenarios", "auto on own P&L", "hs on scenarios"


def drawn_weights(book: str, count: int, generator: np.random.Generator) -> np.ndarray:
    """Weights on `count` shares, whose sizes add up to 1."""
    if book == "broad long":
        return generator.dirichlet(np.ones(count))
    if book == "four names":
        return generator.permutation(np.arange(count) < 4) / 4
    weights = generator.standard_normal(count)
    return weights / np.abs(weights).sum()


def drawn_book(
    book: str, closes: pd.DataFrame, spread: float, generator: np.random.Generator
) -> pd.DataFrame:
    """Dates by shares. A share can be drawn on any date on which it has a close."""
    weights = pd.DataFrame(0.0, closes.index[::HELD_DAYS], closes.columns)
    for day in weights.index:
        is_priced = closes.loc[day].notna()
        weights.loc[day, is_priced] = drawn_weights(book, is_priced.sum(), generator)
        if spread:
            weights.loc[day] *= generator.uniform(1 - spread, 1 + spread)
    return weights


def own_losses(weights: pd.DataFrame, closes: pd.DataFrame) -> np.ndarray:
    levels = closes.ffill()
    quantities = (weights / levels.loc[weights.index]).reindex(levels.index, method="ffill")
    return -(quantities.shift() * levels.diff()).sum(axis=1).to_numpy()[1:]


def forecasts(weights: pd.DataFrame, closes: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """From `FIRST_DAY` on, when `auto` has its longest window of 1,000 moves."""
    positions = weights.rename_axis(columns="instrument").stack().rename("weight").reset_index()
    positions = positions[positions["weight"] != 0]
    rows = tailcheck.forecast_holdings(closes, positions, ["auto", "hs"], window=WINDOW).forecasts
    rows = rows[pd.to_datetime(rows["date"]) > closes.index[FIRST_DAY]].sort_values("date")
    own = tailcheck.forecast(own_losses(weights, closes), "auto", window=WINDOW, refit_every=1)
    auto, plain = (rows[rows["model"] == model] for model in ("auto", "hs"))
    own = own.loc[FIRST_DAY:]
    np.testing.assert_allclose(auto["loss"], own["loss"], atol=1e-12)
    return {ON_SCENARIOS: auto, ON_OWN_PNL: own, PLAIN: plain}


def mean_score(rows: pd.DataFrame) -> float:
    loss, var, es = rows["loss"], rows["var_975"], rows["es_975"]
    return (np.maximum(loss - var, 0) / ((1 - LEVEL) * es) + var / es + np.log(es) - 1).mean()


def standings(closes: pd.DataFrame, spread: float, seed: int) -> list[dict[str, object]]:
    generator = np.random.default_rng(seed)
    return [
        {
            "seed": seed,
            "book": book,
            "model": model,
            "blocks": len(rows) // BLOCK,
            "green": green_blocks(rows),
            "score": mean_score(rows),
            "beyond_99": (rows["loss"] > rows["var_99"]).mean(),
        }
        for book in BOOKS
        for model, rows in forecasts(drawn_book(book, closes, spread, generator), closes).items()
    ]


def show(results: pd.DataFrame) -> None:
    how = {"blocks": "sum", "green": "sum", "score": "mean", "beyond_99": "mean"}
    groups = [*results.groupby("book", sort=False), ("all three", results)]
    for group, own in groups:
        print(group)
        table = own.groupby("model", sort=False).agg(how)
        for row in table.itertuples():
            print(
                f"  {row.Index:18} green in {row.green} of {row.blocks} blocks "
                f"({row.green / row.blocks:.0%}); score {row.score:.4f}, "
                f"{table.loc[ON_OWN_PNL, 'score'] - row.score:.4f} better; "
                f"{row.beyond_99:.2%} beyond 99%"
            )
    for seed, own in results.groupby("seed"):
        table = own.groupby("model").agg(how)
        gain = table.loc[ON_OWN_PNL, "score"] - table.loc[ON_SCENARIOS, "score"]
        green, blocks = table.loc[ON_SCENARIOS, ["green", "blocks"]]
        print(f"Draw {seed}: green in {green:.0f} of {blocks:.0f} blocks, and {gain:.4f} better")


def main(draws: int) -> None:
    warnings.simplefilter("ignore", UserWarning)  # of the gaps and jumps in these closes
    closes = read("EURSTX_stocks").rename_axis("date")
    for label, spread in SPREADS.items():
        print(f"== {label}")
        show(pd.DataFrame(row for seed in range(draws) for row in standings(closes, spread, seed)))


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 3)
