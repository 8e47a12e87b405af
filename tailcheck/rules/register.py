"""The user's explanations of exceptions, and which exceptions each is about."""

from collections.abc import Iterable, Sequence
from datetime import date
from typing import Any, NamedTuple

import numpy as np

from tailcheck.errors import InputError
from tailcheck.records import Array, Finding

HYPOTHETICAL, ACTUAL, MISSING, GAIN = KINDS = ("hypothetical", "actual", "missing", "gain")


class Entry(NamedTuple):
    """None for a book, model, level or kind of P&L stands for any. `place` is its file and row."""

    date: date
    book: str | None = None
    model: str | None = None
    level: float | None = None
    pnl_kind: str | None = None
    cause: str | None = None
    comment: str | None = None
    waived: bool = False
    place: str = ""

    def is_about(self, model: str, level: float, kind: str) -> bool:
        stated = (self.model, self.level, self.pnl_kind)
        return all(own in (None, it) for own, it in zip(stated, (model, level, kind), strict=True))


def waived_days(
    entries: Sequence[Entry], dates: Array, model: str, level: float, kind: str
) -> Array:
    days = [e.date for e in entries if e.waived and e.is_about(model, level, kind)]
    return np.isin(dates, np.array(days, "datetime64[D]")) if days else np.zeros(len(dates), bool)


def require_books(entries: Iterable[Entry], books: int) -> None:
    """An entry with no desk could waive another's exception on the same day."""
    for entry in entries if books > 1 else ():
        if entry.book is None:
            raise InputError(
                f"{entry.place} names no book, and there are several; fill in its book"
            )


def unmatched(
    entries: Iterable[Entry], exceptions: Iterable[dict[str, Any]], until: date | None
) -> list[Finding]:
    """From rows of the `exceptions` view. An entry after `until` is not yet due."""
    by_date: dict[date, list[dict[str, Any]]] = {}
    for row in exceptions:
        by_date.setdefault(row["date"], []).append(row)
    return [
        Finding(
            entry.book or "register",
            "register",
            entry.date,
            f"{entry.place} matches no exception on {entry.date}; correct its date or names",
        )
        for entry in entries
        if (until is None or entry.date <= until)
        and not any(
            entry.book in (None, row["book"])
            and entry.is_about(row["model"], row["level"], row["pnl_kind"])
            for row in by_date.get(entry.date, ())
        )
    ]
