"""A book's exceptions, one row a day, whatever the number of its models and kinds of P&L."""

from collections.abc import Sequence
from datetime import date
from typing import NamedTuple

from tailcheck.assessment.actions import is_explained
from tailcheck.assessment.standings import Standing
from tailcheck.records import Row
from tailcheck.reports.wording import percent


class Day(NamedTuple):
    """`row` has the figures: those of the first model, on the P&L that went furthest beyond VaR.

    `beyond` names each model with its kinds of P&L. `causes` are what the register says.
    A day needs a cause once, for the first of its models that answers to a supervisor.
    """

    row: Row
    beyond: list[tuple[str, str]]
    notify_by: date | None
    is_unexplained: bool
    causes: list[str]
    drivers: str


def exception_days(
    standings: Sequence[Standing], supervised: Sequence[str], level: float
) -> list[Day]:
    """The unexplained first, and the latest first. A level other than `level` is named."""
    days: dict[date | int, list[Row]] = {}
    for standing in standings:
        for row in standing.exceptions:
            # Rows without dates cannot be matched, so each stands alone.
            days.setdefault(row["date"] or len(days), []).append(row)
    latest_first = (days[key] for key in sorted(days, reverse=True))
    found = [_day(rows, supervised, level) for rows in latest_first]
    return sorted(found, key=lambda day: not day.is_unexplained)


def unexplained_days(standing: Standing) -> int:
    rows = enumerate(standing.exceptions)
    return len({row["date"] or number for number, row in rows if not is_explained(row)})


def _day(rows: list[Row], supervised: Sequence[str], level: float) -> Day:
    kinds: dict[str, list[str]] = {}
    for row in rows:
        aside = "" if row["level"] == level else f" at {percent(row['level'])}"
        kinds.setdefault(row["model"], []).append(row["pnl_kind"] + aside)
    first = [row for row in rows if row["model"] == rows[0]["model"]]
    worst = max(first, key=lambda row: (row["level"], row["times_var"] or 0))
    due = [row for row in rows if row["model"] in supervised]
    return Day(
        worst,
        [(model, ", ".join(own)) for model, own in kinds.items()],
        min((row["notify_by"] for row in due if row["notify_by"]), default=None),
        not all(is_explained(row) for row in due if row["model"] == due[0]["model"]),
        list(dict.fromkeys(_cause(row) for row in rows if is_explained(row))),
        worst["drivers"] or max((row["drivers"] or "" for row in first), key=len),
    )


def _cause(row: Row) -> str:
    text = ": ".join(filter(None, (row["cause"], row["comment"])))
    return f"Waived. {text}".strip() if row["waived"] else text
