"""Which changes in the views are worth an alert."""

import datetime
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from enum import StrEnum

from tailcheck.assessment.changes import Change, distinct, under_regimes
from tailcheck.records import Row
from tailcheck.records.lights import has_worsened


class AlertKind(StrEnum):
    """An alert has one of these causes. The values are stored and sent: keep them."""

    LIGHT = "light"
    ALARM = "e-process"
    EXCEPTION = "exception"
    WITHDRAWN = "withdrawn"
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
class Alert:
    """An alert is news about one model that somebody should be told."""

    kind: AlertKind
    book: str
    model: str
    cause: Change | Alarm | ExceptionDay | Withdrawal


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
        day = ExceptionDay(row["date"], tuple(row["kinds"]), row["times_var"], row["notify_by"])
        alerts.append(Alert(AlertKind.EXCEPTION, row["book"], row["model"], day))
    return alerts
