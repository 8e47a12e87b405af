"""The backfill flow."""

from datetime import date
from pathlib import Path

from tailcheck.config import load_config
from tailcheck.errors import InputError, suggest
from tailcheck.flows.hosted import hosted_flow
from tailcheck.flows.steps import Completed, run_steps
from tailcheck.stages.period import Period
from tailcheck.stages.receiving import feeds_of


@hosted_flow("tailcheck-backfill")
def backfill(
    config: str = "tailcheck.toml",
    start: date | None = None,
    end: date | None = None,
    accept: bool = False,
    replace: bool = False,
    only: list[str] | None = None,
) -> Completed:
    """Compute a historical period; by default each book's whole history.

    With `accept`, deliveries that would be held are taken as they are. With `replace`, each
    reported book and file factor, or `only` those named, becomes just what its files now hold.
    """
    if start and end and start > end:
        raise InputError(f"the period from {start} to {end} is empty; swap the dates")
    if only and not replace:
        raise InputError("--only says what --replace applies to; give both")
    loaded = load_config(Path(config))
    feeds = [feed.name for feed in feeds_of(loaded)]
    for name in only or ():
        if name not in feeds:
            raise InputError(
                f"--only: {name!r} is no reported book or file factor; {suggest(name, feeds)}"
            )
    return run_steps(loaded, Period("backfill", start, end, accept, replace, tuple(only or ())))
