"""The whole dynamic study against its 400,000 fits in arch, which are timed on 800 of them."""

import numpy as np

from benchmarks.measure import arch_loop, cost_of, seconds, warm_up, workspace
from tailcheck.studies.truths import truth

FITS_OF_A_KIND, SAMPLE = 500 * 100, 100

peer = 0.0
for window in (500, 1000):
    windows, _ = truth("garch-t").simulate(np.random.default_rng(0), (SAMPLE, window))
    took = seconds(
        lambda w=windows: [arch_loop(w, kind, q) for kind in ("normal", "t") for q in (0, 1)]
    )
    peer += took * FITS_OF_A_KIND / SAMPLE
with workspace() as folder:
    warm_up(folder)
    cost = cost_of("study", "dynamic")
print(f"study: {cost}; arch: {peer:.0f} s: {peer / cost.seconds:.0f} times")
