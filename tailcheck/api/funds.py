"""`forecast_holdings`: a fund's next VaR and ES, and their record, with no project."""

import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from datetime import date
from functools import cache
from os import PathLike
from typing import Any

from tailcheck.api.fund_sources import read_positions, read_prices
from tailcheck.api.request import as_day
from tailcheck.api.sources import sources_of
from tailcheck.assessment.book import AssessmentSettings
from tailcheck.assessment.whole_file import Desks, FileAssessment
from tailcheck.backtests.settings import BacktestSettings
from tailcheck.books.book import ForecastOptions
from tailcheck.errors import InputError, suggest
from tailcheck.forecasters.plan import ModelPlan
from tailcheck.forecasters.plugin import name_of
from tailcheck.forecasters.registry import forecaster
from tailcheck.holdings.factors import Prices
from tailcheck.holdings.forecasts import forecast_fund
from tailcheck.holdings.history import FundSettings, History, history_of
from tailcheck.holdings.options import FundOptions
from tailcheck.records import Finding, Record
from tailcheck.records.state import HOLDINGS
from tailcheck.reports.terminal import progress
from tailcheck.results.checked import CheckedViews
from tailcheck.results.results import Results
from tailcheck.rules.rulebook import Rules
from tailcheck.settings.validation import validate
from tailcheck.settings.version import versions
from tailcheck.sources.holdings.options import PositionOptions
from tailcheck.sources.provenance import file_input, rule_files
from tailcheck.sources.rule_files import load_rulebook
from tailcheck.sources.tables.raw import TableOptions
from tailcheck.stages.next_forecasts import window_for

Model = str | Callable[..., Any]
# These apply to both tables. The other options of reading are about the positions.
OF_BOTH_TABLES = {"date_order", "decimal", "encoding"}


def forecast_holdings(
    prices: Any,
    holdings: Any,
    model: Model | Sequence[Model] = "auto",
    *,
    window: int | None = None,
    refit_every: int = 1,
    levels: Sequence[float] = (),
    regime: str | Sequence[str] | None = None,
    calendar: str | PathLike[str] | None = None,
    as_of: date | str | None = None,
    seed: int = 0,
    **options: Any,
) -> Results:
    """Revalue each evening's positions on past moves, and forecast the next day's loss from them.

    It is the command `tailcheck forecast PRICES --holdings POSITIONS`.

    Parameters
    ----------
    prices, holdings
        Each is a file, a folder, a glob, a list of them, or a table. `prices` has closes, wide or
        long. `holdings` has an instrument and its quantity, value or weight, and may have dates.
    model
        A model's id or your own function, as in `forecast`; or a list of them.
    window, refit_every
        The moves that a fit sees, by default 500 or fewer for a short history; and the days
        between fits.
    levels
        Further levels of VaR and ES.
    regime, calendar, as_of
        As in `check`.
    **options
        `currency`, `fx`, `nav`, `benchmark` and `risk_factors`, as in a book of holdings; and how
        to read the positions, as in `instrument="ISIN"`.

    Returns
    -------
    Results
        With `next_forecasts`, `contributions`, `holdings`, `limits` and the views of a check.
    """
    of_prices, of_positions = sources_of(prices), sources_of(holdings)
    place = "forecast_holdings" if of_prices.table.in_python else "options"
    fund_options, reading = _sorted_options(options, place)
    named = {"regimes": regime, "calendar": calendar}
    rules = validate(Rules, {key: value for key, value in named.items() if value}, place)
    day = as_day(as_of, f"{place}: as_of")
    rulebook = load_rulebook(rules, reading.date_order, day)
    held = read_positions(of_positions, reading, day)
    table = read_prices(of_prices, TableOptions(**reading.model_dump(include=OF_BOTH_TABLES)), day)
    moves = max(map(len, table.found.values()), default=1) - 1
    given = {"window": window or window_for(moves), "refit_every": refit_every, "levels": levels}
    plans = _plans(model, validate(ForecastOptions, given, place))

    how = FundSettings(plans, fund_options, rulebook.calendar)
    desks = Desks(of_positions.stem, [], [], kind=HOLDINGS)
    for positions in held.found:
        history = history_of(positions, Prices(table.found), how)
        assert history is not None
        desks = _with_fund(desks, history, plans)
    texts = [*held.warnings, *table.warnings, *filter(None, (p.window_warning() for p in plans))]
    found = [Finding(desks.origin, "reading", None, text) for text in texts]
    desks = replace(desks, findings=[*found, *desks.findings])
    for finding in desks.findings if of_prices.table.in_python else ():
        warnings.warn(finding.detail, stacklevel=2)

    tests = validate(BacktestSettings, {"seed": seed}, place)
    resolutions = {plan.name: plan.resolution for plan in plans}
    settings = AssessmentSettings(tests, resolutions=resolutions, rules=rulebook)
    stated = fund_options.model_dump(exclude_defaults=True) | given
    of_rules = rule_files(rules)

    @cache
    def provenance() -> list[tuple[str, str]]:
        inputs = [*held.inputs(), *table.inputs(), *(file_input(*own) for own in of_rules.items())]
        return [
            *(own.line for own in inputs),
            ("Settings", ", ".join(f"{key} {value}" for key, value in stated.items() if value)),
            ("Regimes", ", ".join(rules.regimes)),
            ("Seed", str(seed)),
            ("Versions", ", ".join(f"{name} {v}" for name, v in versions().items())),
        ]

    notes = [*held.notes, *(f"in {of_prices.table.path.name}, {note}" for note in table.notes)]
    notes.append(f"the window is {plans[0].window} moves")
    files = [*held.files, *table.files, *of_rules.values()]
    assessment = FileAssessment(desks, settings, day)
    return Results(CheckedViews(of_positions.table.path, assessment, notes, provenance, files))


def _sorted_options(options: Mapping[str, Any], place: str) -> tuple[FundOptions, PositionOptions]:
    known = [*FundOptions.model_fields, *PositionOptions.model_fields]
    for key in (key for key in options if key not in known):
        raise InputError(f"{place}: unknown key {key!r}; {suggest(key, known)}")
    given = {key: value for key, value in options.items() if value is not None}
    of_fund = {key: given.pop(key) for key in FundOptions.model_fields if key in given}
    return validate(FundOptions, of_fund, place), validate(PositionOptions, given, place)


def _plans(model: Model | Sequence[Model], rhythm: ForecastOptions) -> list[ModelPlan]:
    models = [model] if isinstance(model, str) or callable(model) else list(model)
    if not (by_name := {name_of(own): own for own in models}):
        raise InputError("forecast_holdings: no model is given; name one, such as 'auto'")
    return [
        ModelPlan(
            name, forecaster(own, {}), rhythm.window, rhythm.refit_every, levels=rhythm.levels
        )
        for name, own in by_name.items()
    ]


def _with_fund(desks: Desks, history: History, plans: Sequence[ModelPlan]) -> Desks:
    name = history.days.book
    with progress(f"Forecasting {name}", len(history.evenings) * len(plans)) as advance:
        found = forecast_fund(history, plans, advance=advance)
    records: list[Record] = [result.forecasts.record for result in found.models]
    return replace(
        desks,
        records=[*desks.records, *records],
        findings=[*desks.findings, *history.problems],
        ahead={**desks.ahead, name: [result.ahead for result in found.models if result.ahead]},
        makeups={**desks.makeups, name: found.makeup},
    )
