"""Simulate a study, and store its rows."""

from datetime import datetime

import pandas as pd

from tailcheck.reports.terminal import progress
from tailcheck.settings.project import Project
from tailcheck.stages.lock_timeout import lock_timeout_of
from tailcheck.storage import runs
from tailcheck.storage.database import writing
from tailcheck.storage.locks import exclusive
from tailcheck.storage.rows import insert
from tailcheck.studies.design import Design
from tailcheck.studies.registry import run_study
from tailcheck.tasks.stage import stage


@stage("simulate")
def simulate_study(design: Design) -> pd.DataFrame:
    return run_study(design, progress)


@stage("store study")
def store_study(
    project: Project,
    design: Design,
    rows: pd.DataFrame,
    started_at: datetime,
    flow_run_id: str | None,
) -> None:
    with (
        exclusive(project.database, lock_timeout_of(project)),
        writing(project.database, lock_timeout_of(project)) as connection,
    ):
        fields = {
            "config": design.model_dump_json(),
            "seed": design.seed,
            "flow_run_id": flow_run_id,
        }
        run_id = runs.begin_run(connection, command="study", started_at=started_at, **fields)
        insert(connection, "studies", rows.assign(run_id=run_id))
        runs.end_run(connection, run_id, [])
