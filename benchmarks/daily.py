"""A daily run on 100 books with 4 and with 40 years of history: the mean of three days."""

from statistics import mean

from benchmarks.measure import cost_of, paper_project, warm_up, workspace

DAYS = ("2024-06-26", "2024-06-27", "2024-06-28")

with workspace() as folder:
    idle = cost_of("run", "--config", warm_up(folder).config).seconds
    print(f"a run with nothing to do (imports, and Prefect's start and stop): {idle:.1f} s")
    costs = []
    for years in (4, 40):
        project = paper_project(folder / str(years), 100, 250 * years + len(DAYS))
        cost_of("backfill", "--to", "2024-06-25", "--config", project.config)
        runs = [cost_of("run", "--as-of", day, "--config", project.config) for day in DAYS]
        costs.append(mean(run.seconds for run in runs))
        report = cost_of("report", "--config", project.config).seconds
        print(
            f"{years} years: {costs[-1]:.1f} s, {runs[-1].gigabytes:.2f} GB; "
            f"`report` alone {report:.1f} s"
        )
    print(f"40 years cost {costs[1] / costs[0]:.2f} times as much as 4")
