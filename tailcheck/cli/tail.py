"""The `tail` command."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from tailcheck.cli import options
from tailcheck.cli.options import Form, stated, text
from tailcheck.errors import InputError


class Transform(StrEnum):
    losses = "losses"
    abs_returns = "abs-returns"
    none = "none"


def tail(
    file: Annotated[Path, Argument(help="A CSV, TSV, xlsx or Parquet file.")],
    transform: Annotated[
        Transform,
        Option(help="Closes become log losses or absolute log returns; none takes the values."),
    ] = Transform.losses,
    k: Annotated[
        int | None, text("--k", "K", "Exceedances; by default those of the hybrid's threshold.")
    ] = None,
    block: Annotated[
        int, Option(min=2, metavar="DAYS", help="Days in a block, for the GEV fit.")
    ] = 21,
    column: Annotated[str | None, text("--column", "COLUMN", "The column of values.")] = None,
    form: options.Format = Form.table,
    report: options.Report = None,
    date: options.DateColumn = None,
    date_order: options.DateOrder = None,
    decimal: options.Decimal = None,
    encoding: options.Encoding = None,
    sheet: options.Sheet = None,
) -> None:
    """Estimate the tail index of one series, with VaR and ES from each fit.

    \b
    Example:
      tailcheck tail closes.csv --transform abs-returns --report tail.html
    """
    import numpy as np

    from tailcheck.reports.formats import rows_of
    from tailcheck.reports.terminal import notice, show_rows
    from tailcheck.settings.validation import validate
    from tailcheck.sources.series_file import SeriesOptions, read_series
    from tailcheck.sources.tables.grid import Origin
    from tailcheck.tails.estimates import estimate_tail

    options.require_apart(file, report)
    given = stated(
        column=column,
        date=date,
        date_order=date_order,
        decimal=decimal,
        encoding=encoding,
        sheet=sheet,
    )
    origin = Origin(file)
    series, grid = read_series(origin, validate(SeriesOptions, given, "options"), closes=False)
    values = series.values
    if transform != Transform.none:
        # No price doubles or halves on one day in ten.
        if np.any(values <= 0) or (
            len(values) > 1 and np.mean(np.abs(np.diff(np.log(values))) > np.log(2)) > 0.1
        ):
            raise origin.error(
                f"--transform {transform} needs closes, and these values are not all "
                "positive or move too much; use --transform none for losses or returns"
            )
        losses = -np.diff(np.log(values))
        values = losses if transform == Transform.losses else np.abs(losses)
    notes = [
        f"Read {file.name}: {'; '.join(grid.notes)}.",
        f"{len(values):,} values, transform {transform}.",
    ]
    try:
        estimates = estimate_tail(values, k, block)
    except InputError as error:
        raise origin.error(str(error)) from None
    notice(" ".join(notes))
    if report:
        from tailcheck.reports.tail_report import write_tail_report

        write_tail_report(report, file.name, values, estimates, notes)
        notice(f"Report: {report.resolve()}")
    show_rows(list(estimates.columns), rows_of(estimates), form)
