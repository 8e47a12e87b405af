"""Put tables with the same headings on top of each other, and take a stack apart again."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from tailcheck.sources.tables.raw import MOST_CELLS, MOST_ROWS, RawTable

MOST_NOTES = 8


def stacked(tables: Sequence[RawTable]) -> RawTable:
    """The rows of all the tables, in the order of their parts."""
    first = tables[0]
    if len(tables) == 1:
        return first
    rows = np.concatenate([raw.rows for raw in tables])
    if len(rows) > MOST_ROWS:
        raise first.source.too_large("rows with the files like it", MOST_ROWS)
    if len(rows) * len(first.names) > MOST_CELLS:
        raise first.source.too_large("cells with the files like it", MOST_CELLS)
    part_of_row = np.concatenate([np.asarray(raw.part_of_row) for raw in tables])
    order = np.argsort(part_of_row, kind="stable")
    paths = sorted(pair for raw in tables for pair in zip(raw.part_indexes, raw.parts, strict=True))
    columns = zip(*(raw.columns for raw in tables), strict=True)
    return replace(
        first,
        columns=[_one_column(pieces).take(order) for pieces in columns],
        rows=rows[order],
        delimiter=first.delimiter if len({raw.delimiter for raw in tables}) == 1 else None,
        notes=_notes(tables),
        errors=[cells for raw in tables for cells in raw.errors],
        warnings_before_query=_warnings_before_query(tables),
        parts=[path for _, path in paths],
        part_indexes=[index for index, _ in paths],
        part_of_row=part_of_row[order],
    )


def only_parts(raw: RawTable, indexes: Sequence[int]) -> RawTable:
    """The stack with the rows of these parts alone."""
    if len(indexes) == len(raw.parts):
        return raw
    assert raw.part_of_row is not None
    kept, wanted = np.isin(raw.part_of_row, indexes), set(indexes)
    paths = dict(zip(raw.part_indexes, raw.parts, strict=True))
    return replace(
        raw,
        source=replace(raw.source, path=paths[indexes[0]], content=None),
        names=list(raw.names),
        columns=[column.filter(kept) for column in raw.columns],
        rows=raw.rows[kept],
        notes=list(raw.notes),
        errors=[cells for cells in raw.errors if cells.part in wanted],
        parts=[paths[index] for index in indexes],
        part_indexes=list(indexes),
        part_of_row=raw.part_of_row[kept],
    )


def _notes(tables: Sequence[RawTable]) -> list[str]:
    """Each note once. One that holds for a single file names it."""
    holders: dict[str, list[RawTable]] = {}
    for raw in tables:
        for note in raw.notes:
            holders.setdefault(note, []).append(raw)
    notes = [
        f"{found[0].parts[0]}: {note}" if len(found) == len(found[0].parts) == 1 else note
        for note, found in holders.items()
    ]
    if len(notes) > MOST_NOTES + 1:
        notes[MOST_NOTES:] = [f"{len(notes) - MOST_NOTES:,} more notes on single files"]
    return notes


def _warnings_before_query(tables: Sequence[RawTable]) -> list[str]:
    return [
        f"{raw.parts[0]}: {warning}" if len(raw.parts) == 1 else warning
        for raw in tables
        for warning in raw.warnings_before_query
    ]


def _one_column(pieces: Sequence[pa.Array]) -> pa.Array:
    """Join cells whose type may differ from file to file."""
    if len({piece.type for piece in pieces}) == 1:
        return pa.concat_arrays(pieces)
    kinds = {piece.type for piece in pieces if piece.null_count < len(piece)} or {pa.null()}
    if len(kinds) == 1:
        kind = kinds.pop()
        pieces = [piece if piece.type == kind else pa.nulls(len(piece), kind) for piece in pieces]
    elif all(map(_is_number, kinds)):
        # Through the digits, so that a single-precision 0.99 is still 0.99.
        pieces = [piece.cast(pa.string()).cast(pa.float64()) for piece in pieces]
    else:
        pieces = [_as_text(piece) for piece in pieces]
    joined = pa.concat_arrays(pieces)
    return joined.fill_null("") if pa.types.is_string(joined.type) else joined


def _is_number(kind: pa.DataType) -> bool:
    return bool(
        pa.types.is_floating(kind) or pa.types.is_integer(kind) or pa.types.is_decimal(kind)
    )


def _as_text(cells: pa.Array) -> pa.Array:
    if pa.types.is_string(cells.type):
        return cells
    if not _is_number(cells.type):
        return pa.array(["" if c is None else str(c) for c in cells.to_pylist()], pa.string())
    # As 1.2340, the number 1.234 cannot be taken for a thousand and more.
    return pc.replace_substring_regex(cells.cast(pa.string()), r"(\.\d{3})(e|$)", r"\10\2")
