"""The GARCH engine against arch's loop on the paper's S&P 500 windows, both on one core."""

import os
import time
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view

from benchmarks.measure import WINDOW, arch_loop, seconds
from tailcheck.forecasters import estimators

os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})
table = pd.read_csv(Path(os.environ["TAILCHECK_REFERENCE"], "market/SP500.csv"), index_col=0)
losses = -np.log(table.iloc[:, 0]).diff()
first = losses.index.searchsorted("1976-01-01")
windows = sliding_window_view(losses.to_numpy()[:-1], WINDOW)[first - WINDOW :: 10]

for innovations, estimate in (("normal", estimators.garch_normal), ("t", estimators.garch_t)):
    ours = estimate(windows).columns["loglik"]
    own = np.median([seconds(lambda estimate=estimate: estimate(windows)) for _ in range(5)])
    start = time.perf_counter()
    gap = arch_loop(windows, innovations) - ours
    peer = time.perf_counter() - start
    print(
        f"{innovations}: {len(windows):,} windows in {own:.3f} s, arch {peer:.1f} s: "
        f"{peer / own:.0f} times; "
        f"{np.sum(gap > 0.01)} are more than 0.01 below arch, {np.sum(gap < -0.01)} above"
    )
