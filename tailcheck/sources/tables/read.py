"""Open a table in whichever format its first bytes show."""

import re

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from tailcheck.errors import one_line
from tailcheck.sources.tables.grid import (
    MOST_BYTES,
    MOST_CELLS,
    MOST_ROWS,
    Grid,
    Origin,
    TableOptions,
)
from tailcheck.sources.tables.numbers import SPACES
from tailcheck.sources.tables.text import read_text
from tailcheck.sources.tables.workbook import read_workbook

_TOTAL = re.compile(r"(grand )?(totals?|sum|summe|average|mean):?", re.IGNORECASE)


def read_grid(origin: Origin, options: TableOptions) -> Grid:
    """The table without its titles, blank rows, repeated headings and closing total."""
    try:
        if origin.path.stat().st_size > MOST_BYTES:
            raise origin.too_large("bytes", MOST_BYTES)
        with origin.path.open("rb") as file:
            magic = file.read(4)
        if magic == b"PK\x03\x04":
            grid = read_workbook(origin, options.sheet)
        elif magic == b"PAR1":
            grid = _read_parquet(origin)
        elif magic == b"\xd0\xcf\x11\xe0":
            raise origin.error("it is an old or encrypted Excel file; save it as plain xlsx")
        else:
            grid = read_text(origin, options.encoding)
    except FileNotFoundError:
        raise origin.error("the file does not exist; correct the path") from None
    except OSError as error:
        cause = error.strerror or one_line(error)
        raise origin.error(f"it cannot be read ({cause}); name a readable file") from None
    _tidy(grid)
    if not len(grid.rows):
        raise origin.error("it has headings but no rows; export it again with its data")
    return grid


def _read_parquet(origin: Origin) -> Grid:
    from pyarrow import parquet

    try:
        about = parquet.read_metadata(origin.path)
        if about.num_rows > MOST_ROWS:
            raise origin.too_large("rows", MOST_ROWS)
        if about.num_rows * about.num_columns > MOST_CELLS:
            raise origin.too_large("cells", MOST_CELLS)
        unpacked = sum(about.row_group(i).total_byte_size for i in range(about.num_row_groups))
        if unpacked > MOST_BYTES:
            raise origin.too_large("bytes when unpacked", MOST_BYTES)
        table = parquet.ParquetFile(origin.path, read_dictionary=about.schema.names).read()
        columns = [_decoded(column.combine_chunks(), origin) for column in table.columns]
    except pa.ArrowException as error:
        raise origin.error(
            f"it is not readable Parquet ({one_line(error)}); save it again"
        ) from None
    names = [
        "" if name.startswith("__index_level") else name.strip() for name in table.column_names
    ]
    return Grid(origin, names, columns, np.arange(len(table)) + 1, notes=["Parquet"])


def _decoded(column: pa.Array, origin: Origin) -> pa.Array:
    if not pa.types.is_dictionary(column.type):
        return column
    values = column.dictionary
    if pa.types.is_string(values.type) or pa.types.is_large_string(values.type):
        if (pc.sum(pc.binary_length(values).take(column.indices)).as_py() or 0) > MOST_BYTES:
            raise origin.too_large("bytes when unpacked", MOST_BYTES)
        values = values.cast(pa.string())
    return values.take(column.indices)


def _tidy(grid: Grid) -> None:
    blank, heading = np.full(len(grid.rows), True), np.full(len(grid.rows), True)
    for position, (name, column) in enumerate(zip(grid.names, grid.columns, strict=True)):
        if pa.types.is_string(column.type):
            column = grid.columns[position] = pc.utf8_trim(column.fill_null(""), SPACES)
            blank &= np.asarray(pc.equal(column, ""))
            heading &= np.asarray(pc.equal(column, name))
        else:
            blank &= np.asarray(column.is_null())
            heading[:] = False
    grid.leave_out(blank, "blank")
    grid.leave_out(heading[~blank], "the headings again")
    if len(grid.rows) > 1 and pa.types.is_string(grid.columns[0].type):
        last = grid.columns[0][-1].as_py()
        # A desk may be called Total, and then it has more than one row.
        is_unique = pc.sum(pc.equal(grid.columns[0], last)).as_py() == 1
        if _TOTAL.fullmatch(last) and is_unique:
            grid.leave_out(grid.rows == grid.rows[-1], f"a closing {last!r}")
