"""Backfills of 20 books of 10,000 days against arch's loop, timed on one in 40 of the fits.

With --large, 200 books against 20 instead.
"""

import argparse

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from benchmarks.measure import (
    WINDOW,
    arch_loop,
    cost_of,
    paper_project,
    seconds,
    warm_up,
    workspace,
)

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--large", action="store_true")
is_large = parser.parse_args().large

with workspace() as folder:
    warm_up(folder)
    small = paper_project(folder / "20", 20, 10_000)
    cold, warm = (cost_of("backfill", "--config", small.twin(n).config) for n in ("cold", "warm"))
    if is_large:
        large = cost_of("backfill", "--config", paper_project(folder / "200", 200, 10_000).config)
        print(f"200 books: {large}: {large.seconds / warm.seconds:.1f} times 20 books")
    else:
        losses = [-np.diff(np.log(series)) for series in small.series.values()]
        sample = np.vstack([sliding_window_view(series[:-1], WINDOW)[::400] for series in losses])
        peer = 40 * seconds(lambda: [arch_loop(sample, kind) for kind in ("normal", "t")])
        print(f"arch, {80 * len(sample):,} fits: {peer:.0f} s")
        for label, cost in (("no null simulated yet", cold), ("nulls cached", warm)):
            print(f"20 books, {label}: {cost}: {peer / cost.seconds:.1f} times arch")
