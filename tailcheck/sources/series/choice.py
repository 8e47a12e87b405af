"""Which series of a file are meant: columns of a wide file, or names in a long one."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import takewhile

import numpy as np

from tailcheck.errors import InputError, suggest
from tailcheck.records import Array
from tailcheck.sources.series.candidates import Candidates
from tailcheck.sources.series.headings import Heading, Kind, read_heading
from tailcheck.sources.series.long_files import LongSeries, holding, long_series, rows_of
from tailcheck.sources.tables.dates import find_date_column, read_dates
from tailcheck.sources.tables.ordering import keeping_rows_like
from tailcheck.sources.tables.raw import RawTable, TableOptions
from tailcheck.sources.tables.spellings import narrow

ALL = "all"
MOST_LISTED = 8


@dataclass(frozen=True)
class Choice:
    """A series that is yet to be read. `name` is empty for a file's only one.

    In a long file it has only some `rows`, which `keys` tell apart; `dates` are those rows' own.
    """

    name: str
    raw: RawTable
    index: int
    heading: Heading
    date_column: int | None
    dates: Array
    rows: Array | None = None
    keys: Sequence[int] = ()

    def table(self) -> RawTable:
        """Its rows, with notes of their own."""
        raw = replace(self.raw, notes=list(self.raw.notes))
        if self.rows is None:
            return raw
        raw = rows_of(raw, self.rows)
        raw.notes.append(
            f"took the {len(self.rows):,} rows of {self.name!r} in {_labels(raw, self.keys)}"
        )
        return raw


def chosen_series(
    raw: RawTable, options: TableOptions, kind: Kind | None, wanted: Sequence[str], several: bool
) -> list[Choice]:
    """`wanted` are headings, tickers, names in a long file or `all`. One, unless `several`."""
    date_column, long = find_date_column(raw, options, set()), None
    if date_column is None:
        dates: Array = np.full(len(raw.rows), "NaT", dtype="datetime64[D]")
    else:
        dates = read_dates(raw, date_column, options.date_order)
        long = long_series(raw, date_column, dates)
    every = False
    columns: list[tuple[str, int, Heading]] = []
    names: list[str] = []
    for name in dict.fromkeys(wanted):
        if _is_heading(raw, name):
            index = raw.find(name)
            columns.append((raw.names[index] or name, index, read_heading(raw.names[index])))
        elif long and (own := long.find(name)):
            names.append(own)
        elif several and name.casefold() == ALL:
            every = True
        elif fields := _fields_of(raw, name):
            candidates = Candidates(raw, fields, options.decimal)
            index = _only(raw, candidates.best(kind), several=False)
            columns.append((name, index, candidates.headings[index]))
        elif not long and (long := holding(raw, name, date_column)):
            names.append(name)
        else:
            known = [*(long.rows if long else ()), *raw.names]
            what = "column or series" if long else "column"
            raise raw.source.error(f"no {what} is named {name!r}; {suggest(name, known)}")
    if every or not columns:
        keys = [date_column, *(long.keys if long else ())]
        texts = {column: text for column, text in enumerate(raw.names) if column not in keys}
        # Values are judged along one series.
        sample = rows_of(raw, max(long.rows.values(), key=len)) if long else raw
        candidates = Candidates(sample, texts, options.decimal)
        best = candidates.best(kind, every)
        if not every:
            _only(raw, best, several)
        elif others := [raw.label(c) for c in texts if c not in best]:
            raw.notes.append(f"passed over {_listed(others)}")
        taken = {index for _, index, _ in columns}
        columns += [
            (name, index, candidates.headings[index])
            for name, index in zip(_series_names(raw, best), best, strict=True)
            if index not in taken
        ]
    if long is None:
        return [
            Choice(name if wanted else "", raw, index, heading, date_column, dates)
            for name, index, heading in columns
        ]
    if not (several or names):
        raise _which_series(raw, long, columns[0][1] if wanted else None)
    return [
        Choice(
            name if len(columns) == 1 else f"{name} {column}",
            raw, index, heading, date_column, dates[long.rows[name]], long.rows[name], long.keys,
        )
        for name in dict.fromkeys(names or long.rows)
        for column, index, heading in columns
    ]  # fmt: skip


def _is_heading(raw: RawTable, name: str) -> bool:
    headings = {heading.casefold() for heading in raw.names}
    return narrow(name).strip().casefold() in headings or bool(re.fullmatch(r"#\d+", name))


def _fields_of(raw: RawTable, ticker: str) -> dict[int, str]:
    """The columns whose heading starts or ends with the ticker, and the rest of each heading."""
    name = re.escape(ticker)
    fields = {}
    for column, heading in enumerate(raw.names):
        if found := re.fullmatch(rf"(.+)[ _]{name}|{name}[ _.](.+)", heading, re.IGNORECASE):
            fields[column] = found[1] or found[2]
    # `Close` of `Adj Close` is no ticker: the rest must say what a column holds.
    is_ticker = any(read_heading(field).kind for field in fields.values())
    return fields if is_ticker else {}


def _series_names(raw: RawTable, columns: list[int]) -> list[str]:
    """The headings without the words that they all share, as `Close` in `Close AAPL`."""
    names = [raw.names[c] if _is_unique(raw, c) else f"#{c + 1}" for c in columns]
    start = re.sub(r"[^ _]*$", "", _shared_start(names))
    end = re.sub(r"^[^ _.]*", "", _shared_start([name[::-1] for name in names])[::-1])
    for shared, cut in ((start, str.removeprefix), (end, str.removesuffix)):
        if len(names) > 1 and read_heading(shared).kind:
            return [cut(name, shared) for name in names]
    return names


def _shared_start(texts: list[str]) -> str:
    alike = takewhile(lambda letters: len(set(letters)) == 1, zip(*texts, strict=False))
    return "".join(letters[0] for letters in alike)


def _is_unique(raw: RawTable, column: int) -> bool:
    return bool(raw.names[column]) and raw.names.count(raw.names[column]) == 1


def _only(raw: RawTable, found: list[int], several: bool) -> int:
    if len(found) == 1:
        return found[0]
    name = raw.names[found[0]] if _is_unique(raw, found[0]) else f"#{found[0] + 1}"
    remedy = raw.source.setting("column", name)
    if several:
        remedy += f", or take each with {raw.source.setting('column', ALL)}"
    listed = _listed([raw.label(column) for column in found])
    raise raw.source.error(f"any of {listed} could hold the values; choose one with {remedy}")


def _which_series(raw: RawTable, long: LongSeries, named: int | None) -> InputError:
    """If the option already names the column of values, only a query can pick the series."""
    name, rows = next(iter(long.rows.items()))
    if named is None and not _is_heading(raw, name):
        remedy = raw.source.setting("column", name)
    else:
        remedy = keeping_rows_like(raw, long.keys, int(rows[0]))
    return raw.source.error(
        f"it holds {len(long.rows):,} series, told apart by {_labels(raw, long.keys)}: "
        f"{_listed(list(map(repr, long.rows)))}; choose one, as with {remedy}"
    )


def _labels(raw: RawTable, columns: Sequence[int]) -> str:
    return " and ".join(raw.label(column) for column in columns)


def _listed(names: list[str]) -> str:
    more = f" and {len(names) - MOST_LISTED:,} more" if len(names) > MOST_LISTED else ""
    return ", ".join(names[:MOST_LISTED]) + more
