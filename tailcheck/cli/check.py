"""The `check` command."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Exit, Option

from tailcheck.cli import options
from tailcheck.cli.command import StrictCommand
from tailcheck.cli.imports import load
from tailcheck.cli.options import Form, listed, stated, text
from tailcheck.errors import InputError

# The headings of --help. A flag that is not here is listed under Options.
TOPICS = {
    "Output": "--report --export --view --format --fail-on --verbose",
    "Reading the files": "--url --query --sheet --date-order --decimal --encoding --as-of",
    "Columns": (
        "--date --desk --model --pnl --loss --actual --theoretical --var --es --pit --p-value"
    ),
    "What the figures mean": "--level --var-sign --horizon --var-horizon --var-lag --scenarios",
    "Vectors, the desk tree and the challenger": (
        "--vectors --quantile-rule --tree --parent --challenger"
    ),
    "Supervisors' rules": (
        "--regime --calendar --register --hypothetical-only --gain-var --nav --benchmark-var"
    ),
    "Capital": (
        "--stressed-var --ten-day-var --imcc --ses --var-multiplier --stressed-var-multiplier "
        "--imcc-multiplier"
    ),
    "Tests": (
        "--tests --levels --cells --alternative --spectral-window --lags --conditioning "
        "--settings --block-years --seed"
    ),
}


class CheckCommand(StrictCommand):
    topics = TOPICS


class Light(StrEnum):
    amber = "amber"
    red = "red"
    adjusted = "adjusted"


def _column(flag: str, help: str) -> Any:
    return text(flag, "COLUMN", help)


def check(
    files: Annotated[
        list[Path] | None,
        Argument(help="CSV, xlsx or Parquet files, folders or globs; a later one wins."),
    ] = None,
    url: Annotated[
        str | None, text("--url", "URL", "Instead of files, a database for --query to run on.")
    ] = None,
    query: options.Query = None,
    form: options.Format = Form.table,
    report: options.Report = None,
    export: Annotated[
        Path | None, text("--export", "OUT", "Also write the rows to .csv, .parquet or .xlsx.")
    ] = None,
    view: Annotated[
        list[str] | None,
        text("--view", "NAME", "The view to print or export (default backtests)."),
    ] = None,
    fail_on: Annotated[
        Light | None,
        Option(
            help="Exit with status 3 if a verdict or a rule is this bad or worse; "
            "or, with adjusted, if a desk is flagged among all the file's."
        ),
    ] = None,
    date: options.DateColumn = None,
    desk: Annotated[str | None, _column("--desk", "The desks' names.")] = None,
    model: Annotated[str | None, _column("--model", "The models' names.")] = None,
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
    stressed_var: Annotated[
        str | None, _column("--stressed-var", "Stressed VaR, for capital.")
    ] = None,
    ten_day_var: Annotated[
        str | None, _column("--ten-day-var", "Ten-day 99% VaR, for capital.")
    ] = None,
    imcc: Annotated[str | None, _column("--imcc", "FRTB's modelled charge, for capital.")] = None,
    ses: Annotated[str | None, _column("--ses", "FRTB's non-modellable charge.")] = None,
    gain_var: Annotated[
        str | None, _column("--gain-var", "The margin against gains, if it is not the VaR.")
    ] = None,
    nav: Annotated[
        str | None,
        text("--nav", "COLUMN|AMOUNT", "A fund's net assets; 1 or 100 if VaR is a fraction or %."),
    ] = None,
    benchmark_var: Annotated[
        str | None, _column("--benchmark-var", "The VaR of a fund's reference portfolio.")
    ] = None,
    vectors: Annotated[
        list[Path] | None,
        text("--vectors", "PATH", "Each desk's scenario P&Ls, by evening; may be repeated."),
    ] = None,
    quantile_rule: Annotated[
        str | None,
        text("--quantile-rule", "NAME", "weibull (the default), hazen, inverted_cdf or linear."),
    ] = None,
    tree: Annotated[
        Path | None, text("--tree", "FILE", "The desk tree, with the columns name and parent.")
    ] = None,
    parent: Annotated[
        list[str] | None, _column("--parent", "A desk's parent in the tree; repeat it upwards.")
    ] = None,
    regime: Annotated[
        list[str] | None,
        text(
            "--regime", "NAME", "basel25, us, frtb, frtb-eu, ucits, sec-18f4, margin; repeatable."
        ),
    ] = None,
    calendar: Annotated[
        str | None, text("--calendar", "NAME|FILE", "weekdays, XNYS, XLON, XECB..., or holidays.")
    ] = None,
    register: Annotated[
        Path | None, text("--register", "FILE", "Your causes, comments and waivers of exceptions.")
    ] = None,
    var_multiplier: Annotated[
        float | None, text("--var-multiplier", "M", "The supervisor's, before the addend (3).")
    ] = None,
    stressed_var_multiplier: Annotated[
        float | None, text("--stressed-var-multiplier", "M", "The same for stressed VaR (3).")
    ] = None,
    imcc_multiplier: Annotated[
        float | None, text("--imcc-multiplier", "M", "The same under FRTB (1.5).")
    ] = None,
    hypothetical_only: Annotated[
        bool, Option("--hypothetical-only", help="Leave actual P&L out of the zone's count.")
    ] = False,
    as_of: Annotated[
        str | None, text("--as-of", "DATE", "Give what would have been reported on that day.")
    ] = None,
    challenger: Annotated[
        bool, Option("--challenger", help="Rank each model against auto on its vectors or P&L.")
    ] = False,
    level: Annotated[
        float | None,
        text("--level", "A", "The level of a VaR or ES whose name has none: 0.99 or 0.01."),
    ] = None,
    var_sign: Annotated[
        str | None, text("--var-sign", "positive|negative", "How VaR shows a loss.")
    ] = None,
    horizon: Annotated[
        int | None, text("--horizon", "DAYS", "Days that each row's P&L spans (default 1).")
    ] = None,
    var_horizon: Annotated[
        int | None, text("--var-horizon", "DAYS", "Days that the VaR spans, if not the P&L's.")
    ] = None,
    var_lag: Annotated[
        int | None, text("--var-lag", "N", "Pair each P&L with the VaR of N rows before.")
    ] = None,
    scenarios: Annotated[
        int | None, text("--scenarios", "M", "The PIT is a rank among M scenarios; 0: it is not.")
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
    verbose: options.Verbose = False,
) -> None:
    """Backtest files of P&L, VaR, ES or PIT, with no project.

    Columns with their usual names need no flag. A column can also be named by position, as #3.

    \b
    Examples:
      tailcheck check desks.xlsx --report desks.html
      tailcheck check pnl/ "var/*.csv.gz" --calendar XNYS
      tailcheck check model.csv --pnl r --var q --es e --level 0.975 --fail-on red
    """
    load("tailcheck.api.checking", "tailcheck.cli.check_output")
    from tailcheck.api import checking
    from tailcheck.api.sources import CommandPaths
    from tailcheck.assessment.whole_file import require_known_views
    from tailcheck.cli import check_output as output
    from tailcheck.reports.export import require_exportable
    from tailcheck.reports.screen import notes, show
    from tailcheck.reports.terminal import notice
    from tailcheck.results.filled_registers import require_no_loss
    from tailcheck.results.results import write_report, write_views

    views = listed(view) or []
    require_known_views(views, "--view")
    if export:
        require_exportable(export, len(views))
    if len(views) > 1 and form != Form.table:
        raise InputError(f"--format {form} prints one view; name one, or --export to .xlsx")
    flags = stated(
        date=date, desk=desk, pnl=pnl, loss=loss, actual=actual, theoretical=theoretical, var=var,
        es=es, pit=pit, p_value=p_value, level=level, var_sign=var_sign, date_order=date_order,
        decimal=decimal, encoding=encoding, sheet=sheet, horizon=horizon, var_horizon=var_horizon,
        scenarios=scenarios, model=model, var_lag=var_lag, stressed_var=stressed_var,
        imcc=imcc, ses=ses, gain_var=gain_var, nav=nav, benchmark_var=benchmark_var,
        tests=listed(tests), levels=listed(levels), cells=listed(cells), alternative=alternative,
        spectral_window=listed(spectral_window), lags=lags, conditioning=conditioning, seed=seed,
        regime=listed(regime), calendar=calendar, register=register, as_of=as_of,
        challenger=challenger, block_years=block_years, settings=settings,
        vectors=vectors or None, quantile_rule=quantile_rule, tree=tree, parent=parent,
        ten_day_var=ten_day_var, hypothetical_only=hypothetical_only,
        var_multiplier=var_multiplier, stressed_var_multiplier=stressed_var_multiplier,
        imcc_multiplier=imcc_multiplier,
        url=url, query=query, fail_on=fail_on,
    )  # fmt: skip
    reached = None
    try:
        results = checking.check(CommandPaths(files or ()), **flags)
    except checking.LightReached as error:
        results, reached = error.results, error
    checked = checking.checked_views(results)
    is_summary = form == Form.table and bool(export or not views)
    parts = output.begin(checked, is_summary, verbose)
    chosen = checked.file.settings.tests.tests
    if chosen and "backtests" in (views or ["backtests"]) and not len(checked.table("backtests")):
        raise InputError(
            f"{checked.source}: its columns allow none of the tests asked for; choose others"
        )
    if export and report:
        require_no_loss(report, {})  # before either is written
    if export:
        write_views(checked, export, views)
    if report:
        parts.append(output.report_note(report, write_report(checked, report)))
    gate = [f"--fail-on: {reached}."] if reached else []
    if is_summary:
        parts += output.summary(checked, verbose)
        show([*parts, notes(gate, "note", least=1)], verbose)
        output.show_wanted_tests(checked, verbose)
    else:
        show(parts, verbose=True)
        output.show_views(checked, views or ["backtests"], form)
        for line in gate:
            notice(line)
    if reached:
        raise Exit(reached.exit_status)
