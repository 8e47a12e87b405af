"""Open a table in whichever format its first bytes show."""

from dataclasses import replace
from itertools import pairwise

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from tailcheck.errors import one_line
from tailcheck.records import Array
from tailcheck.sources.tables.archives import OLD_EXCEL, PARQUET, ZIP, unpacked
from tailcheck.sources.tables.frames import read_frame
from tailcheck.sources.tables.numbers import SPACES
from tailcheck.sources.tables.raw import (
    MOST_BYTES,
    MOST_CELLS,
    MOST_ROWS,
    ErrorCells,
    RawTable,
    TableOptions,
    TableSource,
)
from tailcheck.sources.tables.spellings import ERROR_CELL, TOTAL, narrow
from tailcheck.sources.tables.survey import MOST_STRAYS
from tailcheck.sources.tables.text import read_text

LONG_GAP = 5
NO_ROWS = "it has headings but no rows; export it again with its data"


def read_table(
    source: TableSource,
    options: TableOptions,
    usual_sheet: str | None = None,
    may_be_empty: bool = False,
) -> RawTable:
    """The table without its titles, blank rows, repeated headings and closing total."""
    raw = read_cells(source, options, usual_sheet) if source.frame is None else read_frame(source)
    # In a frame of bare figures, a row of NaN is a missing day and no stray blank line.
    if source.frame is None or not all(pa.types.is_floating(c.type) for c in raw.columns):
        tidy(raw)
    if not (len(raw.rows) or may_be_empty):
        raise source.error(NO_ROWS)
    if options.query is not None:
        # Only a query loads DuckDB.
        from tailcheck.sources.tables.query import apply_query

        raw = apply_query(raw, options.query, options)
        if not (len(raw.rows) or may_be_empty):
            raise source.error("the query gives no rows; loosen its conditions")
    return raw


def read_cells(
    source: TableSource, options: TableOptions, usual_sheet: str | None = None
) -> RawTable:
    """All that stands under a file's headings, as yet untidied."""
    members = unpacked(source)
    if len(members) > 1:
        raise source.error(
            f"it holds {len(members):,} tables, and one is needed here; unpack it and name one"
        )
    raw = _read_format(replace(source, content=members[0][1]), options, usual_sheet)
    # The table need not keep the file's bytes alive.
    raw.source = source
    return raw


def _read_format(source: TableSource, options: TableOptions, usual_sheet: str | None) -> RawTable:
    magic = source.read_bytes()[:4]
    if magic in (ZIP, OLD_EXCEL):
        from tailcheck.sources.tables.workbook import read_workbook

        return read_workbook(source, options.sheet, usual_sheet)
    if magic == PARQUET:
        return _read_parquet(source)
    return read_text(source, options.encoding, may_lack_headings=options.query is not None)


def _read_parquet(source: TableSource) -> RawTable:
    from pyarrow import parquet

    try:
        content = pa.BufferReader(source.read_bytes())
        about = parquet.ParquetFile(content).metadata
        if about.num_rows > MOST_ROWS:
            raise source.too_large("rows", MOST_ROWS)
        if about.num_rows * about.num_columns > MOST_CELLS:
            raise source.too_large("cells", MOST_CELLS)
        size = sum(about.row_group(i).total_byte_size for i in range(about.num_row_groups))
        if size > MOST_BYTES:
            raise source.too_large("bytes when unpacked", MOST_BYTES)
        # Texts stay encoded until they are measured, unless even the worst case is small.
        encoded = about.schema.names if size * about.num_rows > MOST_BYTES // 100 else None
        file = parquet.ParquetFile(content, metadata=about, read_dictionary=encoded)
        table = file.read(use_threads=encoded is not None)
        columns = [_decoded(column.combine_chunks(), source) for column in table.columns]
    except (pa.ArrowException, OSError) as error:
        raise source.error(
            f"it is not readable Parquet ({one_line(error)}); save it again"
        ) from None
    names = [
        "" if name.startswith("__index_level") else narrow(name).strip()
        for name in table.column_names
    ]
    return RawTable(source, names, columns, np.arange(len(table)) + 1, notes=["Parquet"])


def _decoded(column: pa.Array, source: TableSource) -> pa.Array:
    if pa.types.is_large_string(column.type):
        return column.cast(pa.string())
    if not pa.types.is_dictionary(column.type):
        return column
    values = column.dictionary
    if pa.types.is_string(values.type) or pa.types.is_large_string(values.type):
        if (pc.sum(pc.binary_length(values).take(column.indices)).as_py() or 0) > MOST_BYTES:
            raise source.too_large("bytes when unpacked", MOST_BYTES)
        values = values.cast(pa.string())
    return values.take(column.indices)


def tidy(raw: RawTable) -> None:
    """Leave out the rows that hold no data. In a stack, each file is judged by itself."""
    filled, heading = np.zeros(len(raw.rows), np.int32), np.full(len(raw.rows), True)
    for position, (name, column) in enumerate(zip(raw.names, raw.columns, strict=True)):
        if pa.types.is_string(column.type):
            column = raw.columns[position] = pc.utf8_trim(column.fill_null(""), SPACES)
            filled += np.asarray(pc.not_equal(column, ""))
            if heading.any():
                heading &= np.asarray(pc.equal(column, name))
            _blank_errors(raw, position)
        else:
            filled += np.asarray(column.is_valid())
            heading[:] = False
    blank, stray = filled == 0, np.full(len(filled), False)
    if blank.any():
        for start, stop in _spans(raw):
            stray[start:stop] = _strays_below(filled[start:stop])
    stray = stray[~blank]
    raw.leave_out(blank, "blank")
    raw.leave_out(stray, "a stray cell below the table")
    raw.leave_out(heading[~blank][~stray], "the headings again")
    if len(raw.rows) > 1 and pa.types.is_string(raw.columns[0].type):
        _leave_out_totals(raw)


def _spans(raw: RawTable) -> list[tuple[int, int]]:
    """Where the rows of each file start and stop."""
    if raw.part_of_row is None:
        return [(0, len(raw.rows))]
    edges = np.flatnonzero(np.diff(raw.part_of_row)) + 1
    return list(pairwise([0, *map(int, edges), len(raw.rows)]))


def _leave_out_totals(raw: RawTable) -> None:
    first, closing, word = raw.columns[0], np.full(len(raw.rows), False), ""
    for start, stop in _spans(raw):
        last = first[stop - 1].as_py()
        # A desk may be called Total, and then it has more than one row.
        is_total = stop - start > 1 and TOTAL.fullmatch(last)
        if is_total and first[start:stop].index(last).as_py() == stop - start - 1:
            closing[stop - 1], word = True, word or last
    raw.leave_out(closing, f"a closing {word!r}")


def _blank_errors(raw: RawTable, position: int) -> None:
    column = raw.columns[position]
    # Searching the bytes is far quicker than matching each cell.
    content = bytes(column.buffers()[2] or b"")
    if b"#" not in content and not (b":" in content and b"r" in content):
        return
    errors = np.asarray(pc.match_substring_regex(column, ERROR_CELL))
    if errors.any():
        texts = column.filter(errors).to_numpy(zero_copy_only=False)
        rows = raw.rows[errors]
        if raw.part_of_row is None:
            raw.errors.append(ErrorCells(position, rows, texts))
        else:
            parts = raw.part_of_row[errors]
            for part in np.unique(parts).tolist():
                own = parts == part
                raw.errors.append(ErrorCells(position, rows[own], texts[own], part))
        raw.columns[position] = pc.if_else(errors, "", column)


def _strays_below(filled: Array) -> Array:
    """A few lone cells, parted by blank rows from a table whose rows are fuller."""
    stray = np.full(len(filled), False)
    if (full := np.flatnonzero(filled > 1)).size:
        lone = full[-1] + np.flatnonzero(filled[full[-1] :])
        gaps = np.flatnonzero(np.diff(lone) > LONG_GAP)
        if gaps.size and len(lone) - gaps[0] - 1 <= MOST_STRAYS:
            stray[lone[gaps[0] + 1 :]] = True
    return stray
