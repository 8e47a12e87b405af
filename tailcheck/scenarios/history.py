"""Every evening's figures for every book, each paired with the P&L that it forecasts."""

import hashlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from functools import cached_property

import numpy as np

from tailcheck.numerics.waiting import doing
from tailcheck.records import Array, Record
from tailcheck.scenarios.day import Evening, VectorStore
from tailcheck.scenarios.evening import Method, evening_figures
from tailcheck.scenarios.lifetimes import Lifetimes
from tailcheck.scenarios.tree import Tree

# Raise it with any change that alters an evening's figures.
REVISION = 1
NO_DAY = np.datetime64("NaT", "D")


@dataclass(frozen=True)
class Pairing:
    """Arrays of evenings by `books`.

    `is_given` says that a vector came for the book, or for one of its parts, and `is_due` that it
    was wanted in its parent's sum. `tested_on` is the day of the P&L that it forecasts, or NaT.
    """

    evenings: Sequence[Evening]
    books: Sequence[str]
    is_given: Array
    is_due: Array
    tested_on: Array
    losses: Array

    @cached_property
    def dates(self) -> Array:
        return np.array([evening.date for evening in self.evenings], "datetime64[D]")

    @cached_property
    def places(self) -> dict[str, int]:
        return {book: place for place, book in enumerate(self.books)}


def paired(
    evenings: Sequence[Evening],
    pnl: Mapping[str, Record],
    tree: Tree,
    closed: Mapping[str, date],
    lag: int,
) -> Pairing:
    """A book's days are those with its P&L or its vector, so a gap never shifts the pairs."""
    lists = {id(evening.books): evening.books for evening in evenings}
    books = sorted({*pnl, *tree.parents, *(book for own in lists.values() for book in own)})
    rows = {key: np.isin(books, own) for key, own in lists.items()}
    is_given = np.array([rows[id(evening.books)] for evening in evenings]).reshape(-1, len(books))
    dates = np.array([evening.date for evening in evenings], "datetime64[D]")
    pairing = Pairing(
        evenings,
        books,
        is_given,
        np.zeros(is_given.shape, bool),
        np.full(is_given.shape, NO_DAY),
        np.full(is_given.shape, np.nan),
    )
    for node, parts in tree.parts.items():
        of_parts = is_given[:, [pairing.places[part] for part in parts]]
        is_given[:, pairing.places[node]] |= of_parts.any(axis=1)
    for place, book in enumerate(books):
        if book in pnl:
            record, own = pnl[book], np.flatnonzero(is_given[:, place])
            days = np.append(np.union1d(record.dates, dates[own]), np.full(lag, NO_DAY))
            tested_on = days[np.searchsorted(days, dates[own]) + lag]
            pairing.tested_on[own, place] = tested_on
            kind = "loss" if "loss" in record.columns else "actual_loss"
            pairing.losses[own, place] = record.on(tested_on, kind)
    lifetimes = _lifetimes(pairing, pnl, tree, closed, lag)
    for place, book in enumerate(books):
        pairing.is_due[:, place] = lifetimes.due_on(book, dates)
    return pairing


def _lifetimes(
    pairing: Pairing, pnl: Mapping[str, Record], tree: Tree, closed: Mapping[str, date], lag: int
) -> Lifetimes:
    """A desk's vector is due from its first one, or from the eve of its first P&L."""
    dates, first, last = pairing.dates, {}, {}
    for place, book in enumerate(pairing.books):
        starts = np.flatnonzero(pairing.is_given[:, place])[:1].tolist()
        if book in pnl and len(pnl[book]) and book not in tree.parts:
            starts.append(max(int(np.searchsorted(dates, pnl[book].dates[0])) - lag, 0))
        if starts and min(starts) < len(dates):
            first[book] = dates[min(starts)].item()
        if book in closed:
            last[book] = date.fromordinal(closed[book].toordinal() - min(lag, 1))
    return Lifetimes.of(tree, first, last)


@doing("Reading VaR, ES and PIT off the vectors")
def history_figures(
    store: VectorStore, pairing: Pairing, tree: Tree, method: Method
) -> dict[str, Array]:
    """The method's columns, each as evenings by books. Only new or changed evenings are read."""
    shape = len(method.columns), len(pairing.books)
    table = np.empty((len(pairing.evenings), *shape))
    common = _digest(f"{_revision(method)} {method} {pairing.books} {tree.parts}".encode())
    keys = [
        _digest(common.encode(), evening.digest.encode(), losses.tobytes(), due.tobytes())
        for evening, losses, due in zip(
            pairing.evenings, pairing.losses, pairing.is_due, strict=True
        )
    ]
    wanted = {(evening.date, keys[row]): row for row, evening in enumerate(pairing.evenings)}
    for day, key, content in store.remembered():
        if (row := wanted.pop((day, key), None)) is not None:
            table[row] = np.frombuffer(content).reshape(shape)
    names = np.array(pairing.books, dtype=object)
    for (day, key), row in wanted.items():
        due = set(names[pairing.is_due[row]])
        table[row] = evening_figures(
            day, store.vectors(day), pairing.books, pairing.losses[row], tree, due, method
        )
        store.remember(day, key, table[row].tobytes())
    return {name: table[:, number] for number, name in enumerate(method.columns)}


def _revision(method: Method) -> tuple[int, ...]:
    if not method.order:
        return (REVISION,)
    from tailcheck.forecasters.auto import Auto

    return REVISION, Auto.revision


def _digest(*contents: bytes) -> str:
    return hashlib.sha256(b"".join(contents)).hexdigest()[:24]
