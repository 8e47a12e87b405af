"""Commands that run flows."""

import os
from collections.abc import Sequence
from contextlib import AbstractContextManager, ExitStack, nullcontext
from datetime import date
from importlib import import_module
from itertools import chain
from pathlib import Path
from typing import Annotated, Any

from typer import Option

from tailcheck.cli.imports import load
from tailcheck.cli.options import DEFAULT_CONFIG, ConfigFile, Verbose, day, text
from tailcheck.errors import TailcheckError
from tailcheck.numerics.memory import share_one_heap

Accept = Annotated[bool, Option("--accept", help="Take the deliveries that are held, as they are.")]


def backfill(
    start: Annotated[
        str | None, text("--from", "DATE", "The first day; by default each book's start.")
    ] = None,
    end: Annotated[
        str | None, text("--to", "DATE", "The last day; by default the latest close.")
    ] = None,
    replace: Annotated[
        bool,
        Option("--replace", help="Forget earlier deliveries, and keep what the files now hold."),
    ] = False,
    only: Annotated[
        list[str] | None, text("--only", "NAME", "Replace this book or factor alone.")
    ] = None,
    accept: Accept = False,
    config: ConfigFile = DEFAULT_CONFIG,
    verbose: Verbose = False,
) -> None:
    """Compute a historical period. It raises no alerts.

    \b
    Example:
      tailcheck backfill --from 2008-01-01 --to 2015-12-31
    """
    first, last = day(start, "--from"), day(end, "--to")
    run_flow(
        "backfill",
        config,
        verbose,
        start=first,
        end=last,
        accept=accept,
        replace=replace,
        only=only,
    )


def run(
    as_of: Annotated[str | None, text("--as-of", "DATE", "The last day; by default today.")] = None,
    accept: Accept = False,
    config: ConfigFile = DEFAULT_CONFIG,
    verbose: Verbose = False,
) -> None:
    """Fetch what is new, and catch up every missed day.

    \b
    Example:
      tailcheck run --as-of 2024-06-28
    """
    run_flow("daily", config, verbose, as_of=day(as_of, "--as-of"), accept=accept)


def run_flow(
    name: str,
    path: Path,
    verbose: bool = False,
    own_server: bool = False,
    hints: Sequence[str] = (),
    **parameters: object,
) -> None:
    """Run the flow of that name, and print where the models stand."""
    share_one_heap()
    from tailcheck.flows.connection import prefect_api
    from tailcheck.flows.failures import alerting_on_failure
    from tailcheck.settings.project import load_project
    from tailcheck.stages.lock_timeout import lock_timeout_of
    from tailcheck.storage.locks import exclusive

    def keep_files() -> None:
        """Before a lock or a server can fail, since tomorrow's export may overwrite them."""
        load("tailcheck.stages.receiving")
        config = import_module("tailcheck.config").load_config(path)
        import_module("tailcheck.stages.receiving").receive(config)

    def prepare() -> None:
        keep_files()
        load(f"tailcheck.flows.{name}")
        import_module("tailcheck.flows.steps").warm_up()

    watch: AbstractContextManager[None] = nullcontext()
    if name == "daily":
        as_of = parameters.get("as_of")
        watch = alerting_on_failure(path, as_of if isinstance(as_of, date) else None, in_flow=False)
    with ExitStack() as stack:
        with watch:
            project = load_project(path)
            try:
                stack.enter_context(exclusive(project.database, lock_timeout_of(project)))
                stack.enter_context(prefect_api(prepare, own=own_server))
            except TailcheckError:
                keep_files()
                raise
            from tailcheck.flows.steps import IncompleteRun

            flow = getattr(import_module(f"tailcheck.flows.{name}"), name)
            try:
                completed = flow(config=str(path), **parameters)
            except IncompleteRun as error:
                _show(error.completed, verbose)
                raise
        _show(completed, verbose, hints)


def _show(completed: Any, verbose: bool, hints: Sequence[str] = ()) -> None:
    from tailcheck.assessment.actions import actions_of
    from tailcheck.reports.lights import summary_parts
    from tailcheck.reports.screen import HEIGHT, fixed, notes, show
    from tailcheck.reports.terminal import notice
    from tailcheck.stages.publishing import LEADING_BLOCK

    opening, details = completed.summary.opening(), completed.summary.details()
    if verbose:
        for line in chain(opening, *details.values()):
            notice(line)
        parts = []
    else:
        # The table of new exceptions has these.
        listed = tuple(
            f"Alert: {new.book}, {new.model}: a new 99% exception on {new.day}"
            for new in actions_of(completed.standings).exceptions
        )
        details["alert"] = [line for line in details["alert"] if not line.startswith(listed)]
        parts = [notes(opening, "note", least=len(opening))]
        parts += [notes(lines, kind) for kind, lines in details.items()]
    if completed.standings:
        parts += summary_parts(completed.standings, completed.bank_wide, LEADING_BLOCK, verbose)
    report = [f"Report: {completed.report.resolve()}"] if completed.report else []
    # The demo has said that it is starting, and a failure's error is still to come.
    show([*parts, fixed("", *report, *hints)], verbose, HEIGHT - 1)


def serve(
    config: ConfigFile = DEFAULT_CONFIG,
    port: Annotated[
        int, Option(min=0, max=65535, help="The local server's port; 0 takes a free one.")
    ] = 4200,
    name: Annotated[
        str | None,
        text("--name", "NAME", "The deployment's name; by default from the config's path."),
    ] = None,
) -> None:
    """Run the daily flow on the config's schedule, until Ctrl-C or SIGTERM.

    It starts a Prefect server on loopback, with a password, or uses the one in PREFECT_API_URL.

    \b
    Example:
      tailcheck serve --port 4200
    """
    from tailcheck.config import load_config
    from tailcheck.flows.connection import API_URL, prefect_api
    from tailcheck.flows.secret import lasting_secret
    from tailcheck.reports.terminal import notice

    loaded = load_config(config)
    secret, place = (None, None) if os.environ.get(API_URL) else lasting_secret()
    with prefect_api(
        lambda: import_module("tailcheck.flows.schedule"), scheduling=True, port=port, secret=secret
    ) as url:
        from tailcheck.flows.schedule import serve_daily

        schedule = loaded.schedule
        notice(
            f"Serving {config} at '{schedule.cron}' ({schedule.timezone}). "
            f"Prefect is at {url.removesuffix('/api')}"
        )
        if place:
            notice(f"To see its UI, open that address and paste the password from {place}")
        serve_daily(loaded, name)
    notice("Stopped.")
