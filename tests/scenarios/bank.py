"""A small bank whose desks revalue a window of past moves each evening."""

import numpy as np
import pandas as pd

TREE = {"Rates": "Macro", "FX": "Macro", "Equity": "Bank", "Macro": "Bank"}
DESKS = ("Rates", "FX", "Equity")


def bank(days=60, scenarios=100, seed=0, desks=DESKS):
    """The desks' P&L, and their vectors as lists. An evening's vector forecasts the next P&L."""
    generator = np.random.default_rng(seed)
    dates = pd.bdate_range("2023-01-02", periods=days)
    pnl, vectors = [], []
    for desk in desks:
        moves = generator.standard_t(6, scenarios + days)
        held = 1000 * np.exp(0.2 * generator.standard_normal(days + 1))
        windows = np.lib.stride_tricks.sliding_window_view(moves, scenarios)[1:]
        keys = {"date": dates, "desk": desk}
        pnl.append(pd.DataFrame(keys | {"pnl": (held[:-1] * moves[scenarios:]).round(2)}))
        vectors.append(pd.DataFrame(keys | {"vector": list((held[1:, None] * windows).round(2))}))
    return pd.concat(pnl, ignore_index=True), pd.concat(vectors, ignore_index=True)


def tree_frame(tree=TREE):
    return pd.DataFrame({"name": list(tree), "parent": list(tree.values())})


def as_text(vectors, mark=";"):
    return vectors.assign(vector=[mark.join(map(str, row)) for row in vectors["vector"]])


def matrix(vectors, *desks):
    """Evenings by scenarios, summed over these desks."""
    return sum(np.stack(vectors.loc[vectors["desk"] == desk, "vector"]) for desk in desks)
