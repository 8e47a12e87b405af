"""What has arrived, kept in a file of its own beside the database.

A file's bytes are put here before anything is made of them. Once they are taken, they give way to
the feed's merged cells. So neither a failed run nor a restored database loses a day. It is SQLite,
which commits in place and needs no copy.
"""

import json
import sqlite3
from collections.abc import Iterator, Mapping, Sequence
from contextlib import closing, contextmanager, suppress
from dataclasses import asdict, replace
from datetime import date
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from tailcheck.errors import InputError
from tailcheck.sources.deliveries.cells import NO_CELLS, DatedCells
from tailcheck.sources.deliveries.feed import Feed, Status
from tailcheck.storage.locks import beside, unwritable
from tailcheck.storage.vectors import VECTOR_TABLES, FeedVectors

SUFFIX, VERSION = ".deliveries", 2
WAIT_SECONDS = 120
PIECE_BYTES = 64_000_000
SCHEMA = f"""
PRAGMA auto_vacuum = FULL;
BEGIN;
CREATE TABLE IF NOT EXISTS deliveries (
    number INTEGER PRIMARY KEY, feed TEXT NOT NULL, file TEXT NOT NULL, source TEXT NOT NULL,
    identity TEXT NOT NULL, sha256 TEXT NOT NULL, received_at TEXT NOT NULL, settings TEXT NOT NULL,
    ends_in_newline INTEGER, status TEXT NOT NULL,
    added INTEGER, corrected INTEGER, removed INTEGER, note TEXT
);
CREATE TABLE IF NOT EXISTS files (feed TEXT, file TEXT, stamp TEXT, PRIMARY KEY (feed, file));
CREATE TABLE IF NOT EXISTS feeds (feed TEXT PRIMARY KEY, facts TEXT NOT NULL);
CREATE TABLE IF NOT EXISTS contents (
    name TEXT, piece INTEGER, size INTEGER NOT NULL, packed BLOB NOT NULL, PRIMARY KEY (name, piece)
);
{VECTOR_TABLES}
PRAGMA user_version = {VERSION};
COMMIT
"""


class Arrival(NamedTuple):
    """One table that arrived. `feed` is its table of the config, such as `books.trading`.

    `file` is the file that held it, and `source` its own name, which differs in an archive.
    `identity` stays the same if the file is moved. `settings` are those it is read under.
    """

    number: int | None
    feed: str
    file: str
    source: str
    identity: str
    sha256: str
    received_at: str
    settings: str
    ends_in_newline: bool | None = None
    status: str = Status.WAITING
    added: int | None = None
    corrected: int | None = None
    removed: int | None = None
    note: str | None = None


class KeptFeed(NamedTuple):
    """`conventions` are what its earlier tables have settled, such as the order of a date."""

    feed: Feed
    conventions: dict[str, dict[str, str]]


@contextmanager
def opened_inbox(database: Path) -> Iterator["Inbox"]:
    path = beside(database.resolve(), SUFFIX)
    try:
        if not path.exists():
            path.parent.mkdir(parents=True, exist_ok=True)
            # It holds the same figures as the database, so it is no more public.
            path.touch(database.stat().st_mode & 0o666 if database.exists() else 0o666)
        with closing(sqlite3.connect(path, timeout=WAIT_SECONDS)) as connection:
            [(version,)] = connection.execute("PRAGMA user_version")
            if version > VERSION:
                raise InputError(f"{path}: a newer tailcheck wrote it; upgrade tailcheck")
            if version < VERSION:
                connection.executescript(SCHEMA)
            yield Inbox(connection)
    except (OSError, sqlite3.OperationalError) as error:
        raise unwritable(path, error) from None
    except sqlite3.DatabaseError as error:
        raise InputError(
            f"{path}: it is damaged ({error}); restore a backup, or delete it to go on from the "
            "database's record"
        ) from None


class Inbox:
    """Changes count once they are committed, all together."""

    def __init__(self, connection: sqlite3.Connection) -> None:
        self._connection = connection

    @contextmanager
    def committed(self) -> Iterator[None]:
        if self._connection.in_transaction:
            yield
            return
        self._connection.execute("BEGIN IMMEDIATE")
        try:
            yield
        except BaseException:
            with suppress(sqlite3.Error):
                self._connection.rollback()
            raise
        self._connection.commit()

    def vectors(self, feed: str) -> FeedVectors:
        return FeedVectors(self._connection, feed)

    def stamps(self, feed: str) -> dict[str, str]:
        """By file, the size and times that it had when it was last looked at."""
        return dict(self._connection.execute("SELECT file, stamp FROM files WHERE feed=?", [feed]))

    def note_stamps(self, feed: str, stamps: Mapping[str, str]) -> None:
        rows = [(feed, file, stamp) for file, stamp in stamps.items()]
        self._connection.executemany("INSERT OR REPLACE INTO files VALUES (?, ?, ?)", rows)

    def arrivals(self, feed: str | None = None) -> list[Arrival]:
        query = "SELECT * FROM deliveries WHERE coalesce(feed = ?, 1) ORDER BY number"
        return list(map(Arrival._make, self._connection.execute(query, [feed])))

    def add(self, arrival: Arrival, content: bytes) -> Arrival:
        number = self._write(arrival)
        self._put(f"delivery {number}", content)
        return arrival._replace(number=number)

    def content(self, arrival: Arrival) -> bytes:
        return self._get(f"delivery {arrival.number}")

    def update(self, arrivals: Sequence[Arrival]) -> None:
        for arrival in arrivals:
            self._write(arrival)

    def with_content(self) -> set[int]:
        """The numbers of the deliveries whose bytes are still here."""
        query = "SELECT name FROM contents WHERE name LIKE 'delivery %'"
        return {int(name.split()[1]) for (name,) in self._connection.execute(query)}

    def drop_contents(self, arrivals: Sequence[Arrival]) -> None:
        for arrival in arrivals:
            self._put(f"delivery {arrival.number}", b"")

    def _write(self, arrival: Arrival) -> int | None:
        marks = ", ".join("?" * len(arrival))
        sql = f"INSERT OR REPLACE INTO deliveries VALUES ({marks})"
        return self._connection.execute(sql, arrival).lastrowid

    def _facts(self, name: str) -> dict[str, Any] | None:
        rows = self._connection.execute("SELECT facts FROM feeds WHERE feed=?", [name]).fetchall()
        return json.loads(rows[0][0]) if rows else None

    def last_day(self, name: str) -> date | None:
        """The latest day for which the feed has an outcome."""
        day = (self._facts(name) or {}).get("last_day")
        return date.fromisoformat(day) if day else None

    def load(self, name: str) -> KeptFeed | None:
        if (facts := self._facts(name)) is None:
            return None
        table = pa.ipc.open_stream(self._get(f"cells {name}")).read_all()
        columns = {column: table[column].to_numpy() for column in table.column_names}
        series, dates = columns.pop("series"), columns.pop("date").astype("datetime64[D]")
        cells = DatedCells([tuple(key) for key in facts["keys"]], series, dates, columns)
        feed = Feed(cells, **facts["feed"])
        if isinstance(feed.unit_since, str):
            feed = replace(feed, unit_since=date.fromisoformat(feed.unit_since))
        return KeptFeed(feed, facts["conventions"])

    def save(self, name: str, kept: KeptFeed) -> None:
        cells = kept.feed.cells
        table = pa.table({"series": cells.series, "date": cells.dates, **cells.columns})
        sink = pa.BufferOutputStream()
        with pa.ipc.new_stream(sink, table.schema) as writer:
            writer.write_table(table)
        self._put(f"cells {name}", sink.getvalue())
        feed = asdict(replace(kept.feed, cells=NO_CELLS))
        del feed["cells"]
        observed = cells.dates[cells.has_outcome]
        facts = {
            "keys": cells.keys,
            "feed": feed,
            "conventions": kept.conventions,
            "last_day": np.max(observed).item() if len(observed) else None,
        }
        text = json.dumps(facts, default=str)
        self._connection.execute("INSERT OR REPLACE INTO feeds VALUES (?, ?)", [name, text])

    def _put(self, name: str, content: bytes | pa.Buffer) -> None:
        self._connection.execute("DELETE FROM contents WHERE name=?", [name])
        for number, start in enumerate(range(0, len(content), PIECE_BYTES)):
            piece = content[start : start + PIECE_BYTES]
            row = [name, number, len(piece), pa.compress(piece, "lz4", asbytes=True)]
            self._connection.execute("INSERT INTO contents VALUES (?, ?, ?, ?)", row)

    def _get(self, name: str) -> bytes:
        query = "SELECT size, packed FROM contents WHERE name=? ORDER BY piece"
        pieces = self._connection.execute(query, [name])
        return b"".join(pa.decompress(packed, size, "lz4", asbytes=True) for size, packed in pieces)
