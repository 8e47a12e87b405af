"""The `tail` command."""

from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, cast

from typer import Argument, Option

from tailcheck.cli import options
from tailcheck.cli.options import Form, stated, text
from tailcheck.errors import InputError

if TYPE_CHECKING:
    from tailcheck.sources.series.headings import Kind


class Transform(StrEnum):
    losses = "losses"
    abs_returns = "abs-returns"
    none = "none"


def tail(
    file: Annotated[Path, Argument(help="A CSV, TSV, xlsx or Parquet file.")],
    transform: Annotated[
        Transform,
        Option(help="Fit the losses or their absolute sizes; none takes the values as written."),
    ] = Transform.losses,
    values: options.Values = None,
    unit: options.Unit = None,
    k: Annotated[
        int | None, text("--k", "K", "Exceedances; by default those of the hybrid's threshold.")
    ] = None,
    block: Annotated[
        int, Option(min=2, metavar="DAYS", help="Days in a block, for the GEV fit.")
    ] = 21,
    column: options.ValueColumn = None,
    form: options.Format = Form.table,
    report: options.Report = None,
    date: options.DateColumn = None,
    date_order: options.DateOrder = None,
    decimal: options.Decimal = None,
    encoding: options.Encoding = None,
    sheet: options.Sheet = None,
    query: options.Query = None,
    verbose: options.Verbose = False,
) -> None:
    """Estimate the tail index of one series, with VaR and ES from each fit.

    \b
    Example:
      tailcheck tail closes.csv --transform abs-returns --report tail.html
    """
    import numpy as np

    from tailcheck.reports import screen
    from tailcheck.reports.files import require_apart
    from tailcheck.reports.formats import rows_of
    from tailcheck.reports.terminal import notice, show_rows, summary_table
    from tailcheck.settings.validation import validate
    from tailcheck.sources.series.column import SeriesOptions, read_column
    from tailcheck.sources.series.losses import as_written, losses_of
    from tailcheck.sources.tables.raw import TableSource
    from tailcheck.tails.estimates import estimate_tail

    require_apart([file], report)
    given = stated(
        column=column,
        unit=unit,
        date=date,
        date_order=date_order,
        decimal=decimal,
        encoding=encoding,
        sheet=sheet,
        query=query,
    )
    origin = TableSource(file)
    kind = cast("Kind | None", values and values.value)
    how = validate(SeriesOptions, given, "options")
    chosen = read_column(origin, how, kind)
    as_it_is = transform == Transform.none
    found = as_written(chosen, kind) if as_it_is else losses_of(chosen, how, kind)
    sample = found.losses.values
    if transform == Transform.abs_returns:
        sample = np.abs(sample)
    notes = [
        f"Read {file.name}: {'; '.join(found.notes)}.",
        f"{len(sample):,} values, transform {transform}.",
    ]
    try:
        estimates = estimate_tail(sample, k, block)
    except InputError as error:
        raise origin.error(str(error)) from None
    account, doubts = " ".join(notes), [f"warning: {warning}" for warning in found.warnings]
    written = []
    if report:
        from tailcheck.reports.tail_report import write_tail_report

        notes += [f"Warning: {warning}." for warning in found.warnings]
        write_tail_report(report, file.name, sample, estimates, notes)
        written.append(f"Report: {report.resolve()}")
    if form != Form.table:
        for line in (account, *doubts, *written):
            notice(line)
        show_rows(list(estimates.columns), rows_of(estimates), form)
        return
    columns = dict(zip(estimates.columns, zip(*rows_of(estimates), strict=True), strict=True))
    remarks = zip(columns["method"], columns.pop("note"), strict=True)
    parts = [
        screen.notes([account], "note", least=1),
        screen.warnings(doubts),
        screen.fixed(*written, is_note=True),
        screen.fixed(*summary_table(columns)),
        screen.bullets("Notes:", [f"{name}: {note}." for name, note in remarks if note], "note"),
    ]
    screen.show(parts, verbose)
