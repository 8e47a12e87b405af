"""What a check is asked to do, validated before anything is read."""

import json
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date, datetime
from pathlib import Path
from typing import Any

from tailcheck.assessment.views.backtests import require_known_tests
from tailcheck.backtests.registry import VERDICT
from tailcheck.backtests.settings import BacktestSettings
from tailcheck.errors import InputError, suggest
from tailcheck.rules.regimes import FRTB_RULES
from tailcheck.rules.rulebook import Rules
from tailcheck.scenarios.figures import QuantileRule
from tailcheck.settings.project import read_toml
from tailcheck.settings.validation import validate
from tailcheck.sources.desks.options import DeskOptions

# A flag that may be repeated is a list in Python, or one value alone.
LISTS = ("tests", "levels", "cells")


@dataclass(frozen=True)
class Request:
    """How to read the desks, which tests and rules to apply, and up to which day.

    With no `block_years`, the whole record is the only block.
    """

    reading: DeskOptions
    tests: BacktestSettings
    rules: Rules
    block_years: int | None = 1
    as_of: date | None = None
    challenger: bool = False
    quantile_rule: QuantileRule = "weibull"

    def stated(self) -> str:
        """Every setting that is not at its default, as JSON. Files are named without folders."""
        keys = ("block_years", "as_of", "challenger", "quantile_rule")
        own = {key: getattr(self, key) for key in keys}
        found = {key: value for key, value in own.items() if value != getattr(Request, key)}
        for part in (self.reading, self.tests, self.rules):
            found |= part.model_dump(exclude_defaults=True, by_alias=True, warnings=False)
        if "var_lag" in self.reading.model_fields_set:  # even 0 moves a vector
            found["var_lag"] = self.reading.var_lag
        return json.dumps(found, default=_as_text, ensure_ascii=False, sort_keys=True)


def _as_text(value: Any) -> str:
    if isinstance(value, Path):
        return value.name
    return getattr(value, "__qualname__", None) or str(value)


def reading_and_tests(
    options: Mapping[str, Any], place: str, settings: Path | None = None, gated: bool = False
) -> tuple[DeskOptions, BacktestSettings]:
    """Sort keywords into those of the reader and those of `[backtest]`.

    `settings` is a file with that table. If a light is to `gate` the check, the tests that decide
    it are run whichever are chosen.
    """
    known = [*DeskOptions.model_fields, *BacktestSettings.model_fields]
    for key in options:
        if key not in known:
            raise InputError(f"{place}: unknown key {key!r}; {suggest(key, known)}")
    given = {key: value for key, value in options.items() if value is not None}
    given |= {key: [given[key]] for key in LISTS if isinstance(given.get(key), str | int | float)}
    reading = {key: given.pop(key) for key in DeskOptions.model_fields if key in given}

    table = read_toml(settings).get("backtest") if settings else {}
    if not isinstance(table, dict):
        raise InputError(
            f"{settings}: it has no [backtest] table; put the settings under that heading"
        )
    tests = validate(
        BacktestSettings, table | given, f"{settings}: backtest" if settings else place
    )
    require_known_tests(tests)
    if gated and tests.tests:
        tests = tests.model_copy(update={"tests": (*tests.tests, VERDICT, *FRTB_RULES)})
    return validate(DeskOptions, reading, place), tests


def as_day(given: date | str | None, place: str) -> date | None:
    if isinstance(given, datetime):
        return given.date()
    if given is None or isinstance(given, date):
        return given
    try:
        return date.fromisoformat(str(given))
    except ValueError:
        raise InputError(f"{place}: {given!r} is not a date; write it as in 2024-01-31") from None
