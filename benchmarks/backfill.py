"""Whole backfills of 10,000 days against arch's loop, which is timed on one in 40 of the fits."""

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

with workspace() as folder:
    warm_up(folder)
    small, large = (paper_project(folder / str(books), books, 10_000) for books in (20, 200))
    losses = [-np.diff(np.log(series)) for series in small.series.values()]
    sample = np.vstack([sliding_window_view(series[:-1], WINDOW)[::400] for series in losses])
    peer = 40 * seconds(lambda: [arch_loop(sample, kind) for kind in ("normal", "t")])
    print(f"arch, {80 * len(sample):,} fits: {peer:.0f} s")
    for label in ("no null simulated yet", "nulls cached"):
        cost = cost_of("backfill", "--config", small.twin(label).config)
        print(f"20 books, {label}: {cost}: {peer / cost.seconds:.1f} times arch")
    tenfold = cost_of("backfill", "--config", large.config)
    print(f"200 books: {tenfold}: {tenfold.seconds / cost.seconds:.1f} times 20 books")
