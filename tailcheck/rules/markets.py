"""A market's closures, by its code.

`exchange_calendars` and `holidays` each lack closures that the other has, so a market that both
know is closed when either says so. A closure too many does little harm, since a holiday with a
P&L still counts, but one too few is an exception. Both are slow to import, and wait until needed.
"""

from typing import NamedTuple

import numpy as np

from tailcheck.records import Array, years_of

# `exchange_calendars` gives days for any year, but its lists of closures thin out beyond these.
FIRST_YEAR, LAST_YEAR = 2005, 2049
# It lacks Argentina's bridge holidays since 2020, and `holidays` begins in 2026.
LATER_START = {"XBUE": 2026}
# What `exchange_calendars` calls the markets for which `holidays` has another code.
RENAMED = {"XJPX": "XTKS", "XATH": "ASEX", "XCME": "CMES"}


class Closures(NamedTuple):
    """The years that are known, which days of the week are open, and the holidays."""

    first_year: int
    last_year: int
    week: Array
    holidays: Array


def market_names() -> list[str]:
    import holidays

    return sorted({*holidays.list_supported_financial(), *_exchanges()})


def closures_of(name: str) -> Closures | None:
    """None for an unknown market."""
    import holidays

    exchanges, listed = _exchanges(), holidays.list_supported_financial()
    # Euronext's exchanges share one entry in `holidays`, so a code of their own comes first.
    if name in listed and name not in exchanges and name not in RENAMED:
        name = holidays.financial_holidays(name).market
    exchange = exchanges.get(RENAMED.get(name, name))
    if name not in listed and exchange:
        name = {new: old for old, new in RENAMED.items()}.get(exchange, exchange)
    found = [_of_exchange(exchange)] if exchange else []
    if name in listed:
        found.append(_of_holidays(name))
    if not found:
        return None
    first, last = min(own.first_year for own in found), max(own.last_year for own in found)
    closed = np.unique(np.concatenate([own.holidays for own in found]))
    closed = closed[(years_of(closed) >= first) & (years_of(closed) <= last)]
    return Closures(first, last, np.all([own.week for own in found], axis=0), closed)


def _exchanges() -> dict[str, str]:
    """Each code, with the calendar that serves it. Nicknames are left out: its OSE is Oslo, and
    that of `holidays` is Osaka."""
    import exchange_calendars

    names = exchange_calendars.get_calendar_names(include_aliases=False)
    aliases = exchange_calendars.aliases_to_names()
    codes = {name: name for name in names if name.isalpha()}
    return codes | {alias: name for alias, name in aliases.items() if alias.startswith("X")}


def _of_exchange(code: str) -> Closures:
    import exchange_calendars

    # Left open, the sessions would be those around today. `day` has every year's holidays.
    exchange = exchange_calendars.get_calendar(code, start="2024-01-01", end="2024-02-01")
    first, last = LATER_START.get(code, FIRST_YEAR), LAST_YEAR
    if start := exchange.bound_min():
        # A year counts if no more than its first week is cut off.
        first = max(first, start.year + (start.day_of_year > 7))
    if end := exchange.bound_max():
        last = min(last, end.year)
    days = exchange.day.calendar
    return Closures(first, last, days.weekmask, days.holidays)


def _of_holidays(code: str) -> Closures:
    import holidays

    market = holidays.financial_holidays(code)
    years = range(market.start_year, min(market.end_year, 2100) + 1)
    closed = np.array(sorted(holidays.financial_holidays(code, years=years)), "datetime64[D]")
    week = np.array([day not in market.weekend for day in range(7)])
    return Closures(years[0], years[-1], week, closed)
