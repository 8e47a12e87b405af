"""`forecast --holdings`, and what it prints."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import pyarrow.compute as pc

from tailcheck.api.checking import checked_views
from tailcheck.api.funds import forecast_holdings
from tailcheck.api.sources import CommandPaths
from tailcheck.assessment.actions import actions_of
from tailcheck.assessment.whole_file import require_known_views
from tailcheck.cli import check_output as output
from tailcheck.cli.options import Form
from tailcheck.errors import InputError
from tailcheck.reports.export import require_exportable
from tailcheck.reports.fund_summary import fund_parts
from tailcheck.reports.lights import limits_part
from tailcheck.reports.screen import show
from tailcheck.results.results import write_report, write_views


def forecast_fund(
    prices: Path,
    holdings: Sequence[Path],
    options: Mapping[str, Any],
    form: Form,
    verbose: bool,
    view: Sequence[str] = (),
    report: Path | None = None,
    export: Path | None = None,
) -> None:
    require_known_views(view, "--view")
    if export:
        require_exportable(export, len(view))
    if len(view) > 1 and form != Form.table:
        raise InputError(f"--format {form} prints one view; name one, or --export to .xlsx")
    results = forecast_holdings(CommandPaths([prices]), CommandPaths(holdings), **options)
    checked = checked_views(results)
    is_summary = form == Form.table and bool(export or not view)
    parts = output.begin(checked, is_summary, verbose)
    if export:
        write_views(
            checked, export, view or ([] if export.suffix == ".xlsx" else ["next_forecasts"])
        )
    if report:
        parts.append(output.report_note(report, write_report(checked, report)))
    if not is_summary:
        show(parts, verbose=True)
        output.show_views(checked, view or ["next_forecasts"], form)
        return
    parts += fund_parts(
        checked.table("next_forecasts").to_pylist(),
        checked.standings(),
        checked.table("contributions").filter(pc.field("loss").is_null()).to_pylist(),
        checked.table("holdings").to_pandas().groupby("book").tail(1).to_dict("records"),
    )
    show([*parts, limits_part(actions_of(checked.standings()).limits)], verbose)
