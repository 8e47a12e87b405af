"""How often a delivery is held for its unit, rightly and wrongly, and what the judgement costs.

Any arguments are CSV files of real closes: a column of dates, and then one for each desk.
"""

import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.measure import seconds
from tailcheck.records import Record
from tailcheck.sources.desks.options import DeskOptions
from tailcheck.sources.desks.read import read_desks
from tailcheck.sources.desks.units import unit_breaks, unit_change
from tailcheck.sources.tables.raw import TableSource
from tests.sources.desks.unit_books import BOTH, PNL, VAR, books, cut, first_held, of_losses, scaled
from tests.support import desks

TRIALS = 40


def false_holds(records: list[Record], days: range | list[int]) -> int:
    return sum(
        unit_change(cut(records, 0, day), cut(records, day, day + 1)) is not None for day in days
    )


def simulated() -> None:
    for count in (1, 3, 12):
        held = warned = 0
        seeds = range(-(-34 // count))
        for seed in seeds:
            records = books(count, 1030, seed, degrees=3 + 2 * (seed % 2))
            held += false_holds(records, range(30, 1030))
            warned += len(unit_breaks(records))
        print(f"{count} desks: {held} holds, {warned} breaks in {len(seeds) * count},000 desk-days")


def real(file: str) -> None:
    """Every day is searched for a break; the wildest and the quietest also arrive as deliveries."""
    losses = -np.log(pd.read_csv(file, index_col=0)).diff().iloc[1:]
    records = [of_losses(name, 1e6 * losses[name].to_numpy()) for name in losses]
    order = np.argsort(losses.abs().median(axis=1).fillna(0).to_numpy())
    days = {day + later for day in (*order[:20], *order[-20:]) for later in range(4)}
    held = false_holds(records, [day for day in days if 0 < day < len(losses)])
    breaks = unit_breaks(records)
    print(f"{Path(file).name}: {held} holds, {len(breaks)} breaks in {losses.count().sum():,} days")


def detection() -> None:
    print("Share held on the first day / within 5 days / within 20 days")
    for label, names in (("VaR", VAR), ("both", BOTH), ("P&L", PNL)):
        for count, changed in ((1, 1), (3, 3), (12, 12)):
            cells = []
            for factor in (1e-6, 1e-3, 1e-2, 1e2, 1e3, 1e6):
                delays = [
                    first_held(scaled(books(count, 120, seed), factor, names, 100, None, changed))
                    for seed in range(TRIALS)
                ]
                shares = [
                    np.mean([d is not None and d < 100 + n for d in delays]) for n in (1, 5, 20)
                ]
                cells.append(f"x{factor:g} " + "/".join(f"{100 * share:.0f}" for share in shares))
            print(f"{label}, {changed} of {count} desks: {', '.join(cells)}")


def cost() -> None:
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder) / "desks.csv"
        desks(1000, 1000).to_csv(file, index=False)
        read = min(seconds(lambda: read_desks(TableSource(file), DeskOptions(), "")) for _ in "12")
    records = books(1000, 1000)
    kept, day, restated = cut(records, 0, 999), cut(records, 999, 1000), scaled(records, 1e-3, BOTH)
    for label, work in {
        "breaks in the record": lambda: unit_breaks(records),
        "one day": lambda: unit_change(kept, day),
        "full export": lambda: unit_change(kept, records),
        "restated export": lambda: unit_change(kept, restated),
    }.items():
        own = min(seconds(work) for _ in range(3))
        print(f"1,000 desks of 1,000 days, {label}: {own:.3f} s, {own / read:.1%} of reading them")


if __name__ == "__main__":
    simulated()
    for path in sys.argv[1:]:
        real(path)
    detection()
    cost()
