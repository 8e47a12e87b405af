"""Carry renamed desks over in the database, before a run looks at what is stored."""

from tailcheck.config import Config
from tailcheck.records.names import current_name
from tailcheck.stages.desk_changes import renamings_left
from tailcheck.storage.books import book_states
from tailcheck.storage.database import Connection
from tailcheck.storage.renaming import join_books, rename_book


def rename_desks(connection: Connection, run_id: int, config: Config) -> None:
    """A new name that belongs to another book is left for the reading of the feed to refuse."""
    origins = {name: state.origin for name, state in book_states(connection).items()}
    for origin, book in config.reported_books.items():
        for old in sorted(book.rename, key=lambda name: renamings_left(name, book.rename)):
            new = current_name(old, book.rename)
            owner = new if new in config.books else origins.get(new, origin)
            if origins.get(old) != origin or owner != origin:
                continue
            if new in origins:
                join_books(connection, run_id, old, new, config.alerts.restart == "yearly")
            else:
                rename_book(connection, old, new)
            origins[new] = origins.pop(old)
