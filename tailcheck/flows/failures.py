"""Tell of a daily run that stops, whatever stopped it. Prefect may not have started."""

import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from datetime import date
from pathlib import Path

from tailcheck.errors import TailcheckError, one_line
from tailcheck.flows.connection import API_URL, prefect_api

_TOLD = "tailcheck_has_alerted"


@contextmanager
def alerting_on_failure(config: Path, day: date | None, in_flow: bool) -> Iterator[None]:
    """The error goes on as it was. The command and its flow both watch, and the first one tells."""
    try:
        yield
    except Exception as error:
        if not getattr(error, _TOLD, False):
            mark_told(error)
            try:
                _tell(error, config, day or date.today(), in_flow)
            except Exception as second:
                from tailcheck.reports.terminal import notice

                notice(f"warning: {one_line(second)}")
        raise


def mark_told(error: Exception) -> Exception:
    """Note that the alerts about this error are raised already."""
    setattr(error, _TOLD, True)
    return error


def _tell(error: Exception, config: Path, day: date, in_flow: bool) -> None:
    if not os.access(config, os.R_OK) or config.is_dir():
        return  # there is no project here
    from tailcheck.notices.delivery import deliver
    from tailcheck.notices.messages import Alert
    from tailcheck.notices.salvage import salvaged_settings
    from tailcheck.notices.spells import run_failure
    from tailcheck.stages.alerts import begin_spells, end_spells
    from tailcheck.stages.troubles import RefusedRun
    from tailcheck.storage.spells import spell_file

    project, channels = salvaged_settings(config)
    with spell_file(project.database) as file:
        if isinstance(error, RefusedRun):
            end_spells(file, error.troubles)
            begin_spells(file, error.troubles, day, None, channels)
        else:
            begin_spells(file, [run_failure(error)], day, None, channels)

        def emit(alerts: Sequence[Alert]) -> None:
            """With no server, the events wait for the next run that has one."""
            if in_flow or _has_server():
                from tailcheck.tasks.events import post_events

                post_events(alerts)

        deliver(file.alerts, channels, emit)


def _has_server() -> bool:
    if not os.environ.get(API_URL):
        return False
    try:
        with prefect_api(lambda: None):
            return True
    except TailcheckError:
        return False
