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
    require_apart,
    text,
)

WORKBOOK_VIEWS = ["backtests", "cell_counts", "comparisons", "data_checks"]


def report(config: ConfigFile = DEFAULT_CONFIG) -> None:
    """Publish the report again from stored results.

    \b
    Example:
      tailcheck report --config tailcheck-demo/tailcheck.toml
    """
    from tailcheck.pipeline.publishing import publish
    from tailcheck.reports.terminal import say
    from tailcheck.settings.project import load_project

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
    from tailcheck.reports import export as files
    from tailcheck.reports.terminal import notice
    from tailcheck.settings.project import load_project
    from tailcheck.storage.database import reading
    from tailcheck.storage.results import whole_view

    files.require_exportable(out)
    database = load_project(config).database
    require_apart(database, out)
    views = listed(view) or WORKBOOK_VIEWS[: None if out.suffix.lower() == ".xlsx" else 1]
    with reading(database) as connection:
        files.export(out, {name: whole_view(connection, name) for name in views})
    notice(f"Wrote {', '.join(views)} to {out}.")
