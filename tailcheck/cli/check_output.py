"""What `check` prints, writes and exits with."""

import sys
from collections.abc import Sequence
from pathlib import Path

import pyarrow.compute as pc
from typer import Exit

from tailcheck.assessment.standings import Standing
from tailcheck.backtests.blocks import ALL, LAST_250
from tailcheck.records.arrow_rows import arrow_rows
from tailcheck.records.lights import severity
from tailcheck.reports.arrow_formats import write_arrow_csv
from tailcheck.reports.export import export
from tailcheck.reports.lights import show_summary, show_tests
from tailcheck.reports.pack import pack
from tailcheck.reports.terminal import MOST_TABLE_ROWS, notice, show_rows, tell_of_hidden_rows
from tailcheck.reports.wording import counted
from tailcheck.rules.frtb_rows import FRTB_RULES
from tailcheck.stages.checking import Check

LIGHT_REACHED = 3
MOST_PROBLEMS = 5


def tell_reading(checked: Check) -> None:
    notice(f"Read {checked.path}:")
    warnings = [f.detail for f in checked.file.findings if f.kind == "reading"]
    problems = [f"{f.subject}: {f.detail}" for f in checked.file.findings if f.kind != "reading"]
    if len(problems) > MOST_PROBLEMS:
        more = len(problems) - MOST_PROBLEMS
        problems[MOST_PROBLEMS:] = [f"and {more:,} more, for --view data_checks"]
    for line in checked.readings:
        notice(f"  {line}")
    for line in [*warnings, *problems]:
        notice(f"  warning: {line}")


def write_files(
    checked: Check,
    views: Sequence[str],
    standings: Sequence[Standing],
    report: Path | None,
    table: Path | None,
) -> None:
    """With no `views`, the table is the whole pack."""
    if table and views:
        export(table, {name: checked.file.view(name) for name in views})
    elif table:
        context = checked.context()
        about = [*context.provenance, *(("Reading", line) for line in context.readings)]
        export(table, pack(checked.file.view, ["backtests", "data_checks"], about))
    if report:
        from tailcheck.reports.single_file import write_single_file

        folder = write_single_file(report, checked.context(), checked.books(), standings)
        beside = f" (further desks' pages are in {folder})" if folder else ""
        notice(f"Report: {report.resolve()}{beside}")


def show_views(checked: Check, views: Sequence[str], form: str) -> None:
    for name in views:
        table = checked.file.view(name)
        if form == "csv":
            write_arrow_csv(sys.stdout, table)
        else:
            show_rows(table.column_names, arrow_rows(table), form)


def show_results(checked: Check, standings: Sequence[Standing]) -> None:
    show_summary(standings, checked.file.bank_wide.to_pylist(), ALL)
    if len(checked.file.records) == 1 or checked.settings.tests.tests:
        block = pc.if_else(pc.field("test").isin(FRTB_RULES), LAST_250, ALL)
        rows = checked.file.view("backtests").filter(pc.field("block") == block)
        show_tests(rows[:MOST_TABLE_ROWS].to_pylist())
        tell_of_hidden_rows(len(rows))


def gate(standings: Sequence[Standing], light: str) -> None:
    """A desk that cannot be judged does not pass."""
    standings = [standing for standing in standings if not standing.is_challenger]
    if light == "adjusted":
        failed = [s for s in standings if s.is_flagged or s.verdict is None]
        cause = "flagged after adjustment, or with no verdict"
    else:
        failed = [s for s in standings if not 0 <= s.worst_light < severity(light)]
        cause = f"at {light} or worse, or with no light"
    if failed:
        notice(f"--fail-on: {counted(len(failed), 'desk')} {cause}.")
        raise Exit(LIGHT_REACHED)
