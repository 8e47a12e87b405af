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
from tailcheck.reports.fund_summary import show_funds
from tailcheck.reports.lights import show_limits
from tailcheck.results.results import write_report, write_views


def forecast_fund(
    prices: Path,
    holdings: Sequence[Path],
    options: Mapping[str, Any],
    form: Form,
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
    output.tell_reading(checked)
    if export:
        write_views(
            checked, export, view or ([] if export.suffix == ".xlsx" else ["next_forecasts"])
        )
    if report:
        output.tell_of_report(report, write_report(checked, report))
    if form != Form.table or (view and not export):
        output.show_views(checked, view or ["next_forecasts"], form)
        return
    show_funds(
        checked.table("next_forecasts").to_pylist(),
        checked.standings(),
        checked.table("contributions").filter(pc.field("loss").is_null()).to_pylist(),
        checked.table("holdings").to_pandas().groupby("book").tail(1).to_dict("records"),
    )
    show_limits(actions_of(checked.standings()).limits)
