"""Apply deliveries of positions to a feed's record. The rows of a date are the whole book."""

import hashlib
import json
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import date
from itertools import pairwise

import numpy as np

from tailcheck.holdings.positions import ALWAYS
from tailcheck.records import Array
from tailcheck.sources.deliveries.cells import DatedCells
from tailcheck.sources.deliveries.feed import MOST_ACCOUNTS, Fate, Feed, Scrutiny, Status
from tailcheck.sources.deliveries.merge import Change, Correction
from tailcheck.sources.deliveries.reading import Delivery
from tailcheck.sources.holdings.columns import SIZES
from tailcheck.sources.holdings.terms import as_text

# A fund and a date.
Day = tuple[str, date]
# These tell apart the instruments that share a name.
CONTRACT = ("name", "factor", "right", "strike", "expiry")
UNDATED = ALWAYS.item()


def positions_taken(
    feed: Feed, deliveries: Sequence[Delivery], files: Sequence[str], scrutiny: Scrutiny
) -> tuple[Feed, list[Fate]]:
    """The feed after these deliveries, which came from these `files`, and the fate of each."""
    record = _Record(feed.cells)
    fates: list[Fate] = []
    held: dict[int, dict[Day, int]] = {}
    for number, (delivery, file) in enumerate(zip(deliveries, files, strict=True)):
        books, reason = dict(record.books_in(delivery.cells)), scrutiny.cut_off.get(number)
        for earlier, rows in list(held.items()):
            is_sent_again = all(2 * len(books.get(day, ())) > own for day, own in rows.items())
            if is_sent_again or (files[earlier] == file and rows.keys() <= books.keys()):
                fates[earlier] = fates[earlier]._replace(status=Status.SUPERSEDED)
                del held[earlier]
        if reason and not scrutiny.accept:
            held[number] = {day: len(book) for day, book in books.items()}
            fates.append(Fate(Status.HELD, reason=reason))
            continue
        if number in scrutiny.reread:
            record.forget(_mark(file), {day for _, day in books})
        if problem := record.obstacle(books):
            fates.append(Fate(Status.REFUSED, reason=f"{file}: {problem}"))
            continue
        change = record.apply(books, _mark(file), number in scrutiny.outdated)
        fates.append(Fate(Status.ACCEPTED if reason else Status.TAKEN, change, reason))
    used = [d for d, f in zip(deliveries, fates, strict=True) if f.status in Status.used()]
    if not (accounts := list(dict.fromkeys(d.account for d in used if len(d.cells)))):
        return feed, fates
    notes = dict.fromkeys(note for own in accounts[-MOST_ACCOUNTS:] for note in own.notes)
    warnings = dict.fromkeys(text for own in accounts for text in own.warnings)
    return Feed(record.cells(), notes=list(notes), warnings=list(warnings)), fates


def _mark(file: str) -> float:
    """A file's name as a number, which a feed's cells can hold."""
    return float(int(hashlib.sha256(file.encode(errors="replace")).hexdigest()[:12], 16))


class _Record:
    """The book of each fund and date, and the mark of the file that gave it whole."""

    def __init__(self, kept: DatedCells) -> None:
        self.keys: list[tuple[str, str]] = []
        self.places: dict[tuple[str, str], int] = {}
        # The deliveries of one stack of files share one list of keys.
        self._lists: dict[int, tuple[Array, Array]] = {}
        self.books = dict(self.books_in(kept))
        self.files = {day: book.columns["file"][0] for day, book in self.books.items()}
        self.is_dated = {fund: day != UNDATED for fund, day in self.books}

    def _place(self, key: tuple[str, str]) -> int:
        if key not in self.places:
            self.places[key] = len(self.keys)
            self.keys.append(key)
        return self.places[key]

    def books_in(self, cells: DatedCells) -> Iterator[tuple[Day, DatedCells]]:
        if not len(cells):
            return
        if id(cells.keys) not in self._lists:
            places = np.array([self._place(key) for key in cells.keys], np.int32)
            funds = np.unique([fund for fund, _ in cells.keys], return_inverse=True)[1]
            self._lists[id(cells.keys)] = places, funds.astype(np.int32)
        places, funds = (own[cells.series] for own in self._lists[id(cells.keys)])
        cells = replace(cells, keys=self.keys, series=places)
        is_first = (funds[1:] != funds[:-1]) | (cells.dates[1:] != cells.dates[:-1])
        for start, stop in pairwise([0, *(np.flatnonzero(is_first) + 1).tolist(), len(cells)]):
            yield (self.keys[places[start]][0], cells.dates[start].item()), cells[start:stop]

    def cells(self) -> DatedCells:
        days = sorted(self.books)
        cells = self._joined([self.books[day] for day in days], without="file")
        files = np.repeat([self.files[day] for day in days], [len(self.books[d]) for d in days])
        return replace(cells, columns={**cells.columns, "file": files})

    def _joined(self, books: Sequence[DatedCells], without: str) -> DatedCells:
        names = dict.fromkeys(name for book in books for name in book.columns if name != without)
        return DatedCells(
            self.keys,
            np.concatenate([book.series for book in books]),
            np.concatenate([book.dates for book in books]),
            {name: np.concatenate([column_of(book, name) for book in books]) for name in names},
        )

    def forget(self, file: float, days: set[date]) -> None:
        """Drop the earlier reading of a file, which may have had other funds or no dates."""
        for day, own in list(self.files.items()):
            if own == file and (day[1] in days or day[1] == UNDATED):
                del self.books[day], self.files[day]
        self.is_dated = {fund: day != UNDATED for fund, day in self.books}

    def obstacle(self, books: dict[Day, DatedCells]) -> str | None:
        for fund, day in books:
            if self.is_dated.get(fund, day != UNDATED) != (day != UNDATED):
                if day == UNDATED:
                    return "it has no date, unlike the fund's other positions; give it one"
                return (
                    "it has dates, but the fund's other positions have none; date those too, and "
                    "in a project then run `tailcheck backfill --replace`"
                )
        return None

    def apply(self, books: dict[Day, DatedCells], file: float, only_adds: bool) -> Change:
        """One that is taken after later ones `only_adds` the dates that they lacked."""
        change = Change()
        for day, book in books.items():
            old = self.books.get(day)
            if old is not None and only_adds:
                continue
            if old is None or self.files[day] == file or 2 * len(book) > len(old):
                self.files[day] = file
            else:
                book = self._corrected(old, book)
            self.books[day], self.is_dated[day[0]] = book, day[1] != UNDATED
            if old is None:
                change = replace(change, added=change.added + len(book))
            else:
                change = self._counted(change, day, old, book)
        return change

    def _terms(self, book: DatedCells) -> list[dict[str, object]]:
        return [json.loads(self.keys[place][1]) for place in book.series]

    def _corrected(self, old: DatedCells, new: DatedCells) -> DatedCells:
        """The book with the instruments that `new` names. A term that it omits stays as it was."""
        stored, named = self._terms(old), self._terms(new)
        counts = Counter(own["name"] for own in stored) | Counter(own["name"] for own in named)
        fund, series = self.keys[old.series[0]][0], new.series.copy()
        stays = np.ones(len(old), bool)
        for row, terms in enumerate(named):
            telling = CONTRACT if counts[terms["name"]] > 1 else ("name",)
            same = [
                place
                for place, own in enumerate(stored)
                if all(own.get(key) == terms.get(key) for key in telling)
            ]
            stays[same] = False
            if same and terms.get("kind") in (None, stored[same[0]].get("kind", "security")):
                series[row] = self._place((fund, as_text(stored[same[0]] | terms)))
        book = self._joined([old[stays], replace(new, series=series)], without="file")
        # The net assets are the book's. Those that a few rows imply are the less exact.
        navs = {}
        for name, order in (("nav", (new, old)), ("implied_nav", (old, new))):
            known = [nav for own in order if not np.isnan(nav := column_of(own, name)[0])]
            if known:
                navs[name] = np.full(len(book), known[0])
        return replace(book, columns={**book.columns, **navs})

    def _counted(self, change: Change, day: Day, old: DatedCells, new: DatedCells) -> Change:
        """Add what became of a stored book, counted in positions."""
        sizes = [np.column_stack([column_of(own, size) for size in SIZES]) for own in (old, new)]
        is_alike = np.array_equal(old.series, new.series)
        if is_alike and np.array_equal(sizes[0], sizes[1], equal_nan=True):
            return change
        _, in_old, in_new = np.intersect1d(old.series, new.series, return_indices=True)
        before, after = sizes[0][in_old], sizes[1][in_new]
        differs = (before != after) & ~(np.isnan(before) & np.isnan(after))
        # One that is still there under other terms has been corrected, and not removed.
        gone, come = (
            Counter(
                str(terms["name"])
                for terms in self._terms(own[np.delete(np.arange(len(own)), rows)])
            )
            for own, rows in ((old, in_old), (new, in_new))
        )
        first, removed = change.first_corrected, gone - come
        if first is None and differs.any():
            row = int(differs.any(axis=1).argmax())
            name = str(self._terms(new[in_new[row : row + 1]])[0]["name"])
            size = SIZES[int(np.isnan(after[row]).argmin())]
            first = Correction(name, day[1], size, np.nansum(before[row]), np.nansum(after[row]))
        return replace(
            change,
            added=change.added + (come - gone).total(),
            corrected=change.corrected + int(differs.any(axis=1).sum()) + (gone & come).total(),
            removed=change.removed + removed.total(),
            first_corrected=first,
            first_removed=change.first_removed or next(((n, day[1]) for n in removed), None),
        )


def column_of(cells: DatedCells, name: str) -> Array:
    """All NaN if the cells lack it, which then takes no memory."""
    return cells.columns[name] if name in cells.columns else np.broadcast_to(np.nan, len(cells))
