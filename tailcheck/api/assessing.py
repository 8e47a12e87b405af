"""The one path from a table of desks to its views, for `check`, `backtest` and the command."""

from collections.abc import Callable
from dataclasses import replace
from functools import cache, partial

from tailcheck.api.request import Request
from tailcheck.api.sources import Sources, read_sources
from tailcheck.assessment.book import AssessmentSettings
from tailcheck.assessment.whole_file import Desks, FileAssessment
from tailcheck.records import Finding, Record
from tailcheck.records.record import CHALLENGER
from tailcheck.results.checked import CheckedViews
from tailcheck.rules.calendars import Calendar
from tailcheck.settings.version import versions
from tailcheck.sources.desks.read import DeskFile
from tailcheck.sources.provenance import Input, config_hash, file_input, rule_files
from tailcheck.sources.quality import Limits, check_closures, check_record
from tailcheck.sources.rule_files import load_rulebook
from tailcheck.sources.tables.raw import TableSource

# `forecast` leaves this among a frame's `attrs`, to say among how many values its PIT is a rank.
RESOLUTION = "tailcheck_resolution"


def assess_sources(
    sources: Sources,
    request: Request,
    name: str,
    adjusted: Callable[[DeskFile], DeskFile] = lambda file: file,
) -> CheckedViews:
    """`name` is the desk of a table that names none. `adjusted` is applied to what was read."""
    source, reading, of_rules = sources.table, request.reading, rule_files(request.rules)
    rule_inputs = [file_input(role, path) for role, path in of_rules.items()]
    read = read_sources(sources, request, name, list(of_rules.values()))
    file = adjusted(read.file)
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

    calendar, origin = settings.rules.calendar, sources.stem
    desks = Desks(
        origin, records, file.findings(origin), file.only_actual, file.ahead, file.makeups
    )
    challenged = {(book, CHALLENGER) for book, own in file.makeups.items() if own.is_challenged}
    given = [record for record in records if (record.book, record.model) not in challenged]
    assessment = FileAssessment(
        desks,
        settings,
        request.as_of,
        request.challenger,
        partial(_problems, origin, given, calendar),
    )
    readings = [*file.notes, _business_days_note(source, records, calendar)]
    files = [*read.files, *of_rules.values()]
    provenance = cache(partial(_provenance, read.inputs, rule_inputs, request))
    return CheckedViews(source.path, assessment, readings, provenance, files)


def _problems(origin: str, records: list[Record], calendar: Calendar) -> list[Finding]:
    """A desk is stale if it ends before the table does."""
    dated = [record for record in records if record.is_dated]
    if not dated:
        return []
    today = max(record.dates[-1] for record in dated).item()
    found = dict.fromkeys(f for r in dated for f in check_record(r, today, Limits(), calendar))
    return [*check_closures(origin, dated, calendar), *found]


def _business_days_note(source: TableSource, records: list[Record], calendar: Calendar) -> str:
    if calendar.name and records[0].is_dated:
        return f"the supervisors' rules count the business days of {calendar.name}"
    option = "calendar=" if source.in_python else "--calendar"
    return f"the supervisors' rules take the rows as the business days; {option} counts absent ones"


def _provenance(
    inputs: Callable[[], list[Input]], rule_inputs: list[Input], request: Request
) -> list[tuple[str, str]]:
    stated = request.stated()
    return [
        *(found.line for found in (*inputs(), *rule_inputs)),
        ("Settings", "the defaults" if stated == "{}" else stated),
        ("Config hash", config_hash(stated, rule_inputs)),
        ("Regimes", ", ".join(request.rules.regimes)),
        ("Seed", str(request.tests.seed)),
        ("Versions", ", ".join(f"{name} {v}" for name, v in versions().items())),
    ]
