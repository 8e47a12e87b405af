"""Which changes in the views are worth an alert."""

import datetime
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from enum import StrEnum

from tailcheck.assessment.changes import Change, distinct, under_regimes
from tailcheck.records import Row
from tailcheck.records.lights import has_worsened
from tailcheck.rules.regimes import REGIMES


class AlertKind(StrEnum):
    """An alert has one of these causes. The values are stored and sent: keep them."""

    LIGHT = "light"
    ALARM = "e-process"
    EXCEPTION = "exception"
    WITHDRAWN = "withdrawn"
    LIMIT = "limit"
    FAILED = "failed"
    LATE = "late"
    HELD = "held"


@dataclass(frozen=True)
class ExceptionDay:
    """A model had a 99% exception on this day, on each of these kinds of P&L."""

    date: datetime.date
    pnl_kinds: tuple[str, ...]
    times_var: float | None
    notify_by: datetime.date | None
    drivers: str | None = None


@dataclass(frozen=True)
class Withdrawal:
    """A correction removed this day's 99% exception, which may have been a missing figure."""

    date: datetime.date
    was_missing: bool


@dataclass(frozen=True)
class Alarm:
    """The daily monitor's evidence against a model reached its threshold on this day."""

    date: datetime.date


@dataclass(frozen=True)
class Breach:
    """A fund's VaR went beyond its limit on this evening, or had then been beyond it for so long
    that the `regime` sends it to the board. `row` is that evening's in `limits`."""

    date: datetime.date
    row: Row
    is_over: bool
    regime: str | None = None


@dataclass(frozen=True)
class Alert:
    """An alert is news about one model that somebody should be told."""

    kind: AlertKind
    book: str
    model: str
    cause: Change | Alarm | ExceptionDay | Withdrawal | Breach


def alerts_of(
    history: Sequence[Row],
    alarms: Sequence[Row],
    exceptions: Sequence[Row],
    regimes: Mapping[str, Sequence[str]],
    withdrawn: Sequence[Row] = (),
) -> list[Alert]:
    """The alerts for what is new in `light_history`, `monitoring` and `exceptions`.

    A light alerts only if it has worsened, and a rule only under the `regimes` of its book.
    """
    alerts = [
        Alert(AlertKind.LIGHT, change.book, change.model, change)
        for change in under_regimes(distinct(history), regimes)
        if has_worsened(change.previous, change.light)
    ]
    for row in alarms:
        alerts.append(Alert(AlertKind.ALARM, row["book"], row["model"], Alarm(row["date"])))
    for row in withdrawn:
        cause = Withdrawal(row["date"], row["only_missing"])
        alerts.append(Alert(AlertKind.WITHDRAWN, row["book"], row["model"], cause))
    for row in exceptions:
        kinds, drivers = tuple(row["kinds"]), row.get("drivers")
        day = ExceptionDay(row["date"], kinds, row["times_var"], row["notify_by"], drivers)
        alerts.append(Alert(AlertKind.EXCEPTION, row["book"], row["model"], day))
    return alerts


def limit_alerts(breaches: Sequence[Row], regimes: Mapping[str, Sequence[str]]) -> list[Alert]:
    """The alerts for breaches that have begun, or have now lasted as long as a regime allows.

    Each breach has its `evenings` in `limits`, and the `known_days` that it had before the run.
    """
    alerts = []
    for breach in breaches:
        book, model = breach["book"], breach["model"]
        due: dict[str | None, int] = {None: 1}
        due |= {name: days for name in regimes[book] if (days := REGIMES[name].board_after)}
        for regime, days in due.items():
            row = next((row for row in breach["evenings"] if row["days_in_breach"] >= days), None)
            if row and breach["known_days"] < days:
                cause = Breach(row["date"], row, breach["is_over"], regime)
                alerts.append(Alert(AlertKind.LIMIT, book, model, cause))
    return alerts
