"""The vectors that have been taken, kept in the inbox by evening, and their figures."""

import hashlib
import json
import sqlite3
from collections.abc import Iterator, Mapping, Sequence
from datetime import date

import numpy as np
import pyarrow as pa

from tailcheck.records.names import current_name
from tailcheck.scenarios.day import Basis, Evening, Vector

VECTOR_TABLES = """
CREATE TABLE IF NOT EXISTS evenings (
    feed TEXT, day TEXT, books TEXT NOT NULL, digest TEXT NOT NULL, PRIMARY KEY (feed, day)
);
CREATE TABLE IF NOT EXISTS vectors (
    feed TEXT, day TEXT, about TEXT NOT NULL, packed BLOB NOT NULL, PRIMARY KEY (feed, day)
);
CREATE TABLE IF NOT EXISTS vector_figures (
    feed TEXT, day TEXT, key TEXT NOT NULL, figures BLOB NOT NULL, PRIMARY KEY (feed, day)
);
"""


class FeedVectors:
    """Those of one feed, under the names that they came with."""

    def __init__(self, connection: sqlite3.Connection, feed: str) -> None:
        self.connection, self.feed = connection, feed

    def on(self, day: date) -> dict[str, Vector]:
        query = "SELECT about, packed FROM vectors WHERE feed=? AND day=?"
        found = {}
        for text, packed in self.connection.execute(query, [self.feed, str(day)]):
            about = json.loads(text)
            lengths = [basis[0] for basis, _, _ in about.values()]
            values = np.frombuffer(pa.decompress(packed, 8 * sum(lengths), "lz4"))
            vectors = np.split(values, np.cumsum(lengths)[:-1])
            for (desk, (basis, pieces, source)), pnl in zip(about.items(), vectors, strict=True):
                found[desk] = Vector(pnl, Basis(*basis), tuple(pieces), source)
        return found

    def add(self, day: date, given: Mapping[str, Vector], only_adds: bool) -> None:
        """A desk's vector replaces its earlier one, unless it `only_adds`."""
        earlier = self.on(day)
        both = {**given, **earlier} if only_adds else {**earlier, **given}
        vectors = dict(sorted(both.items()))
        values = np.concatenate([vector.pnl for vector in vectors.values()])
        bases = json.dumps({desk: vector.basis for desk, vector in vectors.items()})
        digest = hashlib.sha256(bases.encode() + values.tobytes()).hexdigest()[:24]
        about = json.dumps({desk: vector[1:] for desk, vector in vectors.items()})
        packed, key = pa.compress(values.data, "lz4", asbytes=True), [self.feed, str(day)]
        self.connection.execute("REPLACE INTO vectors VALUES (?, ?, ?, ?)", [*key, about, packed])
        books = json.dumps(list(vectors))
        self.connection.execute("REPLACE INTO evenings VALUES (?, ?, ?, ?)", [*key, books, digest])

    def clear(self) -> None:
        for table in ("evenings", "vectors"):
            self.connection.execute(f"DELETE FROM {table} WHERE feed=?", [self.feed])


class BookVectors:
    """A `VectorStore` over a book's feeds, of which a later one wins, up to the day `until`."""

    def __init__(
        self, feeds: Sequence[FeedVectors], rename: Mapping[str, str], until: date | None
    ) -> None:
        self._feeds, self._rename, self._until = feeds, rename, until or date.max
        self._connection, self._name = feeds[0].connection, feeds[0].feed
        self._evenings: list[Evening] | None = None

    def evenings(self) -> list[Evening]:
        if self._evenings is None:
            self._evenings = list(self._listed())
        return self._evenings

    def _listed(self) -> Iterator[Evening]:
        query = "SELECT day, books, digest FROM evenings WHERE feed=? AND day<=?"
        by_day: dict[str, list[tuple[str, str]]] = {}
        for feed in self._feeds:
            for day, *row in self._connection.execute(query, [feed.feed, str(self._until)]):
                by_day.setdefault(day, []).append(tuple(row))
        # Most evenings have the same books, and so share one tuple.
        lists: dict[tuple[str, ...], tuple[str, ...]] = {}
        for day, rows in sorted(by_day.items()):
            texts, digests = zip(*rows, strict=True)
            if texts not in lists:
                names = (name for text in texts for name in json.loads(text))
                lists[texts] = tuple(sorted({current_name(name, self._rename) for name in names}))
            yield Evening(date.fromisoformat(day), lists[texts], f"{digests} {self._rename}")

    def vectors(self, day: date) -> dict[str, Vector]:
        given = {desk: vector for feed in self._feeds for desk, vector in feed.on(day).items()}
        # Where a desk came under two names, its current one wins.
        desks = sorted(given, key=lambda desk: desk not in self._rename)
        return {current_name(desk, self._rename): given[desk] for desk in desks}

    def remembered(self) -> Iterator[tuple[date, str, bytes]]:
        query = "SELECT day, key, figures FROM vector_figures WHERE feed=?"
        for day, key, figures in self._connection.execute(query, [self._name]):
            yield date.fromisoformat(day), key, figures

    def remember(self, day: date, key: str, figures: bytes) -> None:
        row = [self._name, str(day), key, figures]
        self._connection.execute("REPLACE INTO vector_figures VALUES (?, ?, ?, ?)", row)
