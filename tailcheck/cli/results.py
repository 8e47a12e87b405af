"""Commands that read a project's stored results."""

from pathlib import Path
from typing import Annotated

from typer import Argument

from tailcheck.cli.options import (
    DEFAULT_CONFIG,
    ConfigFile,
    Form,
    Format,
    listed,
    text,
)


def report(config: ConfigFile = DEFAULT_CONFIG) -> None:
    """Publish the report again from stored results.

    \b
    Example:
      tailcheck report --config tailcheck-demo/tailcheck.toml
    """
    from tailcheck.reports.terminal import say
    from tailcheck.settings.project import load_project
    from tailcheck.stages.publishing import publish

    path = publish(load_project(config)).path
    say(f"Report: {path and path.resolve()}")


def sql(
    query: Annotated[str, Argument(help="One SELECT statement. SHOW TABLES lists the views.")],
    form: Format = Form.table,
    config: ConfigFile = DEFAULT_CONFIG,
) -> None:
    """Run read-only SQL on the views.

    \b
    Example:
      tailcheck sql "SELECT book, model, light FROM backtests WHERE test = 'verdict'"
    """
    from tailcheck.reports.terminal import show_rows
    from tailcheck.settings.project import load_project
    from tailcheck.storage.query import run_query

    show_rows(*run_query(load_project(config).database, query), form)


def export(
    out: Annotated[Path, Argument(help="A .csv, .parquet or .xlsx file.")],
    view: Annotated[
        list[str] | None,
        text("--view", "NAME", "The view (default backtests). A workbook takes several."),
    ] = None,
    config: ConfigFile = DEFAULT_CONFIG,
) -> None:
    """Write views to a CSV, Parquet or xlsx file.

    \b
    Example:
      tailcheck export forecasts.parquet --view forecasts
    """
    from tailcheck.reports.export import require_exportable
    from tailcheck.reports.terminal import notice
    from tailcheck.results.results import write_views
    from tailcheck.results.stored import StoredViews

    require_exportable(out)
    written = write_views(StoredViews(config), out, listed(view) or ())
    notice(f"Wrote {', '.join(written)} to {out}.")
