"""The models that vectors give each book: `scenarios`, and the challenger that is run on them."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import date

import numpy as np

from tailcheck.records import Record
from tailcheck.records.makeup import SCENARIOS, Makeup
from tailcheck.records.record import CHALLENGER
from tailcheck.scenarios.day import VectorStore
from tailcheck.scenarios.evening import CHALLENGED, Method
from tailcheck.scenarios.figures import QuantileRule
from tailcheck.scenarios.forecasts import VectorHistory
from tailcheck.scenarios.history import history_figures, paired
from tailcheck.scenarios.order import EVENINGS, Order, order_of
from tailcheck.scenarios.reconciliation import reconcile
from tailcheck.scenarios.tree import Tree
from tailcheck.sources.desks.cross_checks import Given, cross_check_warnings, idle_notes
from tailcheck.sources.desks.options import DeskOptions
from tailcheck.sources.desks.read import DeskFile
from tailcheck.sources.tables.raw import TableSource
from tailcheck.sources.vectors.pnl import BooksPnl

FEWEST_TO_CHALLENGE = 100


def vector_lag(options: DeskOptions) -> int:
    """A vector is made in the evening, for the next day, unless the user says otherwise."""
    return options.var_lag if "var_lag" in options.model_fields_set else 1


def with_vector_models(
    file: DeskFile,
    store: VectorStore,
    pnl: BooksPnl,
    tree: Tree,
    closed: Mapping[str, date],
    options: DeskOptions,
    source: TableSource,
    rule: QuantileRule,
    wants_challenger: bool,
) -> tuple[DeskFile, VectorHistory]:
    """`file` has the books' own models. In the result, `makeups` are those of the challenged."""
    lag, reported = vector_lag(options), [r for r in file.records if r.model != SCENARIOS]
    levels = {level for record in reported for level in record.var_levels}
    compared = 0.99 if 0.99 in levels else max(levels, default=None)
    levels |= {0.99, 0.975, options.confidence or 0.99}
    order, notes = None, [_pairing_note(lag, rule, source)]
    if wants_challenger:
        order, note = _order(store, reported, options)
        notes.append(note)
    method = Method(rule, tuple(sorted(levels, reverse=True)), compared, order, options.var_scale)
    pairing = paired(store.evenings(), pnl.by_book, tree, closed, lag)
    history = VectorHistory(pairing, history_figures(store, pairing, tree, method), lag)

    earlier = {r.book: r for r in file.records if r.model == SCENARIOS}
    ahead = {book: list(own) for book, own in file.ahead.items()}
    records, challenged, only_actual = [], {}, set(file.only_actual)
    models = {SCENARIOS: "", **({CHALLENGER: CHALLENGED} if order else {})}
    for book in filter(history.has_vectors, pnl.by_book):
        own = pnl.tested(book)
        for model, prefix in models.items():
            if len(record := history.record(own, model, method.forecast_columns, prefix)):
                if model == SCENARIOS and book in earlier:
                    record = _continuing(earlier.pop(book), record)
                records.append(record)
                ahead[book] = [f for f in ahead.get(book, ()) if f.model != model]
                if forecast := history.ahead(record, own, method.forecast_columns, prefix):
                    ahead[book].append(forecast)
                if model == CHALLENGER:
                    challenged[book] = Makeup(is_challenged=True)
                if pnl.is_only_actual(book):
                    only_actual.add(book)

    problems = [*file.problems, *history.problems(tree)]
    if compared:
        with_vectors = [record for record in reported if history.has_vectors(record.book)]
        said, differences = reconcile(with_vectors, pairing, history.figures, compared, lag, rule)
        notes += said
        problems += differences
    # The reported models have been cross-checked already, on the same P&L.
    unchecked = {record.book for record in records} - {record.book for record in reported}
    alone = [r for r in records if r.book in unchecked and r.model == SCENARIOS]
    warnings = cross_check_warnings(alone, Given(options, source.setting))
    return DeskFile(
        sorted([*reported, *earlier.values(), *records], key=lambda record: record.book),
        [*file.notes, *notes, *idle_notes(alone)],
        list(dict.fromkeys([*file.warnings, *warnings])),
        frozenset(only_actual),
        ahead,
        challenged,
        problems,
    ), history


def _pairing_note(lag: int, rule: QuantileRule, source: TableSource) -> str:
    note = f"the model {SCENARIOS!r} reads VaR off each vector by the rule {rule}, and tests it "
    if lag == 1:
        return f"{note}against the next P&L; {source.setting('var_lag', '0')} pairs it with its own"
    return note + (f"against the P&L of {lag} days later" if lag else "against its own day's P&L")


def _order(
    store: VectorStore, reported: Sequence[Record], options: DeskOptions
) -> tuple[Order | None, str]:
    """The order in which the challenger reads a vector, if it can; and a note on that."""
    first = [store.vectors(evening.date) for evening in store.evenings()[:EVENINGS]]
    shortest = min(len(vector.pnl) for vectors in first for vector in vectors.values())
    order = order_of(first)
    obstacles = {
        f"the file has a model named {CHALLENGER!r}": any(r.model == CHALLENGER for r in reported),
        "the scenarios span more than a day": max(options.horizon, options.var_horizon or 1) > 1,
        f"a vector has fewer than {FEWEST_TO_CHALLENGE} scenarios": shortest < FEWEST_TO_CHALLENGE,
        "the scenarios have no dates, and no vector shifts into the next": order is None,
    }
    for cause in (cause for cause, applies in obstacles.items() if applies):
        return None, f"the challenger falls back to past P&L, as {cause}"
    return order, f"the challenger runs on each day's vector, whose order is known from {order}"


def _continuing(earlier: Record, record: Record) -> Record:
    """Stored days whose vectors are no longer kept stay as they were."""
    dates = np.union1d(earlier.dates, record.dates)
    columns = {name: record.on(dates, name) for name in record.columns}
    for name, values in columns.items():
        columns[name] = np.where(np.isnan(values), earlier.on(dates, name), values)
    return replace(record, dates=dates, columns=columns)
