"""What `check` prints."""

import sys
from collections.abc import Sequence
from pathlib import Path

import pyarrow as pa
import pyarrow.compute as pc

from tailcheck.backtests.blocks import ALL, LAST_250
from tailcheck.records.arrow_rows import arrow_rows
from tailcheck.reports.arrow_formats import write_arrow_csv
from tailcheck.reports.lights import show_summary, show_tests
from tailcheck.reports.terminal import MOST_TABLE_ROWS, notice, show_rows, tell_of_hidden_rows
from tailcheck.results.checked import CheckedViews
from tailcheck.rules.frtb_rows import FRTB_RULES

MOST_PROBLEMS = 5


def tell_reading(checked: CheckedViews) -> None:
    notice(f"Read {checked.source}:")
    warnings = [f.detail for f in checked.findings() if f.kind == "reading"]
    problems = [f"{f.subject}: {f.detail}" for f in checked.findings() if f.kind != "reading"]
    if len(problems) > MOST_PROBLEMS:
        more = len(problems) - MOST_PROBLEMS
        problems[MOST_PROBLEMS:] = [f"and {more:,} more, for --view data_checks"]
    for line in checked.readings:
        notice(f"  {line}")
    for line in [*warnings, *problems]:
        notice(f"  warning: {line}")


def tell_of_report(report: Path, further_pages: Path | None) -> None:
    beside = f" (further desks' pages are in {further_pages})" if further_pages else ""
    notice(f"Report: {report.resolve()}{beside}")


def show_views(checked: CheckedViews, views: Sequence[str], form: str) -> None:
    for name in views:
        table = checked.table(name)
        if form == "csv":
            write_arrow_csv(sys.stdout, table)
        else:
            show_rows(table.column_names, arrow_rows(table), form)


def show_results(checked: CheckedViews) -> None:
    show_summary(checked.standings(), checked.file.bank_wide.to_pylist(), ALL)
    if len(checked.file.records) == 1 or checked.file.settings.tests.tests:
        is_rule, block = pc.field("test").isin(FRTB_RULES), pc.field("block")
        tests = checked.file.backtests_on([ALL]).filter(~is_rule & (block == ALL))
        rules = checked.file.backtests_on([LAST_250], verdict_alone=True)
        rows = pa.concat_tables([tests, rules.filter(is_rule & (block == LAST_250))])
        show_tests(rows[:MOST_TABLE_ROWS].to_pylist())
        tell_of_hidden_rows(len(rows))
