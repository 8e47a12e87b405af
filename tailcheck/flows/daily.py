"""The daily flow."""

from datetime import date
from pathlib import Path
from zoneinfo import ZoneInfo

from prefect.runtime import flow_run

from tailcheck.config import load_config
from tailcheck.flows.failures import alerting_on_failure
from tailcheck.flows.hosted import hosted_flow
from tailcheck.flows.steps import Completed, run_steps
from tailcheck.stages.period import Period


@hosted_flow("tailcheck-daily")
def daily(
    config: str = "tailcheck.toml", as_of: date | None = None, accept: bool = False
) -> Completed:
    """Fetch what is new and catch up every missed day. A late run keeps its scheduled date.

    With `accept`, deliveries that would be held are taken as they are.
    """
    with alerting_on_failure(Path(config), as_of, in_flow=True):
        loaded = load_config(Path(config))
        scheduled = flow_run.scheduled_start_time.astimezone(ZoneInfo(loaded.schedule.timezone))
        return run_steps(loaded, Period("run", None, as_of or scheduled.date(), accept))
