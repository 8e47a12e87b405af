"""Each book's P&L, whichever of its models it came with, and that of the tree's nodes."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date, timedelta

import numpy as np

from tailcheck.records import Finding, Record
from tailcheck.scenarios.day import Evening
from tailcheck.scenarios.lifetimes import Lifetimes
from tailcheck.scenarios.totals import PNL_NAMES, with_totals
from tailcheck.scenarios.tree import Tree
from tailcheck.sources.desks.observations import idle_weekends

# Where no closing can be stated, a desk that ends more days than this before the others is closed.
MOST_DAYS_LATE = 20


@dataclass(frozen=True)
class BooksPnl:
    """`by_book` has the kinds of P&L as they were delivered or summed."""

    by_book: Mapping[str, Record]
    problems: Sequence[Finding]

    def is_only_actual(self, book: str) -> bool:
        columns = self.by_book[book].columns
        return "actual_loss" in columns and "loss" not in columns

    def tested(self, book: str) -> Record:
        """With actual P&L as the loss, if there is no other."""
        record = self.by_book.get(book) or Record.empty(book, "")
        if not (len(record) and self.is_only_actual(book)):
            return record
        columns = dict(record.columns)
        return replace(record, columns={"loss": columns.pop("actual_loss"), **columns})


def delivered_pnl(records: Sequence[Record]) -> dict[str, Record]:
    """By book, without idle weekends. A row with only a forecast stays, as a day of the book."""
    by_book = defaultdict(list)
    for record in records:
        by_book[record.book].append(record)
    found = {}
    for book, own in by_book.items():
        dates = np.unique(np.concatenate([record.dates for record in own]))
        columns: dict[str, np.ndarray] = {}
        for record in own:
            for kind in (kind for kind in PNL_NAMES if kind in record.columns):
                known = columns.get(kind, np.full(len(dates), np.nan))
                columns[kind] = np.where(np.isnan(known), record.on(dates, kind), known)
        if columns:
            empty, flat = idle_weekends(columns, np.zeros(len(dates), int), dates)
            found[book] = Record(book, "", dates, columns)[~(empty | flat)]
    return {book: record for book, record in found.items() if len(record)}


def ended_early(pnl: Mapping[str, Record], tree: Tree) -> dict[str, date]:
    """The last day of each desk whose P&L stops well before that of the others."""
    days = np.unique(np.concatenate([np.empty(0, "M8[D]"), *(r.dates for r in pnl.values())]))
    return {
        book: record.dates[-1].item()
        for book, record in pnl.items()
        if book not in tree.parts and np.sum(days > record.dates[-1]) > MOST_DAYS_LATE
    }


def summed(
    pnl: Mapping[str, Record],
    tree: Tree,
    closed: Mapping[str, date],
    evenings: Sequence[Evening],
    lag: int,
) -> BooksPnl:
    """A desk's P&L is due in its parent's from its first day, or from that of its first vector."""
    first = {book: record.dates[0].item() for book, record in pnl.items()}
    lists: dict[int, Evening] = {}
    for evening in evenings:
        lists.setdefault(id(evening.books), evening)
    for evening in lists.values():
        for book in evening.books:
            first[book] = min(first.get(book, date.max), evening.date + timedelta(min(lag, 1)))
    parts = {book: pnl.get(book) or Record.empty(book, "") for book in first}
    if any("loss" in record.columns for record in pnl.values()):
        parts = {book: _standing_in(record) for book, record in parts.items()}
    books, problems = with_totals(parts, tree, Lifetimes.of(tree, first, closed))
    nodes = {node: books[node] for node in tree.parts if len(books.get(node, ()))}
    return BooksPnl({**pnl, **nodes}, problems)


def _standing_in(record: Record) -> Record:
    if "loss" in record.columns or "actual_loss" not in record.columns:
        return record
    return replace(record, columns={"loss": record.columns["actual_loss"], **record.columns})
