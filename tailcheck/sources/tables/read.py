"""Open a table in whichever format its first bytes show."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from tailcheck.errors import one_line
from tailcheck.records import Array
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


def read_table(
    source: TableSource,
    options: TableOptions,
    usual_sheet: str | None = None,
    may_be_empty: bool = False,
) -> RawTable:
    """The table without its titles, blank rows, repeated headings and closing total."""
    raw = _read_file(source, options, usual_sheet) if source.frame is None else read_frame(source)
    # In a frame of bare figures, a row of NaN is a missing day and no stray blank line.
    if source.frame is None or not all(pa.types.is_floating(c.type) for c in raw.columns):
        _tidy(raw)
    if not (len(raw.rows) or may_be_empty):
        raise source.error("it has headings but no rows; export it again with its data")
    return raw


def _read_file(source: TableSource, options: TableOptions, usual_sheet: str | None) -> RawTable:
    try:
        if source.path.stat().st_size > MOST_BYTES:
            raise source.too_large("bytes", MOST_BYTES)
        with source.path.open("rb") as file:
            magic = file.read(4)
        if magic == b"PK\x03\x04":
            from tailcheck.sources.tables.workbook import read_workbook

            raw = read_workbook(source, options.sheet, usual_sheet)
        elif magic == b"PAR1":
            raw = _read_parquet(source)
        elif magic == b"\xd0\xcf\x11\xe0":
            raise source.error("it is an old or encrypted Excel file; save it as plain xlsx")
        else:
            raw = read_text(source, options.encoding)
    except FileNotFoundError:
        raise source.error("the file does not exist; correct the path") from None
    except OSError as error:
        cause = error.strerror or one_line(error)
        raise source.error(f"it cannot be read ({cause}); name a readable file") from None
    return raw


def _read_parquet(source: TableSource) -> RawTable:
    from pyarrow import parquet

    try:
        about = parquet.read_metadata(source.path)
        if about.num_rows > MOST_ROWS:
            raise source.too_large("rows", MOST_ROWS)
        if about.num_rows * about.num_columns > MOST_CELLS:
            raise source.too_large("cells", MOST_CELLS)
        unpacked = sum(about.row_group(i).total_byte_size for i in range(about.num_row_groups))
        if unpacked > MOST_BYTES:
            raise source.too_large("bytes when unpacked", MOST_BYTES)
        table = parquet.ParquetFile(source.path, read_dictionary=about.schema.names).read()
        columns = [_decoded(column.combine_chunks(), source) for column in table.columns]
    except pa.ArrowException as error:
        raise source.error(
            f"it is not readable Parquet ({one_line(error)}); save it again"
        ) from None
    names = [
        "" if name.startswith("__index_level") else narrow(name).strip()
        for name in table.column_names
    ]
    return RawTable(source, names, columns, np.arange(len(table)) + 1, notes=["Parquet"])


def _decoded(column: pa.Array, source: TableSource) -> pa.Array:
    if not pa.types.is_dictionary(column.type):
        return column
    values = column.dictionary
    if pa.types.is_string(values.type) or pa.types.is_large_string(values.type):
        if (pc.sum(pc.binary_length(values).take(column.indices)).as_py() or 0) > MOST_BYTES:
            raise source.too_large("bytes when unpacked", MOST_BYTES)
        values = values.cast(pa.string())
    return values.take(column.indices)


def _tidy(raw: RawTable) -> None:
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
    blank = filled == 0
    stray = _strays_below(filled)[~blank]
    raw.leave_out(blank, "blank")
    raw.leave_out(stray, "a stray cell below the table")
    raw.leave_out(heading[~blank][~stray], "the headings again")
    if len(raw.rows) > 1 and pa.types.is_string(raw.columns[0].type):
        last = raw.columns[0][-1].as_py()
        # A desk may be called Total, and then it has more than one row.
        is_unique = pc.sum(pc.equal(raw.columns[0], last)).as_py() == 1
        if TOTAL.fullmatch(last) and is_unique:
            raw.leave_out(raw.rows == raw.rows[-1], f"a closing {last!r}")


def _blank_errors(raw: RawTable, position: int) -> None:
    column = raw.columns[position]
    # Searching the bytes is far quicker than matching each cell.
    content = bytes(column.buffers()[2] or b"")
    if b"#" not in content and not (b":" in content and b"r" in content):
        return
    errors = np.asarray(pc.match_substring_regex(column, ERROR_CELL))
    if errors.any():
        texts = column.filter(errors).to_numpy(zero_copy_only=False)
        raw.errors.append(ErrorCells(position, raw.rows[errors], texts))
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
