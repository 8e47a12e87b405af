"""The backfill flow."""

from datetime import date
from pathlib import Path

from prefect import flow

from tailcheck.config import load_config
from tailcheck.errors import InputError
from tailcheck.flows.steps import Completed, run_steps
from tailcheck.stages.period import Period


@flow(name="tailcheck-backfill", persist_result=False)
def backfill(
    config: str = "tailcheck.toml", start: date | None = None, end: date | None = None
) -> Completed:
    """Compute a historical period; by default each book's whole history."""
    if start and end and start > end:
        raise InputError(f"the period from {start} to {end} is empty; swap the dates")
    return run_steps(load_config(Path(config)), Period("backfill", start, end))
