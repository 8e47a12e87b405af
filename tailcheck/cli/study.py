"""The `study` command."""

from enum import StrEnum
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

from tailcheck.cli import options
from tailcheck.cli.options import DEFAULT_CONFIG, Form, listed, stated, text
from tailcheck.errors import InputError

if TYPE_CHECKING:
    import pandas as pd

    from tailcheck.reports.figures import Table
    from tailcheck.studies.design import Design

Several = list[str] | None


class Name(StrEnum):
    size_power = "size-power"
    calibration = "calibration"
    static = "static"
    dynamic = "dynamic"
    historical_simulation = "historical-simulation"
    risk_measures = "risk-measures"
    traffic_light = "traffic-light"
    hybrid = "hybrid"


def study(
    name: Annotated[Name, Argument(metavar="NAME", help=", ".join(Name))],
    n: Annotated[Several, text("--n", "DAYS", "Sample sizes.")] = None,
    tests: Annotated[
        Several, text("--tests", "IDS", "Test ids, such as verdict,kupiec_99.")
    ] = None,
    truth: Annotated[
        Several, text("--truth", "NAMES", "normal, t5, st3 and the like, clustered, garch-t.")
    ] = None,
    understated: Annotated[
        Several, text("--understated", "PERCENT", "A truth whose VaR is understated by this much.")
    ] = None,
    forecaster: Annotated[
        Several, text("--forecaster", "NAMES", "Model ids, or oracle, good, poor, industry.")
    ] = None,
    window: Annotated[Several, text("--window", "DAYS", "The forecasters' windows.")] = None,
    replications: Annotated[
        int | None, text("--replications", "N", "By default the paper's.")
    ] = None,
    significance: Annotated[float | None, text("--significance", "S", "Default 0.05.")] = None,
    finite: Annotated[
        bool, Option("--finite", help="Reject on p_finite, as the lights do, not on p_value.")
    ] = False,
    seed: options.Seed = None,
    form: options.Format = Form.table,
    report: options.Report = None,
    store: Annotated[
        bool,
        Option("--store", help="Run as a Prefect flow, and keep the rows in the view studies."),
    ] = False,
    config: options.ConfigFile = DEFAULT_CONFIG,
) -> None:
    """Simulate how often the tests reject, beside the published figures.

    With no option a study is as in its paper. Lists are separated by commas.

    \b
    Examples:
      tailcheck study size-power --report size-power.html
      tailcheck study size-power --n 250,750 --tests verdict,kupiec_99 --understated 30
    """
    from tailcheck.reports.formats import rows_of
    from tailcheck.reports.study_report import write_study_report
    from tailcheck.reports.terminal import notice, show_rows
    from tailcheck.settings.validation import validate
    from tailcheck.studies.design import Design

    truths = [*(listed(truth) or []), *map(_understated, listed(understated) or [])]
    given = stated(
        n=listed(n), test=listed(tests), truth=truths, forecaster=listed(forecaster),
        window=listed(window), replications=replications, significance=significance,
        finite=finite or None, seed=seed,
    )  # fmt: skip
    design = validate(Design, given | {"study": name.value}, "options")
    flags = [*given, "store"] if store else list(given)
    if name in (Name.risk_measures, Name.traffic_light):
        rows, tables = _exact(design, flags)
        notes: list[str] = []
    elif name == Name.hybrid:
        (rows, tables), notes = _hybrid(design, flags), []
    else:
        rows = _stored(design, config) if store else _simulated(design)
        tables, notes = _exhibits(design, rows)
    if report:
        write_study_report(
            report, name, notes, tables, rows if notes and name != Name.calibration else None
        )
        notice(f"Report: {report.resolve()}")
    if form == Form.table:
        _show(tables, notes)
    else:
        show_rows(list(rows.columns), rows_of(rows), form)


def _understated(percent: str) -> str:
    if percent.startswith(("0.", ".")) and not percent.endswith("%"):
        raise InputError(
            f"--understated {percent}: it is in percent; write 30 for 30%, or add a % sign"
        )
    return f"understated-{percent.removesuffix('%')}"


def _exact(design: "Design", given: list[str]) -> tuple["pd.DataFrame", list["Table"]]:
    from tailcheck.reports.study_report import map_table, measures_table
    from tailcheck.studies.exact import risk_measures, traffic_light_map

    own = "truth" if design.study == Name.risk_measures else "n"
    if set(given) - {own, "seed"} or len(design.n) > 1:
        raise InputError(
            f"{design.study} is exact and takes only --{own} (one --n); remove the rest"
        )
    if own == "truth":
        return (rows := risk_measures(design.truth)), [measures_table(rows)]
    return (rows := traffic_light_map(*design.n)), [map_table(rows)]


def _hybrid(design: "Design", given: list[str]) -> tuple["pd.DataFrame", list["Table"]]:
    from tailcheck.reports.study_report import hybrid_table
    from tailcheck.reports.terminal import progress
    from tailcheck.studies.hybrid import hybrid_study

    if set(given) - {"n", "replications", "seed"}:
        raise InputError("hybrid runs no backtest, and takes only --n, --replications and --seed")
    return (rows := hybrid_study(design, progress)), [hybrid_table(rows)]


def _simulated(design: "Design") -> "pd.DataFrame":
    from tailcheck.reports.terminal import progress
    from tailcheck.studies.registry import run_study

    return run_study(design, progress)


def _stored(design: "Design", config: Path) -> Any:
    from tailcheck.flows.connection import prefect_api
    from tailcheck.settings.project import load_project

    load_project(config)
    with prefect_api(lambda: import_module("tailcheck.flows.study")):
        flow = import_module("tailcheck.flows.study").study
        return flow(design.study, str(config), design.model_dump(exclude={"study"}))


def _exhibits(design: "Design", rows: "pd.DataFrame") -> tuple[list["Table"], list[str]]:
    from tailcheck.reports import study_report
    from tailcheck.studies.exact import risk_measures

    if design.study == Name.calibration:
        return list(study_report.case_tables(rows)), [
            f"{study_report.CASE_KEY} Seed {design.seed}."
        ]
    tables = list(study_report.study_tables(rows))
    if design.study == Name.size_power and not (design.truth or design.test or design.n):
        tables.insert(0, study_report.measures_table(risk_measures()))
    basis = "the finite-sample" if design.finite else "the textbook"
    method = f"Tests reject at {design.significance:g} on {basis} p-value. Seed {design.seed}."
    return tables, [study_report.KEY, method, *study_report.agreement(rows)]


def _show(tables: list["Table"], notes: list[str]) -> None:
    from tailcheck.reports.terminal import say, show_rows
    from tailcheck.reports.wording import SYMBOLS

    for table in tables:
        say(f"{table.title}. {table.caption}")
        body = [
            [" ".join(filter(None, (c.grade and SYMBOLS[c.grade], c.text, c.aside))) for c in row]
            for row in table.rows
        ]
        show_rows(table.headings, body)
        say("")
    for note in notes:
        say(note)
