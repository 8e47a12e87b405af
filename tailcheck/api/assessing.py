"""The one path from a table of desks to its views, for `check`, `backtest` and the command."""

from collections.abc import Callable
from dataclasses import replace
from functools import cache
from os import PathLike
from pathlib import Path
from typing import Any

import pandas as pd

from tailcheck.api.request import Request
from tailcheck.assessment.book import AssessmentSettings
from tailcheck.assessment.whole_file import Desks, FileAssessment
from tailcheck.errors import InputError
from tailcheck.records import Finding, Record
from tailcheck.results.checked import CheckedViews
from tailcheck.rules.calendars import Calendar
from tailcheck.settings.version import versions
from tailcheck.sources.desks.read import DeskFile, read_desks
from tailcheck.sources.provenance import Input, config_hash, file_input, rule_files
from tailcheck.sources.quality import Limits, check_record
from tailcheck.sources.rule_files import load_rulebook
from tailcheck.sources.tables.frames import frame_digest, is_frame
from tailcheck.sources.tables.raw import TableSource

# `forecast` leaves this among a frame's `attrs`, to say among how many values its PIT is a rank.
RESOLUTION = "tailcheck_resolution"


def table_source(given: Any) -> TableSource:
    """The command passes a source of its own, so that remedies are spelled as flags."""
    if isinstance(given, TableSource):
        return given
    if isinstance(given, str | PathLike):
        return TableSource(Path(given).expanduser(), in_python=True)
    if not is_frame(given):
        raise InputError(
            f"the data are a {type(given).__name__}, which is not a table; give a path or a "
            "DataFrame"
        )
    # Later edits of the caller's frame must not reach views that are computed later.
    frame = given.copy(deep=False) if isinstance(given, pd.DataFrame | pd.Series) else given
    return TableSource(Path("data"), in_python=True, frame=frame)


def assess_source(
    source: TableSource,
    request: Request,
    name: str,
    adjusted: Callable[[DeskFile], DeskFile] = lambda file: file,
) -> CheckedViews:
    """`name` is the desk of a table that names none. `adjusted` is applied to what was read."""
    provenance, reading = _provenance(source, request), request.reading
    file = adjusted(read_desks(source, reading, name, request.as_of))
    records = [record.without_empty_columns() for record in file.records]
    settings = AssessmentSettings(
        request.tests,
        block_years=request.block_years,
        horizon=reading.horizon,
        scenarios=reading.scenarios,
        rules=load_rulebook(request.rules, reading.date_order, request.as_of),
    )
    resolution = getattr(source.frame, "attrs", {}).get(RESOLUTION)
    if resolution is not None and reading.scenarios is None and reading.horizon == 1:
        settings = replace(settings, resolutions={record.model: resolution for record in records})

    calendar, origin = settings.rules.calendar, source.path.stem
    desks = Desks(origin, records, file.findings(origin), file.only_actual, file.ahead)
    assessment = FileAssessment(
        desks, settings, request.as_of, request.challenger, lambda: _problems(records, calendar)
    )
    readings = [*file.notes, _business_days_note(source, records, calendar)]
    files = [source.path, *rule_files(request.rules).values()]
    return CheckedViews(source.path.name, assessment, readings, provenance, files)


def _problems(records: list[Record], calendar: Calendar) -> list[Finding]:
    """A desk is stale if it ends before the table does."""
    dated = [record for record in records if record.is_dated]
    if not dated:
        return []
    today = max(record.dates[-1] for record in dated).item()
    return list(dict.fromkeys(f for r in dated for f in check_record(r, today, Limits(), calendar)))


def _business_days_note(source: TableSource, records: list[Record], calendar: Calendar) -> str:
    if calendar.name and records[0].is_dated:
        return f"the supervisors' rules count the business days of {calendar.name}"
    option = "calendar=" if source.in_python else "--calendar"
    return f"the supervisors' rules take the rows as the business days; {option} counts absent ones"


def _provenance(source: TableSource, request: Request) -> Callable[[], list[tuple[str, str]]]:
    """Files are hashed now, since they may have changed by the time that a report is written."""
    table = file_input("Source", source.path) if source.frame is None else None
    of_rules = [file_input(role, path) for role, path in rule_files(request.rules).items()]

    @cache
    def lines() -> list[tuple[str, str]]:
        stated = request.stated()
        return [
            (table or Input("Source", "a frame", frame_digest(source))).line,
            *(found.line for found in of_rules),
            ("Settings", "the defaults" if stated == "{}" else stated),
            ("Config hash", config_hash(stated, of_rules)),
            ("Regimes", ", ".join(request.rules.regimes)),
            ("Seed", str(request.tests.seed)),
            ("Versions", ", ".join(f"{name} {v}" for name, v in versions().items())),
        ]

    return lines
