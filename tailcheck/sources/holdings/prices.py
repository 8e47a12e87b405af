"""A table of closes, wide or long."""

import re
from collections.abc import Iterator, Sequence
from datetime import date
from functools import partial

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from tailcheck.errors import InputError
from tailcheck.records import Array, Series
from tailcheck.sources.deliveries.cells import DatedCells
from tailcheck.sources.deliveries.feed import Feed
from tailcheck.sources.deliveries.reading import Account, Delivery, read_deliveries
from tailcheck.sources.holdings.columns import (
    NAMES,
    bare_heading,
    codes_in,
    figures_in,
    plain_name,
    texts_in,
)
from tailcheck.sources.holdings.tables import places_of_parts
from tailcheck.sources.parts.files import Part
from tailcheck.sources.series.headings import is_plain_close, read_heading
from tailcheck.sources.tables.dates import find_date_column, read_dates
from tailcheck.sources.tables.numbers import is_missing
from tailcheck.sources.tables.raw import RawTable, TableOptions, TableSource

_FIELD = (
    r"adj[ ._]?close|adjusted(?:[ ._]close)?|close|open|high|low|volume|dividends|stock splits"
    r"|capital gains"
)
# As yfinance and quantmod head a ticker's columns: `Close AAPL`, `AAPL | Close` or `AAPL.Close`.
_OF_TICKER = (
    re.compile(rf"(?i)(?:\(')?(?P<field>{_FIELD})(?: \| |', '|[ _])(?P<name>.+?)(?:'\))?"),
    re.compile(rf"(?i)(?:\(')?(?P<name>.+?)(?: \| |', '|[ ._])(?P<field>{_FIELD})(?:'\))?"),
)


def closes_of(feed: Feed, until: date | None) -> dict[str, Series]:
    closes = {}
    for record in feed.cells.records():
        if "close" in record.columns:
            values = record.columns["close"]
            closes[record.book] = Series(record.dates, values)[~np.isnan(values)].until(until)
    return {name: series for name, series in closes.items() if len(series)}


def read_price_parts(
    parts: Sequence[Part], source: TableSource, options: TableOptions
) -> list[Delivery | InputError]:
    return read_deliveries(parts, source, options, partial(price_cells, options=options))


def price_cells(raw: RawTable, options: TableOptions) -> tuple[DatedCells, Array, Account]:
    """A blank is a row all the same, so that a restatement does not lack it."""
    column = find_date_column(raw, options, set())
    if column is None:
        raise raw.source.error("no column of dates was found; add one, headed 'date'")
    dates = read_dates(raw, column, options.date_order)
    if np.any(blank := np.isnat(dates)):
        raise raw.cell_error(column, blank.argmax(), "is no date; give each row one")
    others = [c for c, name in enumerate(raw.names) if c != column and name]
    if long := _long_columns(raw, others):
        codes, different = codes_in(raw.columns[long[0]])
        labels = texts_in(different)
        if "" in labels:
            row = np.argmax(codes == labels.index(""))
            raise raw.cell_error(long[0], row, "names no instrument; name it")
        cells, rows = _long(raw, labels, codes, dates, long[1], options)
    elif (close := _lone_close(raw, others)) is not None:
        labels = [re.sub(r"(?i)\.(csv|txt|tsv|parquet|xlsx?)$", "", p.name) for p in raw.parts]
        raw.notes.append("the closes of each file go by its name")
        cells, rows = _long(raw, labels, places_of_parts(raw), dates, close, options)
    else:
        of_words = [c for c in others if _holds_words(raw.columns[c])]
        raw.notes += [f"left out column {raw.label(c)}, which holds no figure" for c in of_words]
        columns = _wide_columns(raw, [c for c in others if c not in of_words])
        cells, rows = _wide(raw, columns, dates, options)
    cells, rows = _once_a_day(raw, column, cells, rows)
    return cells, rows, Account(list(dict.fromkeys(raw.notes)), [*raw.warnings, *_alike(cells)])


def _holds_words(cells: pa.Array) -> bool:
    if not pa.types.is_string(cells.type) or is_missing(cells).all():
        return False
    return not pc.any(pc.match_substring_regex(cells, r"^\PL*\d")).as_py()


def _alike(cells: DatedCells) -> Iterator[str]:
    """A slip in a name would split one instrument's closes in two."""
    first: dict[str, str] = {}
    for name, _ in cells.keys:
        if (other := first.setdefault(name.casefold().rstrip("."), name)) != name:
            yield f"{other!r} and {name!r} have closes apart; if they are one, spell it alike"


def _best_close(raw: RawTable, columns: Sequence[int]) -> int | None:
    closes = [column for column in columns if is_plain_close(raw.names[column])]
    return min(closes, key=lambda column: read_heading(raw.names[column]).rank, default=None)


def _long_columns(raw: RawTable, columns: Sequence[int]) -> tuple[int, int] | None:
    """Those of the names and of the closes, if the table is long."""
    headings = {column: bare_heading(raw.names[column]) for column in columns}
    for pattern in ("factor|risk factor|series", *NAMES, r"level \d|variable"):
        for column in (c for c in columns if re.fullmatch(pattern, headings[c])):
            rest = [c for c in columns if c != column]
            close = _best_close(raw, rest)
            if close is None:
                plain = (c for c in rest if headings[c] in ("value", "level", "yield", "rate", "0"))
                close = next(plain, None)
            if close is not None and not pa.types.is_floating(raw.columns[column].type):
                return column, close
    return None


def _lone_close(raw: RawTable, columns: Sequence[int]) -> int | None:
    """That of a file of one instrument's bars."""
    names = (raw.names[column] for column in columns)
    is_bars = all(re.fullmatch(_FIELD, name.lower()) or is_plain_close(name) for name in names)
    return _best_close(raw, columns) if is_bars else None


def _long(
    raw: RawTable, labels: list[str], codes: Array, dates: Array, close: int, options: TableOptions
) -> tuple[DatedCells, Array]:
    names, places = np.unique(labels, return_inverse=True)
    values = figures_in(raw, [close], options.decimal)[close]
    raw.notes.append(f"closes from column {raw.label(close)}")
    keys = [(str(name), "closes") for name in names]
    return DatedCells(keys, places[codes], dates, {"close": values}), np.arange(len(dates))


def _wide_columns(raw: RawTable, columns: Sequence[int]) -> dict[str, int]:
    """Each instrument's column: that of its adjusted close, if it has several."""
    # LOW is a ticker and a field, so the order is that under which more columns are closes.
    fields = max((_fields(raw, columns, pattern) for pattern in _OF_TICKER), key=len)
    ranked: dict[str, dict[int, int]] = {}
    for column in columns:
        name, field = fields.get(column, (raw.names[column], "close"))
        rank = 0 if field.startswith("adj") else 1
        if rank and field != "close":
            continue
        if ranked.setdefault(name, {}).setdefault(rank, column) != column:
            raise raw.source.error(f"two columns hold the closes of {name!r}; keep one of them")
    if not ranked:
        raise raw.source.error("no column of closes was found; add one for each instrument")
    adjusted = ", adjusted where they are" if any(0 in own for own in ranked.values()) else ""
    raw.notes.append(f"a column of closes for each instrument{adjusted}")
    return {name: own[min(own)] for name, own in ranked.items()}


def _fields(
    raw: RawTable, columns: Sequence[int], pattern: re.Pattern[str]
) -> dict[int, tuple[str, str]]:
    """Each column's ticker and field, if the ticker has a close. `High Yield` is just a name."""
    matches = {column: pattern.fullmatch(raw.names[column]) for column in columns}
    fields = {column: (m["name"], m["field"].lower()) for column, m in matches.items() if m}
    closed = {name for name, field in fields.values() if field.startswith(("adj", "close"))}
    return {column: own for column, own in fields.items() if own[0] in closed}


def _wide(
    raw: RawTable, columns: dict[str, int], dates: Array, options: TableOptions
) -> tuple[DatedCells, Array]:
    numbers = figures_in(raw, list(columns.values()), options.decimal)
    order = np.argsort(dates, kind="stable").astype(np.int32)
    values = np.concatenate([numbers[column][order] for column in columns.values()])
    series = np.repeat(np.arange(len(columns)), len(dates))
    keys = [(plain_name(name), "closes") for name in columns]
    cells = DatedCells(keys, series, np.tile(dates[order], len(columns)), {"close": values})
    return cells, np.tile(order, len(columns))


def _once_a_day(
    raw: RawTable, date_column: int, cells: DatedCells, rows: Array
) -> tuple[DatedCells, Array]:
    """In order of file, instrument and date. A repeated row must agree with the first."""
    days = (cells.dates - cells.dates.min()).astype(np.int64)
    code = places_of_parts(raw)[rows].astype(np.int64) * len(cells.keys) + cells.series
    code *= days.max() + 1
    code += days
    del days
    if np.any(code[1:] < code[:-1]):
        order = np.argsort(code, kind="stable")
        cells, rows, code = cells[order], rows[order], code[order]
    if not np.any(is_repeat := code[1:] == code[:-1]):
        return cells, rows
    is_first, values = np.append(True, ~is_repeat), cells.columns["close"]
    first = np.flatnonzero(is_first)
    highest = np.fmax.reduceat(values, first)
    if np.any(differs := np.fmin.reduceat(values, first) < highest):
        place = first[differs.argmax()]
        problem = f"has two different closes of {cells.keys[cells.series[place]][0]!r}; keep one"
        raise raw.cell_error(date_column, rows[place + 1], problem)
    raw.notes.append("left out closes that are repeated")
    kept = DatedCells(cells.keys, cells.series[first], cells.dates[first], {"close": highest})
    return kept, rows[first]
