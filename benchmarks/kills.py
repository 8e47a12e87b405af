"""Kill 20 backfills at random moments of their work; the next must equal a clean one."""

import random
import subprocess
import time

from benchmarks.measure import cost_of, paper_project, warm_up, workspace
from tailcheck.flows.connection import prefect_api
from tailcheck.storage.query import run_query
from tests.support import COMMAND, assert_same_results, wait_for

COUNT = "SELECT count(*) FROM forecasts"

with workspace() as folder, prefect_api(lambda: None):
    warm_up(folder)
    project, moments = paper_project(folder / "killed", 4, 1000), random.Random(0)
    cost_of("backfill", "--config", project.twin("nulls").config)
    cost_of("backfill", "--config", (clean := project.twin()).config)
    cost_of("backfill", "--to", "2022-12-30", "--config", project.config)
    earlier, states = (
        project.database.read_bytes(),
        [run_query(p.database, COUNT)[1] for p in (project, clean)],
    )
    copy = project.folder / "tailcheck.duckdb.staging/working_copy.duckdb"
    span = clean.query("SELECT epoch(finished_at - started_at) FROM runs").iloc[0, 0]
    stored = 0
    for _ in range(20):
        copy.unlink(missing_ok=True)
        with subprocess.Popen(
            [*COMMAND, "backfill", "--config", project.config],
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
        ) as run:
            wait_for(copy.exists)
            time.sleep(moments.uniform(0, 1.3 * span))
            run.kill()
        if states.index(run_query(project.database, COUNT)[1]):
            assert_same_results(project, clean)
            project.database.write_bytes(earlier)
            stored += 1
    cost_of("backfill", "--config", project.config)
    assert_same_results(project, clean)
    print(
        f"{20 - stored} kills left the earlier state and {stored} the new one; "
        "the next backfill equals a clean one"
    )
