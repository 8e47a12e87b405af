"""The first `check` of a desk, and the next day's, against a repeat. Medians of five.

The first has no null simulated, and the very first no bytecode of tailcheck either.
"""

import shutil
from pathlib import Path
from statistics import median

import tailcheck
from benchmarks.measure import cost_of, workspace
from tests.support import desk

OUTPUTS = {"the summary": [], "every row": ["--format", "csv"]}

with workspace() as folder:
    desk(1003).to_csv(today := folder / "today.csv", index=False)
    desk(1004).to_csv(tomorrow := folder / "tomorrow.csv", index=False)
    for output, flags in OUTPUTS.items():
        times = []
        for _ in range(5):
            for compiled in list(Path(tailcheck.__file__).parent.rglob("*.pyc")):
                compiled.unlink()
            shutil.rmtree(folder / "cache", ignore_errors=True)
            very_first = cost_of("check", today, *flags).seconds
            shutil.rmtree(folder / "cache")
            later = [cost_of("check", own, *flags).seconds for own in (today, today, tomorrow)]
            times.append([very_first, *later])
        very_first, first, repeat, next_day = map(median, zip(*times, strict=True))
        print(
            f"{output}: a repeat takes {repeat:.2f} s; the first {first / repeat:.2f} times that, "
            f"the very first {very_first / repeat:.2f}, and the next day's {next_day / repeat:.2f}"
        )
