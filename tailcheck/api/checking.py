"""`check` and `open_project`, which give `Results`. The command `check` calls the first."""

import warnings
from collections.abc import Sequence
from datetime import date
from os import PathLike
from pathlib import Path
from typing import Any

from tailcheck.api.assessing import assess_sources
from tailcheck.api.request import Request, as_day, reading_and_tests
from tailcheck.api.sources import sources_of, with_roll_up
from tailcheck.assessment.gate import FailOn, failing
from tailcheck.assessment.whole_file import require_known_views
from tailcheck.errors import InputError, TailcheckError, suggest
from tailcheck.reports.export import require_exportable
from tailcheck.reports.wording import counted
from tailcheck.results.checked import CheckedViews
from tailcheck.results.filled_registers import require_no_loss
from tailcheck.results.results import Results, write_report, write_views
from tailcheck.rules.rulebook import TERMS, Rules
from tailcheck.scenarios.figures import QUANTILE_RULES
from tailcheck.settings.validation import validate

File = str | PathLike[str]


class LightReached(TailcheckError):
    """Some desk is as bad as `fail_on` says. `results` are those of the check."""

    exit_status = 3

    def __init__(self, message: str, results: Results) -> None:
        super().__init__(message)
        self.results = results


def check(
    source: Any = None,
    *,
    url: str | None = None,
    vectors: Any = None,
    tree: Any = None,
    quantile_rule: str = "weibull",
    regime: str | Sequence[str] | None = None,
    calendar: File | None = None,
    register: File | None = None,
    as_of: date | str | None = None,
    challenger: bool = False,
    block_years: int = 1,
    settings: File | None = None,
    report: File | None = None,
    export: File | None = None,
    view: str | Sequence[str] = (),
    fail_on: str | None = None,
    **options: Any,
) -> Results:
    """Backtest a table of P&L, VaR, ES or PIT, as the command `tailcheck check` does.

    Every flag of that command is a keyword here, with an underscore for each hyphen.

    Parameters
    ----------
    source
        A file, a folder, a glob or a list of them; a pandas DataFrame; or any table that speaks
        Arrow, such as one of Polars or DuckDB. It has a row for each desk and day. Columns and
        index levels with usual headings, such as `Date`, `Desk`, `P&L` and `VaR 99`, need no
        keyword.
    url
        Instead of a source, a database's SQLAlchemy URL, on which the keyword `query` is run.
    vectors, tree
        The desks' vectors of scenario P&Ls, as files or a table; and a file or table with the
        columns `name` and `parent`. The keyword `parent` names the tree's columns in the source.
    quantile_rule
        How VaR is read off a vector: `weibull`, `hazen`, `inverted_cdf` or `linear`.
    regime, calendar, register
        The supervisors' rules to apply, the business days, and the file of causes and waivers.
    as_of
        Leave out whatever came after this day.
    challenger
        Rank each desk's model against `auto`, run on its vectors or else on its own P&L.
    block_years
        The years in a calendar block.
    settings
        A TOML file with a `[backtest]` table.
    report, export, view
        Also write the HTML report, or these views as .csv, .parquet or .xlsx.
    fail_on
        `amber`, `red` or `adjusted`. If a desk is that bad, a `TailcheckError` is raised after
        the files are written. Its attribute `results` holds what would have been returned.
    **options
        How to read the table, as in `pnl="r", var="q", level=0.975`, and the keys of
        `[backtest]`, as in `tests=["verdict", "nass_8"]`. A supervisor's terms are
        `var_multiplier`, `stressed_var_multiplier`, `imcc_multiplier` and `hypothetical_only`.

    Returns
    -------
    Results
        The table is read at once, and each view is computed when it is first asked for.
        A table that cannot be read raises `InputError`, and one that looks wrong a `UserWarning`.
    """
    sources = with_roll_up(sources_of(source, url), vectors, tree)
    origin = sources.table
    place = "check" if origin.in_python else "options"
    views = [view] if isinstance(view, str) else list(view)
    require_known_views(views, "check: view")
    if export:
        require_exportable(Path(export), len(views))
    if fail_on is not None and fail_on not in list(FailOn):
        raise InputError(f"{place}: fail_on is {fail_on!r}; {suggest(str(fail_on), FailOn)}")
    if block_years < 1:
        raise InputError(f"{place}: block_years is {block_years}; give 1 or more")
    if quantile_rule not in QUANTILE_RULES:
        advice = suggest(str(quantile_rule), QUANTILE_RULES)
        raise InputError(f"{place}: quantile_rule is {quantile_rule!r}; {advice}")
    if tree is not None and options.get("parent"):
        raise InputError(f"{place}: both tree and parent are given; keep one of them")
    named = {"regimes": regime, "calendar": calendar, "register": register}
    terms = {key: value for key in TERMS if (value := options.pop(key, None)) is not None}
    rules = validate(Rules, {key: value for key, value in named.items() if value} | terms, place)
    settings_file = Path(settings) if settings else None
    reading, tests = reading_and_tests(options, place, settings_file, gated=fail_on is not None)
    day = as_day(as_of, "check: as_of" if origin.in_python else "--as-of")

    request = Request(
        reading.under(rules.regimes), tests, rules, block_years, day, challenger, quantile_rule
    )
    checked = assess_sources(sources, request, sources.stem)
    if origin.in_python:
        for finding in checked.file.desks.findings:
            if finding.kind == "reading":
                warnings.warn(finding.detail, stacklevel=2)
    if export and report:
        require_no_loss(Path(report), {})  # before either is written
    if export:
        write_views(checked, Path(export), views)
    if report:
        write_report(checked, Path(report))
    results = Results(checked)
    if fail_on and (failed := failing(checked.standings(), FailOn(fail_on))):
        cause = f"at {fail_on} or worse, or with no light"
        if fail_on == FailOn.adjusted:
            cause = "flagged after adjustment, or with no verdict"
        raise LightReached(f"{counted(len(failed), 'desk')} {cause}", results)
    return results


def checked_views(results: Results) -> CheckedViews:
    """What stands behind a check's results, for the command, which prints rows without frames."""
    assert isinstance(results._views, CheckedViews)
    return results._views


def open_project(config: File = "tailcheck.toml") -> Results:
    """Open the results that a project's latest run stored.

    Parameters
    ----------
    config
        The project's config file, or the folder that holds its `tailcheck.toml`.

    Returns
    -------
    Results
        With every view of the database. Nothing is computed or written, and no run has to wait.
        After a further run, open the project again.
    """
    from tailcheck.results.stored import StoredViews  # `check` loads no DuckDB

    path = Path(config).expanduser()
    return Results(StoredViews(path / "tailcheck.toml" if path.is_dir() else path))
