"""`limits`: a fund's VaR against its limit on each evening, the latest included."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from tailcheck.assessment.book import AssessedBook, AssessmentSettings
from tailcheck.assessment.view import Produced, Scope, TableView
from tailcheck.records import Array, Record
from tailcheck.records.next_forecast import LIMIT_FIGURES, NextForecast
from tailcheck.records.record import NOT_DAILY_FROM
from tailcheck.rules.ledger import on_business_days
from tailcheck.rules.limits import limited_level, limits
from tailcheck.rules.regimes import has_var_limit

PREFERRED = "auto"
NO_DATE = np.datetime64("NaT", "D")


def _ahead(settings: AssessmentSettings) -> dict[str, NextForecast]:
    """A closed fund has no next period."""
    return {} if settings.closed else {ahead.model: ahead for ahead in settings.ahead}


def _figures(record: Record, ahead: NextForecast | None) -> dict[str, Array]:
    """Each evening's, of which the last are those of the next forecast, or missing."""
    tonight = ahead.figures | ahead.limit_figures if ahead else {}
    names = [n for n in (*record.columns, *tonight) if n.startswith("var_") or n in LIMIT_FIGURES]
    unknown = np.full(len(record), np.nan)
    columns = {n: np.append(record.columns.get(n, unknown), tonight.get(n, np.nan)) for n in names}
    return {name: values for name, values in columns.items() if not np.isnan(values).all()}


def _evenings(record: Record, ahead: NextForecast | None, settings: AssessmentSettings) -> Array:
    """A day's VaR is that of the evening before, and the next forecast that of the last day."""
    if not len(record):
        return np.array([ahead.as_of if ahead else None], "datetime64[D]")
    held, first = settings.makeup.holdings, record.dates[:1]
    if held is not None and held.dates[0] < first[0]:
        before = held.dates[held.dates < first[0]][-1:]
    else:
        before = settings.rules.calendar.later(first, -round(record.step))
    return np.append(before, record.dates)


def _model_rows(
    record: Record, ahead: NextForecast | None, settings: AssessmentSettings
) -> pd.DataFrame | None:
    calendar, is_daily = settings.rules.calendar, record.step < NOT_DAILY_FROM
    if is_daily:
        record = on_business_days(record, calendar)
    columns = _figures(record, ahead)
    if not (columns.keys() & LIMIT_FIGURES and limited_level(columns)):
        return None
    evenings = _evenings(record, ahead, settings)
    days = np.arange(len(evenings))
    if not is_daily:
        days = np.busday_count(evenings[0], evenings, calendar.weekmask, calendar.holidays)
    found = limits(columns, settings.horizon, days)
    dates = {
        "date": evenings[found.pop("row")],
        "breach_since": np.where(found["in_breach"], evenings[found.pop("first_row")], NO_DATE),
    }
    return pd.DataFrame({"book": record.book, "model": record.model} | dates | found)


def _book_rows(assessed: AssessedBook) -> Iterator[pd.DataFrame]:
    settings, ahead = assessed.settings, _ahead(assessed.settings)
    records = {r.model: r for r in assessed.records if settings.is_ruled(r.model)}
    has_figures = any(r.columns.keys() & LIMIT_FIGURES for r in records.values())
    if not (has_figures or any(own.limit_figures for own in ahead.values())):
        return
    # Holdings have net assets anyway. A reported fund has them only because its user named them.
    is_limited = settings.makeup.holdings is None or has_var_limit(settings.rules.regimes)
    leading = PREFERRED if PREFERRED in records else next(iter(records), None)
    for model, record in records.items():
        if (rows := _model_rows(record, ahead.get(model), settings)) is not None:
            yield rows.assign(binding=is_limited and model == leading)


def _rows(view: TableView, books: Sequence[AssessedBook]) -> Produced:
    outdated = [own for own in books if not (view.is_current(own) and own.is_unchanged)]
    frames = [rows for assessed in outdated for rows in _book_rows(assessed)]
    return Produced(frames, [Scope(assessed.book) for assessed in outdated])


def _depends(settings: AssessmentSettings) -> object:
    ahead = [own for own in _ahead(settings).values() if own.limit_figures]
    rules, models = settings.rules, (settings.challenger, *settings.resolutions)
    return settings.horizon, rules.regimes, rules.calendar, settings.role, models, ahead


LIMITS = TableView(
    "limits",
    "book, model, date:date, approach, var_20d:real, nav:real, benchmark_var_20d:real, "
    "share_of_nav:real, times_benchmark:real, var_limit:real, utilisation:real, in_breach:flag, "
    "days_in_breach:int, breach_since:date, binding:flag",
    revision=1,
    depends=_depends,
    produce=_rows,
)
