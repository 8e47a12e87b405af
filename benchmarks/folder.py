"""A folder of daily files of 20 desks: a daily run on 2,500 against 250, and a first read.

The first read is held against the same rows in one file. Each figure is the median of three.
"""

import time
from pathlib import Path
from statistics import median

import tailcheck
from benchmarks.measure import cost_of, seconds, warm_up, workspace
from tests.support import Project, desks

DESKS, NEW_DAYS = 20, 3


def project_on(folder: Path, path: str) -> Project:
    return Project(folder, {}, books={"bank": {"kind": "reported", "path": path}}, backtest={})


def first_backfill(project: Project) -> float:
    for file in project.folder.glob("tailcheck.duckdb*"):
        file.unlink()
    return cost_of("backfill", "--config", project.config).seconds


with workspace() as folder:
    warm_up(folder)
    daily = {}
    for files in (250, 2500):
        table = desks(DESKS, files + NEW_DAYS, start="2014-01-01")
        days = list(table.groupby("date"))
        project = project_on(folder / str(files), "exports")
        (exports := project.folder / "exports").mkdir()
        for day, rows in days[:files]:
            rows.to_csv(exports / f"pnl_{day:%Y-%m-%d}.csv", index=False)
        time.sleep(2)  # a file that has just been written is hashed again by the next run
        first_backfill(project)
        runs = []
        for day, rows in days[files:]:
            rows.to_csv(exports / f"pnl_{day:%Y-%m-%d}.csv", index=False)
            runs.append(cost_of("run", "--as-of", day.date(), "--config", project.config).seconds)
        daily[files] = median(runs)
    print(
        f"a daily run: {daily[250]:.1f} s on 250 files, {daily[2500]:.1f} s on 2,500: "
        f"{daily[2500] / daily[250]:.2f} times"
    )

    single = project_on(folder / "single", "bank.csv")
    table.to_csv(file := single.folder / "bank.csv", index=False)
    measures = {
        "the first backfill": (lambda: first_backfill(project), lambda: first_backfill(single)),
        "`check`": tuple(lambda own=own: cost_of("check", own).seconds for own in (exports, file)),
        "reading alone": tuple(
            lambda own=own: seconds(lambda: tailcheck.check(own)) for own in (exports, file)
        ),
    }
    for label, (of_folder, of_file) in measures.items():
        many, one = map(median, zip(*((of_folder(), of_file()) for _ in range(3)), strict=True))
        print(f"{label}: {many:.2f} s, and {one:.2f} s for one file: {many / one:.2f} times")
