"""Commands that read a project's stored results."""

from datetime import date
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
    from tailcheck.reports import export as files
    from tailcheck.reports.terminal import notice
    from tailcheck.settings.project import load_project, registers_named
    from tailcheck.storage.database import reading
    from tailcheck.storage.results import latest_runs, whole_view

    files.require_exportable(out)
    database = load_project(config).database
    for source in (database, *registers_named(config)):
        require_apart(source, out)
    with reading(database) as connection:
        if view or out.suffix.lower() != ".xlsx":
            tables = {name: whole_view(connection, name) for name in listed(view) or ["backtests"]}
        else:
            from tailcheck.reports.pack import pack
            from tailcheck.stages.publishing import provenance_of

            about = [("Exported", str(date.today()))]
            for run in latest_runs(connection)[:1]:
                about += [("As of", str(run["as_of"])), *provenance_of(connection, run)]
            tables = pack(lambda name: whole_view(connection, name), WORKBOOK_VIEWS, about)
        files.export(out, tables)
    notice(f"Wrote {', '.join(tables)} to {out}.")
