"""All that one evening's vectors say about each book and node."""

from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from functools import cached_property

import numpy as np

from tailcheck.errors import InputError
from tailcheck.records import Array, level_tag, tag_level
from tailcheck.scenarios import figures
from tailcheck.scenarios.day import Vector
from tailcheck.scenarios.figures import ES_LEVEL, QUANTILE_RULES, QuantileRule
from tailcheck.scenarios.order import Order
from tailcheck.scenarios.tree import Tree

# A book's contribution to its parent's ES; and how far a node's own vector is from its parts' sum.
IN_PARENT, OFF_PARTS = "es_in_parent", "off_parts"
CHALLENGED = "challenger_"


@dataclass(frozen=True)
class Method:
    """How figures are read off vectors, after these are multiplied by `scale`.

    A reported VaR at the level `compared` is held against each rule. With the scenarios' `order`,
    the challenger is run too.
    """

    rule: QuantileRule = "weibull"
    levels: tuple[float, ...] = (0.99, 0.975)
    compared: float | None = None
    order: Order | None = None
    scale: float = 1.0

    @cached_property
    def forecast_columns(self) -> list[str]:
        return ["pit", *(f"var_{level_tag(a)}" for a in self.levels), f"es_{level_tag(ES_LEVEL)}"]

    @cached_property
    def columns(self) -> list[str]:
        names = [*self.forecast_columns, IN_PARENT, OFF_PARTS, "length"]
        if self.compared:
            names += QUANTILE_RULES
        if self.order:
            names += [CHALLENGED + name for name in self.forecast_columns]
        return names


def evening_figures(
    day: date,
    given: Mapping[str, Vector],
    books: Sequence[str],
    losses: Array,
    tree: Tree,
    due: Collection[str],
    method: Method,
) -> Array:
    """The method's columns by `books`, with NaN where there is no vector.

    `losses` are those that the vectors forecast, and `due` the books that must be in their sums.
    """
    table = np.full((len(method.columns), len(books)), np.nan)
    columns = dict(zip(method.columns, table, strict=True))
    places = {book: place for place, book in enumerate(books)}
    vectors = dict(given)
    for node, names in tree.parts.items():
        parts = [name for name in names if name in due]
        if parts and all(name in vectors for name in parts):
            pnl = _stacked(day, node, parts, vectors)
            total = pnl.sum(axis=0)
            if node in given:
                columns[OFF_PARTS][places[node]] = _distance(given[node].pnl, total)
            fullest = max((vectors[name] for name in parts), key=lambda vector: vector.basis)
            vectors[node] = Vector(total, fullest.basis, source=fullest.source)
            shares = method.scale * figures.es_contributions(total, pnl, ES_LEVEL)
            columns[IN_PARENT][[places[name] for name in parts]] = shares
    by_length = defaultdict(list)
    for book, vector in vectors.items():
        if book in places:
            by_length[vector.basis.length].append(book)
    for alike in by_length.values():
        own = [places[book] for book in alike]
        pnl = np.stack([vectors[book].pnl for book in alike])
        pnl *= method.scale
        for name, values in _figures(pnl, losses[own], method).items():
            columns[name][own] = values
    return table


def _stacked(day: date, node: str, parts: Sequence[str], vectors: Mapping[str, Vector]) -> Array:
    bases = {vectors[name].basis: name for name in parts}
    fullest = max(bases)
    for basis, name in bases.items():
        if conflict := basis.conflict(fullest):
            raise InputError(
                f"{vectors[name].source}: the vectors of {name!r} and {bases[fullest]!r} on {day} "
                f"cannot be added in {node!r}, as {conflict}; export them alike"
            )
    return np.stack([vectors[name].pnl for name in parts])


def _distance(reported: Array, total: Array) -> float:
    """The largest difference, as a share of the largest scenario."""
    if len(reported) != len(total):
        return np.inf
    return float(np.abs(reported - total).max() / (np.abs(total).max() or 1.0))


def _figures(pnl: Array, losses: Array, method: Method) -> dict[str, Array | int]:
    ordered = np.sort(pnl, axis=1)
    found: dict[str, Array | int] = {"pit": figures.pit(pnl, losses), "length": pnl.shape[1]}
    for name in method.forecast_columns[1:-1]:
        level = tag_level(name.removeprefix("var_"))
        found[name] = figures.value_at_risk(ordered, level, method.rule)
    found[method.forecast_columns[-1]] = figures.expected_shortfall(ordered, ES_LEVEL)
    if method.compared:
        for rule in QUANTILE_RULES:
            found[rule] = figures.value_at_risk(ordered, method.compared, rule)
    if method.order:
        from tailcheck.forecasters.challenger import challenge_windows  # it loads numba

        windows = -pnl[:, ::-1] if method.order == Order.NEWEST_FIRST else -pnl
        for name, values in challenge_windows(windows, losses, method.forecast_columns).items():
            found[CHALLENGED + name] = values
    return found
