"""Read the desk tree from its own file, or from the desk file's columns."""

from collections.abc import Mapping, Sequence
from itertools import groupby, pairwise

import numpy as np
import pyarrow as pa

from tailcheck.records import Array
from tailcheck.scenarios.tree import Tree
from tailcheck.sources.desks.keys import plain_name
from tailcheck.sources.tables.dates import words
from tailcheck.sources.tables.raw import RawTable, TableOptions, TableSource
from tailcheck.sources.tables.read import read_table

NAMES = ("name", "node", "child", "desk", "book", "portfolio")
NO_PARENT = ("", "-", "none", "null", "nan", "n/a", "#n/a")

# By child: the latest day on which its parent was stated, and that parent.
Links = Mapping[str, Sequence[str]]


def read_tree(source: TableSource, encoding: str | None) -> Tree:
    raw = read_table(source, TableOptions(encoding=encoding))
    headings = [words(name) for name in raw.names]
    above = [column for column, heading in enumerate(headings) if "parent" in heading]
    others = [column for column in range(len(headings)) if column not in above]
    above.sort(key=lambda column: "id" in headings[column].split())
    wanted = [*NAMES, *(f"{name} name" for name in NAMES)]
    named = [column for name in wanted for column in others if headings[column] == name]
    if not above or not (named or len(others) == 1):
        raise source.error("a tree needs the columns 'name' and 'parent'; head them so")
    column = (named or others)[0]
    parents: dict[str, str | None] = {}
    pairs = zip(_names(raw.columns[column]), _names(raw.columns[above[0]]), strict=True)
    for position, (name, written) in enumerate(pairs):
        parent = None if written.lower() in NO_PARENT else written
        if not name:
            raise raw.cell_error(column, position, "is no name; fill it in")
        if parents.setdefault(name, parent) != parent:
            raise raw.cell_error(column, position, "has two parents; keep one")
    tops = {parent for parent in parents.values() if parents.get(parent or "") in (None, parent)}
    # Some systems mark the top by making it its own parent.
    if len(tops) == 1 and (top := tops.pop()) in parents:
        parents[str(top)] = None
    return Tree.of(parents, str(source.path))


def _names(cells: pa.Array) -> list[str]:
    return [plain_name(name or "") for name in cells.cast(pa.string()).to_pylist()]


def links_of(
    raw: RawTable, desks: Sequence[str], series: Array, dates: Array, columns: Sequence[pa.Array]
) -> Links:
    """From each desk's latest row. `columns` have its ancestors, the nearest first.

    `series` is each row's place among `desks`.
    """
    order = np.lexsort((dates, series))
    latest = order[np.diff(series[order], append=-1) != 0]
    latest = latest[np.argsort(dates[latest], kind="stable")]
    above = [_names(cells.take(latest)) for cells in columns]
    links: dict[str, Sequence[str]] = {}
    for place, day, *ancestors in zip(series[latest], dates[latest], *above, strict=True):
        named = [name for name in (desks[place], *ancestors) if name.lower() not in NO_PARENT]
        for child, parent in pairwise(name for name, _ in groupby(named)):
            if child in links and links[child][0] == str(day) and links[child][1] != parent:
                raise raw.source.error(
                    f"on {day}, {child!r} is under both {links[child][1]!r} and {parent!r}; give "
                    "each node of the tree a name of its own"
                )
            links[child] = [str(day), parent]
    return links


def latest_links(every: Sequence[Links]) -> Links:
    """A correction of an old day does not move a desk back to where it then was."""
    links: dict[str, Sequence[str]] = {}
    for child, link in (pair for own in every for pair in own.items()):
        if child not in links or link[0] >= links[child][0]:
            links[child] = link
    return links


def tree_of_links(links: Links, source: TableSource) -> Tree:
    return Tree.of({child: parent for child, (_, parent) in links.items()}, str(source.path))
