"""What `check` prints."""

import sys
from collections.abc import Sequence
from pathlib import Path

import pyarrow as pa
import pyarrow.compute as pc

from tailcheck.backtests.blocks import ALL, LAST_250
from tailcheck.records.arrow_rows import arrow_rows
from tailcheck.reports.arrow_formats import write_arrow_csv
from tailcheck.reports.lights import show_tests, summary_parts
from tailcheck.reports.reading_notes import reading_parts
from tailcheck.reports.screen import DETAIL, Part, fixed, notes, warnings
from tailcheck.reports.terminal import MOST_TABLE_ROWS, notice, show_rows, tell_of_hidden_rows
from tailcheck.results.checked import CheckedViews
from tailcheck.rules.regimes import FRTB_RULES

MOST_PROBLEMS = 5


def _tell_reading(checked: CheckedViews, most_problems: int | None) -> None:
    """In full, a line for each note."""
    notice(f"Read {checked.source}:")
    doubts, problems = _warnings(checked)
    if most_problems and len(problems) > most_problems:
        more = len(problems) - most_problems
        problems[most_problems:] = [f"warning: and {more:,} more, for --view data_checks"]
    for line in [*checked.readings, *doubts, *problems]:
        notice(f"  {line}")


def _reading(checked: CheckedViews) -> list[Part]:
    """In short, for a summary."""
    doubts, problems = _warnings(checked)
    return [
        *reading_parts(checked.source, checked.readings),
        warnings(doubts),
        notes(problems, "data problem", DETAIL, least=1),
    ]


def _warnings(checked: CheckedViews) -> tuple[list[str], list[str]]:
    """Those about the reading, and those about the data."""
    found = checked.findings()
    return (
        [f"warning: {f.detail}" for f in found if f.kind == "reading"],
        [f"warning: {f.subject}: {f.detail}" for f in found if f.kind != "reading"],
    )


def begin(checked: CheckedViews, is_summary: bool, verbose: bool) -> list[Part]:
    """Tell the reading at once, or return it if it must share a screen with the results."""
    if is_summary and not verbose:
        return _reading(checked)
    _tell_reading(checked, None if verbose else MOST_PROBLEMS)
    return []


def report_note(report: Path, further_pages: Path | None) -> Part:
    beside = [f"Further desks' pages: {further_pages}"] if further_pages else []
    return fixed(f"Report: {report.resolve()}", *beside, is_note=True)


def show_views(checked: CheckedViews, views: Sequence[str], form: str) -> None:
    for name in views:
        table = checked.table(name)
        if form == "csv":
            write_arrow_csv(sys.stdout, table)
        else:
            show_rows(table.column_names, arrow_rows(table), form)


def summary(checked: CheckedViews, verbose: bool) -> list[Part]:
    return summary_parts(checked.standings(), checked.file.bank_wide.to_pylist(), ALL, verbose)


def show_wanted_tests(checked: CheckedViews, verbose: bool) -> None:
    """Those that were named, or with `verbose` all of a lone model's. No other is computed."""
    if checked.file.settings.tests.tests or (verbose and len(checked.file.records) == 1):
        is_rule, block = pc.field("test").isin(FRTB_RULES), pc.field("block")
        tests = checked.file.backtests_on([ALL]).filter(~is_rule & (block == ALL))
        rules = checked.file.backtests_on([LAST_250], verdict_alone=True)
        rows = pa.concat_tables([tests, rules.filter(is_rule & (block == LAST_250))])
        show_tests(rows[:MOST_TABLE_ROWS].to_pylist())
        tell_of_hidden_rows(len(rows))
