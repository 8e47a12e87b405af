"""The files that go with the rules: a bank's own holidays, and its register of exceptions."""

import re
from datetime import date
from pathlib import Path
from typing import Any

import numpy as np

from tailcheck.errors import InputError
from tailcheck.records import Array, Finding, years_of
from tailcheck.rules.calendars import Calendar, named_calendar
from tailcheck.rules.markets import market_names
from tailcheck.rules.rulebook import Rulebook, Rules
from tailcheck.sources.register import date_column, dates_in, read_register
from tailcheck.sources.tables.raw import TableOptions, TableSource
from tailcheck.sources.tables.read import read_table

ISO_LINE = re.compile(rb"(?:\xef\xbb\xbf)?\s*(\d{4}-\d\d-\d\d)")


def load_rulebook(rules: Rules, date_order: Any = None, as_of: date | None = None) -> Rulebook:
    """Load the calendar and the register that `rules` name.

    `date_order` is that of the desks' file, which serves where these files leave it open.
    The register's rows after `as_of` are not read.
    """
    calendar = _calendar(rules.calendar, date_order) if rules.calendar else Calendar()
    if not (path := rules.register_file):
        return Rulebook(rules.regimes, calendar, terms=rules.terms)
    entries, unused = read_register(path, date_order, as_of)
    warnings = tuple(
        Finding(
            "register",
            "reading",
            None,
            f"column {label} of {path.name} is not used; a register is read for its date, book, "
            "model, level, pnl_kind, cause, comment and waived (yes or no), one column each",
        )
        for label in unused
    )
    return Rulebook(rules.regimes, calendar, tuple(entries), warnings, rules.terms)


def _calendar(given: str | Path, date_order: Any) -> Calendar:
    if isinstance(given, str):
        if found := named_calendar(given):
            return found
        # No nearest name is offered: codes a letter apart are markets a continent apart.
        codes = ", ".join(name for name in market_names() if len(name) == 4)
        raise InputError(
            f"unknown calendar {given!r}; give weekdays, a file of holidays by its path, as "
            f"./{given}, or your market's code if it is among these: {codes}"
        )
    days = _listed_days(given)
    if days is None:
        raw = read_table(TableSource(given), TableOptions())
        days = dates_in(raw, date_column(raw, set()), date_order)
    days = np.unique(days[~np.isnat(days)])
    if not len(days):
        raise InputError(f"{given}: it holds no holiday; list one date a row")
    first, last = years_of(days[[0, -1]]).tolist()
    return Calendar(given.name, first, last, holidays=days)


def _listed_days(path: Path) -> Array | None:
    """A bare list of dates has no headings for the table reader to find."""
    try:
        with path.open("rb") as file:
            lines = [
                line for line in file.read(10_000_000).splitlines() if line.strip()[:1] not in b"#"
            ]
        found = [ISO_LINE.match(line) for line in lines]
        return (
            np.array([m[1].decode() for m in found if m], "datetime64[D]") if all(found) else None
        )
    except (OSError, ValueError):
        return None
