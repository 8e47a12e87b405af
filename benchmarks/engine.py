"""The engine against arch's loop on the paper's S&P 500 windows, both on one core."""

import os
import time
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view

import tailcheck
from benchmarks.measure import WINDOW, arch_loop, seconds
from tailcheck.forecasters import estimators

MODELS = [
    ("garch-norm", estimators.garch_normal, "normal", 0),
    ("garch-t", estimators.garch_t, "t", 0),
    ("gjr-t", estimators.gjr_t, "t", 1),
    ("gjr-skew-t", estimators.gjr_skew_t, "skewt", 1),
]

os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})
table = pd.read_csv(Path(os.environ["TAILCHECK_REFERENCE"], "market/SP500.csv"), index_col=0)
history = -np.log(table.iloc[:, 0]).diff()
losses = history.to_numpy()[history.index.searchsorted("1976-01-01") - WINDOW :]
windows = sliding_window_view(losses[:-1], WINDOW)[::10]

for model, estimate, innovations, asymmetry in MODELS:
    ours = estimate(windows).columns["loglik"]
    fits, whole = (
        np.median([seconds(work) for _ in range(7)])
        for work in (partial(estimate, windows), partial(tailcheck.forecast, losses, model))
    )
    start = time.perf_counter()
    gap = arch_loop(windows, innovations, o=asymmetry) - ours
    peer = time.perf_counter() - start
    print(
        f"{model}: arch {peer:.1f} s for {len(windows):,} windows; "
        f"our fits {fits:.3f} s, {peer / fits:.0f} times; "
        f"forecast() {whole:.3f} s, {peer / whole:.0f} times; "
        f"{np.sum(gap > 0.01)} are more than 0.01 below arch, {np.sum(gap < -0.01)} above"
    )
