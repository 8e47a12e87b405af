"""Which columns could be a series: by their headings, where the values bear those out."""

import re
from dataclasses import replace

import numpy as np

from tailcheck.errors import InputError
from tailcheck.records import Array
from tailcheck.sources.series.headings import RETURNS, Heading, Kind, is_plain_close, read_heading
from tailcheck.sources.tables.dates import holds_dates
from tailcheck.sources.tables.numbers import read_numbers
from tailcheck.sources.tables.raw import RawTable
from tailcheck.sources.tables.repeats import holds_numbers

# Fewer values than this say nothing of a column.
ENOUGH = 20
_TICKER = re.compile(r"[A-Z0-9^]{1,5}([.=-][A-Z]{1,3})?")


class Candidates:
    """The columns in `texts`, each with the part of its heading that describes it."""

    def __init__(self, raw: RawTable, texts: dict[int, str], decimal: str | None) -> None:
        self.raw, self.texts, self.decimal = raw, texts, decimal
        self.headings = {column: read_heading(text) for column, text in texts.items()}
        self._values: dict[int, Array] = {}

    def best(self, kind: Kind | None, every: bool = False) -> list[int]:
        """Those with the best claim. `every` says that the file is one of many series."""
        raw, headings = self.raw, self.headings
        if not headings:
            raise raw.source.error("it has dates but no values; add a column of them")
        found = [c for c in headings if holds_numbers(raw.columns[c])] or list(headings)
        found = [
            c for c in found if raw.names[c] and headings[c].words[:1] != ("unnamed",)
        ] or found
        self._find_adjusted(found)
        self._find_tickers(found, every)
        # Only the leaders are read, since a file may have thousands of columns.
        dead: dict[int, str] = {}
        while found:
            leaders = self._leaders(found, kind, every)
            faults = {c: fault for c in leaders if (fault := self._fault(c, len(leaders) > 1))}
            if not faults:
                break
            dead |= faults
            found = [c for c in found if c not in faults]
        if not found or (headings[leaders[0]].decoy and any(headings[c].kind for c in dead)):
            slow = [c for c in dead if raw.is_delivery or not self._fault(c, has_rivals=False)]
            if slow:
                return self._leaders(slow, kind, every)
            said = ", and ".join(f"{raw.label(c)} {fault}" for c, fault in list(dead.items())[:4])
            raise raw.source.error(f"no column holds a series: {said}; export the values too")
        if not headings[leaders[0]].decoy:
            leaders += [c for c in found if self._is_ticker(c, leaders)]
        return sorted(leaders)

    def _leaders(self, found: list[int], kind: Kind | None, every: bool) -> list[int]:
        headings = self.headings
        if kind:
            alike = RETURNS if kind in RETURNS else (kind,)
            stated = [c for c in found if headings[c].kind == kind and not headings[c].decoy]
            found = stated or [c for c in found if headings[c].kind in alike] or found
        if likely := [c for c in found if not headings[c].decoy]:
            best = min(headings[c].rank for c in likely)
            found = [c for c in likely if headings[c].rank == best]
            if not every:
                found = [c for c in found if is_plain_close(self.texts[c])] or found
        return list(found)

    def values(self, column: int) -> Array:
        """All NaN if they cannot be read, which is reported if the column is chosen."""
        if column not in self._values:
            quiet = replace(self.raw, notes=[], source=replace(self.raw.source, conventions=None))
            try:
                self._values[column] = read_numbers(quiet, [column], self.decimal)[column]
            except InputError:
                self._values[column] = np.full(len(self.raw.rows), np.nan)
        return self._values[column]

    def _fault(self, column: int, has_rivals: bool) -> str | None:
        """Why the column is no series, if it is none."""
        is_named = self.headings[column].kind is not None
        if not is_named and holds_dates(self.raw, column, False):
            return "holds dates"
        values = self.values(column)
        steps = np.diff(values[~np.isnan(values)])
        if len(steps) < ENOUGH or (is_named and self.raw.is_delivery):
            return None
        if not steps.any():
            return "is constant"
        if is_named:
            return None
        if np.all(steps % 1 == 0) and (np.all(steps > 0) or np.all(steps < 0)):
            return "counts the rows"
        return "seldom changes" if has_rivals and np.mean(steps != 0) < 0.02 else None

    def _pair(self, first: int, second: int) -> tuple[Array, Array]:
        a, b = self.values(first), self.values(second)
        known = ~np.isnan(a + b)
        return a[known], b[known]

    def _find_adjusted(self, found: list[int]) -> None:
        """`XYZ_adj` is an adjusted close if it moves with a close, which `adj_factor` does not."""
        closes = [c for c in found if self.headings[c].kind == "closes"]
        for column in found:
            heading = self.headings[column]
            if heading.kind or heading.decoy or not heading.is_adjusted:
                continue
            if any(_move_together(*self._pair(column, close)) for close in closes):
                self.headings[column] = replace(heading, kind="closes", rank=0)

    def _find_tickers(self, found: list[int], every: bool) -> None:
        """After a field, as in `Last PL`, or among tickers, `PL` is a ticker too."""
        headings = self.headings
        for column in found if every else ():
            field, _, last = self.texts[column].rpartition(" ")
            if _TICKER.fullmatch(last) and not field.isupper() and read_heading(field).kind:
                headings[column] = read_heading(field)
        tickers = [c for c in found if _TICKER.fullmatch(self.texts[c])]
        plain = [c for c in tickers if not headings[c].kind and not headings[c].decoy]
        for column in (c for c in tickers if plain and headings[c].kind):
            # A P&L or a return that moves as a price does is none.
            a, b = self._pair(column, plain[0])
            is_price = len(a) >= ENOUGH and np.all(a > 0) and _are_peers(a, b)
            if every or (is_price and headings[column].kind != "closes"):
                headings[column] = Heading(())

    def _is_ticker(self, column: int, leaders: list[int]) -> bool:
        """Whether a column such as `LOW` is a series of its own, and no low of a leader."""
        heading, text, leader = self.headings[column], self.texts[column], leaders[0]
        if column in leaders or not heading.decoy:
            return False
        for word in re.finditer(r"(?<![^\W\d_])[^\W\d_]{1,5}(?![^\W\d_])", text):
            rest = read_heading(text[: word.start()] + text[word.end() :])
            is_alike = word[0].isupper() or (text.islower() and self.texts[leader].islower())
            is_peer = is_alike and not rest.decoy and rest.rank == self.headings[leader].rank
            if is_peer and all(self._are_apart(column, other) for other in leaders):
                self.headings[column] = rest
                return True
        return False

    def _are_apart(self, column: int, other: int) -> bool:
        a, b = self._pair(column, other)
        if len(a) >= ENOUGH:
            return _are_peers(a, b)
        # So few values cannot show it, but `OPEN`, `HIGH` and `LOW` seldom come alone.
        return sum(heading.decoy for heading in self.headings.values()) == 1 and bool(
            _TICKER.fullmatch(self.texts[column]) and _TICKER.fullmatch(self.texts[other])
        )


def _move_together(a: Array, b: Array) -> bool:
    if not len(a) or np.any(a <= 0) or np.any(b <= 0):
        return False
    ratio = np.log(a / b)
    if len(a) < ENOUGH:
        # The latest closes have hardly been adjusted yet.
        return bool(np.abs(ratio).min() < 0.05)
    return bool(np.median(np.abs(np.diff(ratio))) < 0.5 * np.median(np.abs(np.diff(np.log(b)))))


def _are_peers(a: Array, b: Array) -> bool:
    """Whether two columns are series of one sort, and neither follows from the other."""
    if np.any(a <= 0) or np.any(b <= 0):
        return bool(min(np.mean(a < 0), np.mean(b < 0)) > 0.1)
    moves, ratio = np.diff(np.log(a)), np.log(a / b)
    # A volume leaps, and an average glides. A low or an open never strays from its close.
    is_price = 0 < np.mean(np.abs(moves)) < 0.1 and moves[1:] @ moves[:-1] < 0.5 * moves @ moves
    return bool(is_price and np.std(ratio) > 1.5 * np.std(np.diff(ratio)) + 1e-9)
