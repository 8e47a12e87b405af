"""A daily run on 100 books with 4 years of history, against an empty Prefect flow.

With --long, also with 40 years. Each figure is the median of three.
"""

import argparse
from statistics import median

from benchmarks.measure import cost_of, paper_project, python_cost, warm_up, workspace

DAYS = ("2024-06-26", "2024-06-27", "2024-06-28")
EMPTY_FLOW = "from prefect import flow; flow(lambda: None, name='empty')()"

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--long", action="store_true")
is_long = parser.parse_args().long

with workspace() as folder:
    warm_up(folder)
    costs = []
    for years in (4, 40) if is_long else (4,):
        project = paper_project(folder / str(years), 100, 250 * years + len(DAYS))
        whole = cost_of("backfill", "--to", "2024-06-25", "--config", project.config)
        runs, peers = [], []
        for day in DAYS:
            peers.append(python_cost(EMPTY_FLOW).seconds)
            runs.append(cost_of("run", "--as-of", day, "--config", project.config))
        costs.append(median(run.seconds for run in runs))
        report = cost_of("report", "--config", project.config).seconds
        print(
            f"{years} years: {costs[-1]:.1f} s, {runs[-1].gigabytes:.2f} GB; the empty flow "
            f"{median(peers):.1f} s: {costs[-1] / median(peers):.2f} times; "
            f"`report` alone {report:.1f} s; the backfill {whole}"
        )
    if is_long:
        print(f"40 years cost {costs[1] / costs[0]:.2f} times as much as 4")
