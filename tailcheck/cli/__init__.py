"""The command line. A command imports what it needs as it runs, so the others start fast."""

import atexit
import gc
import io
import os
import sys
from typing import Annotated

import typer

from tailcheck.cli import check, flows, forecast, plan, results, starters, study, tail
from tailcheck.cli.command import StrictCommand
from tailcheck.errors import TailcheckError, one_line
from tailcheck.settings.version import __version__

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
for command in (
    starters.demo, starters.init, flows.backfill, flows.run, flows.serve,
    results.report, results.sql, results.export, check.check, forecast.forecast, tail.tail,
    study.study, plan.plan,
):  # fmt: skip
    app.command(cls=check.CheckCommand if command is check.check else StrictCommand)(command)


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"tailcheck {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Can this risk model's VaR and Expected Shortfall be trusted?

    Exit status: 0 done, whatever the lights; 1 a step failed; 2 bad input or config.

    \b
    Example:
      tailcheck demo
    """


def main() -> None:
    # Threads are used across books and samples; BLAS's own would only fight with them.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    atexit.register(gc.freeze)  # or the interpreter takes every module apart before it exits
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        app(prog_name="tailcheck")
    except Exception as error:
        if os.environ.get("TAILCHECK_TRACEBACK"):
            raise
        from tailcheck.reports.terminal import notice

        if isinstance(error, TailcheckError):
            notice(f"error: {one_line(error)}")
            sys.exit(error.exit_status)
        notice(f"error: unexpected {one_line(error)}; set TAILCHECK_TRACEBACK=1 to see where")
        sys.exit(1)
