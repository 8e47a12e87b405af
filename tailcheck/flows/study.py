"""The study flow."""

from pathlib import Path
from typing import Any

import pandas as pd
from prefect.runtime import flow_run

from tailcheck.flows.hosted import hosted_flow
from tailcheck.settings.project import load_project
from tailcheck.settings.validation import validate
from tailcheck.storage.runs import now
from tailcheck.studies.design import Design
from tailcheck.tasks.study import simulate_study, store_study


@hosted_flow("tailcheck-study")
def study(
    name: str, config: str = "tailcheck.toml", options: dict[str, Any] | None = None
) -> pd.DataFrame:
    """Run a simulation study and keep its rows in the view `studies`."""
    project, started_at = load_project(Path(config)), now()
    design = validate(Design, (options or {}) | {"study": name}, "options")
    rows = simulate_study(design)
    store_study(project, design, rows, started_at, flow_run.id)
    return rows
