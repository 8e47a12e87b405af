"""Text files with the same headings, parsed as one. Finding the headings is what takes time."""

import csv
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pyarrow as pa
from pyarrow import csv as arrow_csv

from tailcheck.sources.parts.files import Part
from tailcheck.sources.tables.archives import is_text
from tailcheck.sources.tables.encodings import as_utf8
from tailcheck.sources.tables.header import Header, titles_of
from tailcheck.sources.tables.raw import RawTable, TableSource
from tailcheck.sources.tables.text import SPACE, layout_notes, text_layout

# A larger file gains nothing from being joined, and is measured against the limits by itself.
MOST_JOINED_BYTES = 1_000_000
MOST_LAYOUTS = 10
_DIGITS = b"0123456789"


class Body(NamedTuple):
    """The lines under a file's headings, each with its newline, and the titles above them."""

    lines: bytes
    height: int
    titles: list[str]


@dataclass(frozen=True)
class _Layout:
    """`top` are the lines of a file down to its first row of data."""

    delimiter: str
    header: Header
    top: list[bytes]

    def body_of(self, text: bytes) -> Body | None:
        """None unless the file has this layout, and as many cells in its lines as headings."""
        *top, lines = text.split(b"\n", len(self.top))
        row, lines = self.header.row, lines.rstrip(b"\n") + b"\n"
        if top[row:] != self.top[row:] or _shape(top[:row]) != _shape(self.top[:row]):
            return None
        count, first = lines.count(b"\n"), lines[: lines.index(b"\n")]
        # A first row without figures may be units or further headings.
        if b"\r" in lines or b"\n\n" in lines or first.translate(None, _DIGITS) == first:
            return None
        # Every second piece is outside quotes.
        pieces = lines.split(b'"')
        bare = b"".join(pieces[::2])
        separators = count * (len(self.header.names) - 1)
        if bare.count(b"\n") != count or bare.count(self.delimiter.encode()) != separators:
            return None
        above = (line.decode() for line in top[:row])
        titles = titles_of(list(csv.reader(above, delimiter=self.delimiter))) if row else []
        return Body(lines, count, titles)


def joined_tables(
    parts: Mapping[int, Part], source: TableSource, encoding: str | None
) -> Iterator[tuple[RawTable, dict[int, list[str]]]]:
    """Untidied tables of those parts that are plain and alike, each with its parts' titles."""
    alike: dict[tuple[bytes, str], dict[int, bytes]] = {}
    for index, part in parts.items():
        if is_text(part.content) and len(part.content) <= MOST_JOINED_BYTES:
            text, said = as_utf8(part.content, part.source(source), encoding)
            text = text.replace(b"\r\n", b"\n")
            shape = _shape([text.partition(b"\n")[0]])
            alike.setdefault((shape, said), {})[index] = text
    for (_, said), texts in alike.items():
        for _ in range(MOST_LAYOUTS):
            if len(texts) < 2:
                break
            first = next(iter(texts))
            own = parts[first].source(source)
            delimiter, header, _ = text_layout(texts[first], own)
            if delimiter == SPACE:
                # Each file's own lines show where its cells part.
                break
            top = texts[first].split(b"\n", header.data_from)[:-1]
            layout = _Layout(delimiter, header, top)
            bodies = {}
            if len(top) == header.data_from and b"\r" not in b"".join(top):
                bodies = {i: body for i, text in texts.items() if (body := layout.body_of(text))}
            texts = {i: text for i, text in texts.items() if i != first and i not in bodies}
            if len(bodies) > 1 and first in bodies and (columns := _columns(layout, bodies)):
                counts = np.array([body.height for body in bodies.values()])
                starts = np.repeat(np.cumsum(counts) - counts, counts)
                rows = np.arange(len(starts)) - starts + header.data_from + 1
                notes = layout_notes(said, delimiter, header)
                raw = RawTable(own, list(header.names), columns, rows, delimiter, notes)
                raw.parts, raw.part_indexes = [parts[i].path for i in bodies], list(bodies)
                raw.part_of_row = np.repeat(raw.part_indexes, counts)
                yield raw, {index: body.titles for index, body in bodies.items()}


def _shape(lines: list[bytes]) -> bytes:
    """Lines without what a date changes in them from one day to the next."""
    return b"\n".join(lines).translate(None, _DIGITS)


def _columns(layout: _Layout, bodies: Mapping[int, Body]) -> list[pa.Array] | None:
    """None if the lines are not one row each, and so the files must be read one by one."""
    names = [str(position) for position in range(len(layout.header.names))]
    try:
        table = arrow_csv.read_csv(
            pa.BufferReader(b"".join(body.lines for body in bodies.values())),
            arrow_csv.ReadOptions(column_names=names, use_threads=False),
            arrow_csv.ParseOptions(
                delimiter=layout.delimiter, newlines_in_values=True, ignore_empty_lines=False
            ),
            arrow_csv.ConvertOptions(column_types=dict.fromkeys(names, pa.string())),
        )
    except pa.ArrowInvalid:
        return None
    if len(table) != sum(body.height for body in bodies.values()):
        return None
    return [column.combine_chunks() for column in table.columns]
