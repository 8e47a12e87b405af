"""The vectors of one table, summed to one for each desk and evening."""

import re
from collections.abc import Mapping, Sequence
from datetime import date
from itertools import compress

import numpy as np
import pandas as pd

from tailcheck.errors import InputError
from tailcheck.records import Array
from tailcheck.scenarios.day import Basis, Vector
from tailcheck.sources.tables.raw import TableSource
from tailcheck.sources.vectors.spool import Spool

KEY = ["date", "desk"]
BASIS = ["length", "set", "scenarios", "currency", "is_dated"]
_TOTAL = re.compile(r"(?i)[(\[_]?(?:all|(?:grand |sub ?)?totals?|sum|\*)[)\]_]?")
_SUBTOTAL = re.compile(r"(?i)(.+?)[ _](?:sub ?)?totals?")
# These name a piece of a desk even in a file that has only one of them.
_FINER = re.compile(r"(?i)trade|deal|instrument|risk.?(?:class|type|factor)")


class VectorTable:
    """`index` has a row for each vector in the `spool`.

    `pieces` and `alternatives` are the headings of its further columns. With `is_repeated`, as in
    a desk file with a row for each model, a desk's rows of one day all have the same vector.
    """

    def __init__(
        self,
        source: TableSource,
        spool: Spool,
        index: pd.DataFrame,
        pieces: Mapping[str, str],
        alternatives: Mapping[str, str],
        notes: list[str],
        is_repeated: bool = False,
    ) -> None:
        self.source, self.notes, self._spool = source, notes, spool
        self._is_repeated = is_repeated
        self._days: dict[date, slice] = {}
        if len(index) and not is_repeated and index.duplicated(KEY).any():
            index = self._without_parts_of_totals(index, pieces)
            self._require_addable(index, pieces, alternatives)
        if len(index) and len(index := index[index["length"] > 0]):
            self._lay_out(index.sort_values([*KEY, "start"]), pieces)

    def _lay_out(self, index: pd.DataFrame, pieces: Mapping[str, str]) -> None:
        self._desk, self._desks = pd.factorize(index["desk"])
        self._names = self._desks.to_numpy(object)
        self._starts, self._lengths = index["start"].to_numpy(), index["length"].to_numpy()
        self._basis = index.groupby(BASIS, sort=False).ngroup().to_numpy()
        self._bases = [_basis(*row) for row in index[BASIS].drop_duplicates().to_numpy().tolist()]
        # A label that every desk keeps throughout, such as its division, names no piece of it.
        self._pieces = None
        finer = [
            column
            for column, heading in pieces.items()
            if _FINER.search(heading) or index.groupby(KEY)[column].nunique().max() > 1
        ]
        if finer:
            self._pieces = pd.util.hash_pandas_object(index[finer], index=False).to_numpy()
        days, firsts = np.unique(index["date"].to_numpy("datetime64[D]"), return_index=True)
        stops = [*firsts[1:], len(index)]
        self._days = dict(zip(days.tolist(), map(slice, firsts, stops), strict=True))

    def _without_parts_of_totals(
        self, index: pd.DataFrame, pieces: Mapping[str, str]
    ) -> pd.DataFrame:
        for column, heading in pieces.items():
            totals = [name for name in index[column].unique() if _TOTAL.fullmatch(name)]
            for total in sorted(totals, key=lambda name: "sub" in name.lower()):
                is_part = _parts_of(index, column, total, [c for c in pieces if c != column])
                if is_part.any():
                    self.notes.append(f"where {heading!r} is {total!r}, its parts are left out")
                    index = index[~is_part]
            index = self._without_subtotals(index, column, heading)
        return index

    def _without_subtotals(self, index: pd.DataFrame, column: str, heading: str) -> pd.DataFrame:
        """`FX Total` is the sum of the rows `FX`, as in a pivot table."""
        names = [name for name in index[column].unique() if not _TOTAL.fullmatch(name)]
        stems = {name: match[1] for name in names if (match := _SUBTOTAL.fullmatch(name))}
        if not stems:
            return index
        is_subtotal = index[column].isin(stems)
        plain, named = index[~is_subtotal], index.assign(**{column: index[column].map(stems)})
        has_parts = is_subtotal & _is_among(named, plain, [*KEY, column])
        if (unclear := is_subtotal & ~has_parts & _is_among(index, plain, KEY)).any():
            own = index[unclear].iloc[0]
            problem = f"have {own[column]!r}, which may be the sum of others; call it 'Total' if so"
            raise self._error(own, f"{problem}, or else rename it")
        if has_parts.any():
            self.notes.append(f"the subtotals in {heading!r} are left out")
        return index[~has_parts]

    def _require_addable(
        self, index: pd.DataFrame, pieces: Mapping[str, str], alternatives: Mapping[str, str]
    ) -> None:
        first = index.groupby(KEY)[[*BASIS, *alternatives]].transform("first")
        differs = first != index[first.columns]
        if differs.any(axis=None):
            place = int(differs.any(axis=1).to_numpy().argmax())
            own, other = index.iloc[place], first.iloc[place]
            cause = _basis(*other[BASIS]).conflict(_basis(*own[BASIS]))
            for column in (column for column in alternatives if own[column] != other[column]):
                cause = f"{alternatives[column]!r} is both {other[column]!r} and {own[column]!r}"
            cause = cause or "only some name their currency"
            raise self._error(own, f"cannot be added, as {cause}; export them alike, or one alone")
        if (again := index.duplicated([*KEY, *pieces])).any():
            own = index.iloc[int(again.to_numpy().argmax())]
            raise self._error(own, "repeat; keep one row, or add the column that tells them apart")
        summed = [h for c, h in pieces.items() if index.groupby(KEY)[c].nunique().max() > 1]
        if summed:
            self.notes.append(f"a desk's vectors are summed over {', '.join(map(repr, summed))}")

    def _error(self, row: pd.Series, problem: str) -> InputError:
        whose = f"the vectors of {row['desk']!r} on {row['date'].date()}"
        return self.source.error(f"row {row['row']}: {whose} {problem}")

    @property
    def days(self) -> list[date]:
        return list(self._days)

    def desks_on(self, day: date) -> list[str]:
        return list(dict.fromkeys(self._names[self._desk[self._days[day]]]))

    def vectors(self, day: date) -> dict[str, Vector]:
        rows = self._days[day]
        # In the file's order, so that neighbours are read at one go.
        order = rows.start + np.argsort(self._starts[rows])
        values = self._spool.read(self._starts[order], self._lengths[order])
        edges = np.append(0, np.cumsum(self._lengths[order])).tolist()
        found: dict[str, Vector] = {}
        source, bases = self.source.path.name, self._basis[order].tolist()
        for number, desk in enumerate(self._names[self._desk[order]]):
            pnl = values[edges[number] : edges[number + 1]]
            if desk in found:
                self._add(found[desk].pnl, pnl, desk, day)
            else:
                found[desk] = Vector(pnl, self._bases[bases[number]], (), source)
        if self._pieces is not None:
            for desk, own in pd.Series(self._pieces[rows]).groupby(self._names[self._desk[rows]]):
                found[str(desk)] = found[str(desk)]._replace(pieces=tuple(own.tolist()))
        return found

    def _add(self, total: Array, pnl: Array, desk: str, day: date) -> None:
        if not self._is_repeated:
            total += pnl
        elif not np.array_equal(total, pnl):
            raise self.source.error(f"{desk!r} has two different vectors on {day}; keep one")


def _parts_of(index: pd.DataFrame, column: str, total: str, others: Sequence[str]) -> Array:
    """The rows that a total covers: one over the risks of a trade covers no other trade."""
    is_total = (index[column] == total).to_numpy()
    totals, is_part = index[is_total], np.zeros(len(index), bool)
    # A label that no total shares with a part, such as a row's number, limits nothing.
    shared = [c for c in others if _is_among(totals, index[~is_total], [*KEY, c]).any()]
    limits = np.zeros((len(totals), len(shared)), bool)
    for place, other in enumerate(shared):
        limits[:, place] = [bool(name) and not _TOTAL.fullmatch(name) for name in totals[other]]
    for own in {tuple(row) for row in limits.tolist()}:
        alike = totals[(limits == own).all(axis=1)]
        is_part |= _is_among(index, alike, [*KEY, *compress(shared, own)])
    return is_part & ~is_total


def _is_among(rows: pd.DataFrame, others: pd.DataFrame, columns: list[str]) -> Array:
    return pd.MultiIndex.from_frame(rows[columns]).isin(pd.MultiIndex.from_frame(others[columns]))


def _basis(length: int, name: str, scenarios: str, currency: str, is_dated: bool) -> Basis:
    described = ": ".join(filter(None, (name, scenarios)))
    return Basis(int(length), described, currency.upper(), bool(is_dated))


def merged(
    earlier: Mapping[str, Vector], later: Mapping[str, Vector], day: date
) -> dict[str, Vector]:
    """A later vector replaces its desk's, unless it is plainly of other trades."""
    for desk in earlier.keys() & later.keys():
        old, new = earlier[desk], later[desk]
        if (
            old.pieces
            and new.pieces
            and old.source != new.source
            and set(old.pieces).isdisjoint(new.pieces)
        ):
            raise InputError(
                f"{new.source}: its rows of {desk!r} on {day} are all other than those in "
                f"{old.source}, so they may add to those or replace them; put all the rows of a "
                "desk and day in one file"
            )
    return {**earlier, **later}
