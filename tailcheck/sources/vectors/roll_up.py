"""A feed's desks together with the model `scenarios` and the nodes of their tree."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date

import numpy as np

from tailcheck.records import REPORTED, Record
from tailcheck.records.makeup import SCENARIOS, Makeup, Split
from tailcheck.records.next_forecast import NextForecast
from tailcheck.records.record import CHALLENGER, RULE_FIGURES
from tailcheck.scenarios.contributions import ES, VAR, exception_days, split_of
from tailcheck.scenarios.day import VectorStore
from tailcheck.scenarios.figures import QuantileRule
from tailcheck.scenarios.forecasts import VectorHistory
from tailcheck.scenarios.tree import Tree
from tailcheck.sources.deliveries.cells import ANY_MODEL, is_pnl
from tailcheck.sources.deliveries.desk_record import feed_desks
from tailcheck.sources.deliveries.feed import Feed
from tailcheck.sources.desks.cross_checks import some_desks
from tailcheck.sources.desks.options import DeskOptions
from tailcheck.sources.desks.read import DeskFile
from tailcheck.sources.tables.raw import TableSource
from tailcheck.sources.vectors.models import vector_lag, with_vector_models
from tailcheck.sources.vectors.pnl import BooksPnl, delivered_pnl, ended_early, summed
from tailcheck.sources.vectors.rule_figures import with_rule_figures


@dataclass(frozen=True)
class RollUp:
    """`tree` is that of a tree file, and `tree_name` names it in an error.

    `closed` are the desks' last days, or None if they are to be found from the P&L.
    """

    vectors: VectorStore | None = None
    tree: Tree = field(default_factory=Tree)
    tree_name: str = ""
    rule: QuantileRule = "weibull"
    challenger: bool = False
    closed: Mapping[str, date] | None = None


def rolled_up(
    feed: Feed,
    records: Sequence[Record],
    source: TableSource,
    options: DeskOptions,
    roll_up: RollUp,
) -> DeskFile:
    """The books in these `records` of a feed's cells, with the account of how they were read."""
    tree, evenings = roll_up.tree, roll_up.vectors.evenings() if roll_up.vectors else []
    if not (tree or evenings):
        return feed_desks(feed, records, source, options)
    desks = {record.book for record in records}
    desks.update(*{id(evening.books): evening.books for evening in evenings}.values())
    tree.require_books(sorted(desks), roll_up.tree_name or str(source.path))
    delivered = delivered_pnl(records)
    closed = ended_early(delivered, tree) if roll_up.closed is None else roll_up.closed
    pnl = summed(delivered, tree, closed, evenings, vector_lag(options))
    file = _reported(feed, records, source, options, tree, pnl)
    file = replace(file, problems=list(pnl.problems))
    reporting = {record.book for record in file.records if record.model != SCENARIOS}
    history = None
    if evenings:
        assert roll_up.vectors
        file, history = with_vector_models(
            file,
            roll_up.vectors,
            pnl,
            tree,
            closed,
            options,
            source,
            roll_up.rule,
            roll_up.challenger,
        )
        file = with_rule_figures(file, records, reporting, options)
    by_book = defaultdict(list)
    for record in file.records:
        by_book[record.book].append(record)
    makeups = {}
    for book, own in by_book.items():
        has_vectors = history is not None and history.has_vectors(book)
        makeups[book] = Makeup(
            tree.parents.get(book),
            book in tree.parts,
            history.length(book) if history and has_vectors else None,
            has_vectors and book in reporting,
            book in file.makeups,
        )
        if book in tree.parts:
            tested = [r for r in own if not (r.model == CHALLENGER and book in file.makeups)]
            node = _Node(book, tree.parts[book], pnl, by_book, history if has_vectors else None)
            splits = [split for record in tested for split in node.on_exceptions(record)]
            models = {record.model for record in tested}
            splits += [node.ahead(f) for f in file.ahead.get(book, ()) if f.model in models]
            makeups[book] = replace(makeups[book], splits=tuple(filter(None, splits)))
    untested = desks - by_book.keys()
    return replace(
        file,
        makeups=makeups,
        notes=[
            *file.notes,
            *_tree_notes(tree, by_book, {} if roll_up.closed is not None else closed),
        ],
        warnings=[*file.warnings, *_left_out(tree, desks, untested, pnl, history)],
    )


def _reported(
    feed: Feed,
    records: Sequence[Record],
    source: TableSource,
    options: DeskOptions,
    tree: Tree,
    pnl: BooksPnl,
) -> DeskFile:
    """The books that have a forecast of their own. A node's is tested on its parts' P&L."""
    reporting = {r.book for r in records if any(map(_is_forecast, r.columns))}
    nodes = reporting & tree.parts.keys() & pnl.by_book.keys()
    own = [r for r in records if r.book in reporting]
    own = [r for r in own if not (r.book in nodes and r.model == ANY_MODEL)]
    own += [replace(pnl.by_book[node], model=ANY_MODEL) for node in sorted(nodes)]
    return feed_desks(replace(feed, is_joined=feed.is_joined or bool(nodes)), own, source, options)


def _is_forecast(column: str) -> bool:
    return not (is_pnl(column) or column in RULE_FIGURES)


@dataclass(frozen=True)
class _Node:
    """`records` are those of every book."""

    name: str
    parts: Sequence[str]
    pnl: BooksPnl
    records: Mapping[str, Sequence[Record]]
    history: VectorHistory | None

    def on_exceptions(self, record: Record) -> Iterator[Split | None]:
        days, unknown = exception_days(record), np.full(len(self.parts), np.nan)
        losses = np.array([self.pnl.tested(part).on(days, "loss") for part in self.parts])
        own_vars = np.array([self._first_record(part).on(days, VAR) for part in self.parts])
        rows = self.history.evenings_before(self.name, days) if self.history else None
        totals = zip(days.tolist(), record.on(days, ES), record.on(days, "loss"), strict=True)
        for i, (day, es, loss) in enumerate(totals):
            in_es = unknown
            if self.history and rows is not None:
                in_es = self.history.in_parent(rows[i], self.parts)
            yield split_of(
                record.model, day, self.parts, in_es, es, losses[:, i], loss, own_vars[:, i]
            )

    def ahead(self, forecast: NextForecast) -> Split | None:
        if not (self.history and forecast.as_of):
            return None
        last = np.datetime64(forecast.as_of)
        row = self.history.next_evening(self.name, self.pnl.tested(self.name), last)
        in_es, es = self.history.in_parent(row, self.parts), forecast.figures.get(ES, np.nan)
        return split_of(forecast.model, forecast.as_of, self.parts, in_es, es)

    def _first_record(self, part: str) -> Record:
        return next(iter(self.records.get(part, ())), Record.empty(part, ""))


def _named(books: Sequence[str]) -> str:
    return some_desks([Record.empty(book, REPORTED) for book in sorted(books)])


def _tree_notes(
    tree: Tree, tested: Mapping[str, Sequence[Record]], closed: Mapping[str, date]
) -> Iterator[str]:
    if not tree:
        return
    tops = ", ".join(repr(name) for name, parent in tree.parents.items() if parent is None)
    yield f"the tree has {len(tree.parts):,} nodes, whose P&L is summed, with {tops} at the top"
    if without := sorted(tree.parts.keys() - tested.keys()):
        names = ", ".join(map(repr, without[:3])) + (" and others" if len(without) > 3 else "")
        yield f"there is no test of {names}, with no vectors and no VaR; VaR is never summed"
    if closed:
        yield f"{_named(list(closed))}, the P&L ends early, so the desk is taken as closed"


def _left_out(
    tree: Tree, desks: set[str], untested: set[str], pnl: BooksPnl, history: VectorHistory | None
) -> Iterator[str]:
    if absent := list(tree.parents.keys() - tree.parts.keys() - desks):
        yield f"{_named(absent)}, the tree has a row and no figure has come, so no total has any"
    untested = untested - tree.parts.keys()
    with_vectors = {book for book in untested if history and history.has_vectors(book)}
    if with_vectors:
        yield (
            f"{_named(list(with_vectors))}, no vector has a P&L to be tested against yet; if one "
            "is due, check the desk's name and the dates"
        )
    if others := list((untested - with_vectors) & pnl.by_book.keys()):
        yield f"{_named(others)}, P&L has come and no VaR or vector, so it is not tested"
