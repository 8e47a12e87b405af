"""`check` on one desk of 500 days, against importing pandas and scipy.special. Medians of 15."""

from statistics import median

from benchmarks.measure import cost_of, python_cost, workspace
from tests.support import desks

with workspace() as folder:
    desks(1, 500).to_csv(file := folder / "desk.csv", index=False)
    print(f"the first time, with no null simulated: {cost_of('check', file)}")
    pairs = [
        (cost_of("check", file).seconds, python_cost("import pandas, scipy.special").seconds)
        for _ in range(15)
    ]
    own, peer = map(median, zip(*pairs, strict=True))
    print(f"check {own:.2f} s; the imports {peer:.2f} s: {own / peer:.2f} times")
