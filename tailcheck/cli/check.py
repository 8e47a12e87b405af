"""The `check` command."""

from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Exit, Option

from tailcheck.cli import options
from tailcheck.cli.options import Form, listed, stated, text

if TYPE_CHECKING:
    from tailcheck.checking import Check

LIGHT_REACHED = 3
MOST_PROBLEMS = 5


class Light(StrEnum):
    amber = "amber"
    red = "red"


def _column(flag: str, help: str) -> Any:
    return text(flag, "COLUMN", help)


def check(
    file: Annotated[Path, Argument(help="A CSV, TSV, xlsx or Parquet file.")],
    form: options.Format = Form.table,
    report: options.Report = None,
    export: Annotated[
        Path | None, text("--export", "OUT", "Also write the rows to .csv, .parquet or .xlsx.")
    ] = None,
    fail_on: Annotated[
        Light | None,
        Option(help="Exit with status 3 if a verdict or an FRTB rule is this bad or worse."),
    ] = None,
    date: options.DateColumn = None,
    desk: Annotated[str | None, _column("--desk", "The desks' names.")] = None,
    pnl: Annotated[
        str | None, _column("--pnl", "The P&L to test, in which a loss is negative.")
    ] = None,
    loss: Annotated[str | None, _column("--loss", "The loss to test, which is positive.")] = None,
    actual: Annotated[str | None, _column("--actual", "Actual P&L, for the FRTB counts.")] = None,
    theoretical: Annotated[str | None, _column("--theoretical", "Risk-theoretical P&L.")] = None,
    var: Annotated[
        list[str] | None, text("--var", "COLUMN[=LEVEL]", "A VaR; may be repeated.")
    ] = None,
    es: Annotated[
        list[str] | None, text("--es", "COLUMN[=LEVEL]", "An ES; may be repeated.")
    ] = None,
    pit: Annotated[str | None, _column("--pit", "The PIT, which is high for a large loss.")] = None,
    p_value: Annotated[
        str | None, _column("--p-value", "FRTB's p-value, which is 1 - PIT.")
    ] = None,
    level: Annotated[
        float | None, text("--level", "A", "The level of a VaR or ES whose name has none.")
    ] = None,
    var_sign: Annotated[
        str | None, text("--var-sign", "positive|negative", "How VaR shows a loss.")
    ] = None,
    date_order: options.DateOrder = None,
    decimal: options.Decimal = None,
    encoding: options.Encoding = None,
    sheet: options.Sheet = None,
    tests: Annotated[
        list[str] | None, text("--tests", "IDS", "Only these tests, such as verdict,nass_16.")
    ] = None,
    levels: Annotated[
        list[str] | None, text("--levels", "A,B", "Levels of the exception tests on a PIT.")
    ] = None,
    cells: Annotated[
        list[str] | None, text("--cells", "N,M", "Numbers of multinomial levels, 1 to 64.")
    ] = None,
    alternative: Annotated[
        str | None,
        text("--alternative", "two-sided|greater|less", "Greater looks for understated risk."),
    ] = None,
    spectral_window: Annotated[
        list[str] | None, text("--spectral-window", "A,B", "Default 0.95,0.995.")
    ] = None,
    lags: Annotated[
        int | None, text("--lags", "N", "Lags of the conditional tests (default 4).")
    ] = None,
    conditioning: Annotated[
        str | None, text("--conditioning", "NAME", "volatility, extremes, exceptions or pit.")
    ] = None,
    settings: Annotated[
        Path | None, text("--settings", "FILE", "A TOML file with a [backtest] table.")
    ] = None,
    block_years: Annotated[
        int, Option(min=1, max=100, metavar="N", help="Years in a calendar block.")
    ] = 1,
    seed: options.Seed = None,
) -> None:
    """Backtest one file of P&L, VaR, ES or PIT, with no project.

    Columns with their usual names need no flag. A column can also be named by position, as #3.

    \b
    Examples:
      tailcheck check desks.xlsx --report desks.html
      tailcheck check model.csv --pnl r --var q --es e --level 0.975 --fail-on red
    """
    from tailcheck.checking import Check
    from tailcheck.reports.export import require_exportable
    from tailcheck.sources.desks.options import DeskOptions
    from tailcheck.sources.desks.read import read_desks
    from tailcheck.sources.tables.grid import Origin
    from tailcheck.validation import validate

    options.require_apart(file, report, export)
    if export:
        require_exportable(export)
    reading = stated(
        date=date, desk=desk, pnl=pnl, loss=loss, actual=actual, theoretical=theoretical, var=var,
        es=es, pit=pit, p_value=p_value, level=level, var_sign=var_sign, date_order=date_order,
        decimal=decimal, encoding=encoding, sheet=sheet,
    )  # fmt: skip
    testing = stated(
        tests=listed(tests), levels=listed(levels), cells=listed(cells), alternative=alternative,
        spectral_window=listed(spectral_window), lags=lags, conditioning=conditioning, seed=seed,
    )  # fmt: skip
    chosen = _settings(settings, testing, gated=fail_on is not None)
    found = read_desks(Origin(file), validate(DeskOptions, reading, "options"), file.stem)
    checked = Check(file, found, chosen, block_years)
    _tell_reading(checked)
    checked.require_results()
    _write_files(checked, report, export)
    _show(checked, form)
    if fail_on:
        _gate(checked, fail_on)


def _settings(path: Path | None, flags: dict[str, Any], gated: bool) -> Any:
    """What decides --fail-on is computed whichever tests are chosen."""
    from tailcheck.backtests.registry import FRTB_RULES, VERDICT, require_known_tests
    from tailcheck.backtests.settings import Settings
    from tailcheck.errors import InputError
    from tailcheck.project import read_toml
    from tailcheck.validation import validate

    table = read_toml(path).get("backtest") if path else {}
    if not isinstance(table, dict):
        raise InputError(f"{path}: it has no [backtest] table; put the settings under that heading")
    settings = validate(Settings, table | flags, f"{path}: backtest" if path else "options")
    require_known_tests(settings)
    if gated and settings.tests:
        return settings.model_copy(update={"tests": (*settings.tests, VERDICT, *FRTB_RULES)})
    return settings


def _tell_reading(checked: "Check") -> None:
    from tailcheck.reports.terminal import notice

    notice(f"Read {checked.path}:")
    problems = [f"{finding.subject}: {finding.detail}" for finding in checked.findings]
    if len(problems) > MOST_PROBLEMS:
        problems[MOST_PROBLEMS:] = [f"and {len(problems) - MOST_PROBLEMS:,} more, for --report"]
    for line in checked.file.notes:
        notice(f"  {line}")
    for line in [*checked.file.warnings, *problems]:
        notice(f"  warning: {line}")


def _write_files(checked: "Check", report: Path | None, export: Path | None) -> None:
    from tailcheck.reports import export as files
    from tailcheck.reports.single_file import write_single_file
    from tailcheck.reports.terminal import notice

    if export:
        files.export(export, {"backtests": files.as_arrow(checked.table)})
    if report:
        folder = write_single_file(report, checked.context(), checked.books(), checked.standings)
        notice(
            f"Report: {report.resolve()}"
            + (f" (further desks' pages are in {folder})" if folder else "")
        )


def _show(checked: "Check", form: Form) -> None:
    from tailcheck.backtests.blocks import ALL, LAST_YEAR
    from tailcheck.backtests.registry import FRTB_RULES
    from tailcheck.reports.formats import rows_of
    from tailcheck.reports.lights import show_standings
    from tailcheck.reports.terminal import say, show_rows

    table = checked.table
    if form != Form.table:
        show_rows(list(table.columns), rows_of(table), form)
        return
    if len(checked.records) == 1 or checked.settings.tests:
        columns = ["book"] * (len(checked.records) > 1)
        columns += ["test", "n", "statistic", "p_value", "p_finite", "light", "note"]
        is_rule = table["test"].isin(FRTB_RULES)
        shown = table["block"] == is_rule.map({True: LAST_YEAR, False: ALL})
        show_rows(columns, rows_of(table.loc[shown, columns]))
        say("")
    show_standings(checked.standings, ALL)


def _gate(checked: "Check", fail_on: Light) -> None:
    """A desk that cannot be judged does not pass."""
    from tailcheck.reports.summary import severity
    from tailcheck.reports.terminal import notice
    from tailcheck.reports.wording import counted

    failed = [s for s in checked.standings if not 0 <= s.worst_light < severity(fail_on)]
    if failed:
        notice(
            f"--fail-on: {counted(len(failed), 'desk')} at {fail_on} or worse, or with no light."
        )
        raise Exit(LIGHT_REACHED)
