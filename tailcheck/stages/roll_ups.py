"""A reported book's vectors and tree, as a run has them."""

from datetime import date

from tailcheck.config import Reported
from tailcheck.records.names import current_name
from tailcheck.scenarios.tree import Tree
from tailcheck.sources.deliveries.feed import Feed
from tailcheck.sources.tables.raw import TableSource
from tailcheck.sources.vectors.roll_up import RollUp
from tailcheck.sources.vectors.trees import read_tree, tree_of_links
from tailcheck.storage.inbox import Inbox
from tailcheck.storage.vectors import BookVectors


def vectors_key(name: str) -> str:
    """The key of the feed that a book's files of vectors are."""
    return f"books.{name}.vectors"


def roll_up_of(name: str, book: Reported, feed: Feed, inbox: Inbox, until: date | None) -> RollUp:
    key = f"books.{name}"
    source = TableSource(book.tree or book.source_path, key)
    tree = read_tree(source, book.encoding) if book.tree else Tree()
    if book.parent:
        tree = tree_of_links(feed.links, source)
    if book.rename:
        # A desk's row under its current name wins over one under an old name.
        rows = sorted(tree.parents.items(), key=lambda row: row[0] not in book.rename)
        parents = {current_name(child, book.rename): parent for child, parent in rows}
        tree = Tree({c: p and current_name(p, book.rename) for c, p in parents.items()})
    vectors = BookVectors(
        [inbox.vectors(key), inbox.vectors(vectors_key(name))], book.rename, until
    )
    return RollUp(vectors, tree, str(source.path), book.quantile_rule, book.challenger, book.closed)
