"""Read one table of vectors: their figures go to the spool, and their labels to an index."""

from collections.abc import Generator, Iterator, Sequence
from dataclasses import dataclass
from datetime import date

import numpy as np
import pandas as pd
import pyarrow as pa

from tailcheck.errors import one_line
from tailcheck.records import Array
from tailcheck.scenarios.day import LONGEST, SHORTEST
from tailcheck.sources.desks.keys import plain_name
from tailcheck.sources.desks.options import DeskOptions
from tailcheck.sources.parts.names import dates_of_path, partition_of
from tailcheck.sources.tables.archives import PARQUET
from tailcheck.sources.tables.dates import holds_dates, read_dates
from tailcheck.sources.tables.raw import RawTable, TableOptions, TableSource
from tailcheck.sources.tables.read import read_table
from tailcheck.sources.vectors import shapes
from tailcheck.sources.vectors.endings import require_uncut
from tailcheck.sources.vectors.layout import KnownDesks, VectorLayout, layout_of
from tailcheck.sources.vectors.spool import Spool
from tailcheck.sources.vectors.table import VectorTable

VALUES_AT_ONCE = 2_000_000


@dataclass(frozen=True)
class VectorReading:
    """`options` are those of the desk file. `in_desk_file` says that the vectors stand in it."""

    options: DeskOptions
    known: KnownDesks
    in_desk_file: bool = False
    as_of: date | None = None


def read_vectors(source: TableSource, reading: VectorReading, spool: Spool) -> VectorTable:
    layout, indexes = None, []
    notes: list[str] = []
    for raw in _tables(source, reading):
        _add_partition(raw)
        layout = layout or layout_of(raw, reading.options, reading.known, reading.in_desk_file)
        indexes.append(_index(raw, layout, reading, spool, notes))
        names = raw.names
    if layout is None:
        return VectorTable(source, spool, pd.DataFrame(), {}, {}, [])
    index = pd.concat(indexes, ignore_index=True)
    if reading.as_of:
        index = index[index["date"] <= np.datetime64(reading.as_of)]
    pieces, alternatives = (
        {f"#{column}": names[column] for column in columns}
        for columns in (layout.pieces, layout.alternatives)
    )
    notes = list(dict.fromkeys(notes))
    return VectorTable(source, spool, index, pieces, alternatives, notes, reading.in_desk_file)


def _tables(source: TableSource, reading: VectorReading) -> Iterator[RawTable]:
    """Parquet with a row a vector comes a few rows at a time, and anything else whole."""
    given = reading.options
    if source.frame is None and not (reading.in_desk_file and given.query):
        try:
            with source.open() as file:
                is_parquet = file.read(4) == PARQUET
        except OSError as error:
            raise source.unreadable(error) from None
        if is_parquet and (yield from _parquet_batches(source)):
            return
    options = given if reading.in_desk_file else TableOptions(encoding=given.encoding)
    raw = read_table(source, options, may_be_empty=True)
    if len(raw.rows):
        yield raw


def _parquet_batches(source: TableSource) -> Generator[RawTable, None, bool]:
    """Return whether the file could be read so."""
    from pyarrow import parquet

    try:
        content = source.path if source.content is None else pa.BufferReader(source.content)
        with parquet.ParquetFile(content, buffer_size=1 << 20, pre_buffer=False) as file:
            about = file.metadata
            if not about.num_rows:
                return True
            group = about.row_group(0)
            values = sum(group.column(c).num_values for c in range(group.num_columns))
            width = values // max(group.num_rows, 1)
            if width <= SHORTEST or not _has_a_row_a_vector(source, file.schema_arrow):
                return False
            first = 1
            for batch in file.iter_batches(max(VALUES_AT_ONCE // width, 1), use_threads=False):
                columns = [_plain(column) for column in batch.columns]
                yield RawTable(source, batch.schema.names, columns, first + np.arange(len(batch)))
                first += len(batch)
    except (pa.ArrowException, OSError) as error:
        raise source.error(
            f"it is not readable Parquet ({one_line(error)}); save it again"
        ) from None
    return True


def _has_a_row_a_vector(source: TableSource, schema: pa.Schema) -> bool:
    headings = RawTable(source, schema.names, [], np.empty(0, int))
    has_lists = any(pa.types.is_nested(kind) for kind in schema.types)
    return has_lists or bool(shapes.scenario_columns(headings, among_figures=False)[0])


def _plain(cells: pa.Array) -> pa.Array:
    if pa.types.is_dictionary(cells.type):
        cells = cells.dictionary_decode()
    return cells.cast(pa.string()) if pa.types.is_large_string(cells.type) else cells


def _add_partition(raw: RawTable) -> None:
    for key, value in partition_of(raw.source.path).items():
        if key.casefold() not in map(str.casefold, raw.names):
            raw.names = [*raw.names, key]
            raw.columns = [*raw.columns, pa.repeat(value, len(raw.rows))]


def _index(
    raw: RawTable, layout: VectorLayout, reading: VectorReading, spool: Spool, notes: list[str]
) -> pd.DataFrame:
    """A row for each vector, with its labels and its place in the spool."""
    options, known = reading.options, reading.known
    if layout.desk is None and not known.lone and len(known.names) != 1:
        raise raw.source.error("no column names the desks of the P&L; head that column 'desk'")
    labels = pd.DataFrame(
        {
            "date": _dates(raw, layout, options, notes),
            "desk": _texts(raw, layout.desk)
            if layout.desk is not None
            else known.lone or min(known.names),
            "currency": _texts(raw, layout.currency),
            "set": _texts(raw, layout.scenario_set),
        }
        | {f"#{column}": _texts(raw, column) for column in (*layout.pieces, *layout.alternatives)}
    )
    if layout.desk is not None and np.any(nameless := labels["desk"] == ""):
        raise raw.cell_error(layout.desk, nameless.argmax(), "names no desk; fill it in")
    vectors = _vectors(raw, layout, labels, options, notes)
    index = labels.iloc[vectors.rows].reset_index(drop=True)
    index["row"], index["length"] = raw.rows[vectors.rows], vectors.lengths
    index["scenarios"], index["is_dated"] = vectors.scenarios or "", vectors.is_dated
    starts = np.cumsum(vectors.lengths, dtype=np.int64) - vectors.lengths
    is_due = index["date"].to_numpy() <= np.datetime64(reading.as_of or date.max)
    if raw.delimiter and len(index) and is_due[index["row"].argmax()]:
        require_uncut(raw, layout, index, options)
    _require_whole(raw, index, vectors, starts, is_due)
    index["start"] = starts + spool.append(-vectors.values if layout.is_loss else vectors.values)
    return index


def _vectors(
    raw: RawTable,
    layout: VectorLayout,
    labels: pd.DataFrame,
    options: DeskOptions,
    notes: list[str],
) -> shapes.Vectors:
    first = layout.figures[0]
    what = "losses, which are positive" if layout.is_loss else "P&Ls, in which a loss is negative"
    if layout.scenario is not None:
        notes.append(f"{raw.label(first)} has scenario {what}, by {raw.label(layout.scenario)}")
        groups = labels.groupby(list(labels.columns), sort=False).ngroup().to_numpy()
        return shapes.in_rows(raw, first, layout.scenario, groups, options)
    if len(layout.figures) > 1:
        notes.append(f"the columns from {raw.label(first)} on are scenario {what}")
        return shapes.in_columns(raw, layout.figures, layout.scenario_dates, options.decimal)
    notes.append(f"{raw.label(first)} has vectors of scenario {what}")
    return shapes.in_cells(raw, first, options.decimal)


def _texts(raw: RawTable, column: int | None) -> Array | str:
    if column is None:
        return ""
    encoded = raw.columns[column].cast(pa.string()).fill_null("").dictionary_encode()
    names = np.array([plain_name(name) for name in encoded.dictionary.to_pylist()], dtype=object)
    return names[encoded.indices.to_numpy()]


def _dates(raw: RawTable, layout: VectorLayout, options: DeskOptions, notes: list[str]) -> Array:
    if layout.date is not None:
        dates = read_dates(raw, layout.date, options.date_order)
        if np.any(undated := np.isnat(dates)):
            raise raw.cell_error(layout.date, undated.argmax(), "is no date; fill it in")
        return dates
    written, place = dates_of_path(raw.source.path)
    readings = [(order, day) for one in written for order, day in one.readings.items()]
    days: Sequence[date] = list({d for order, d in readings if options.date_order in (None, order)})
    if len(days) == 1:
        notes.append(f"vectors are dated by their file's {place}")
        return np.full(len(raw.rows), np.datetime64(days[0]))
    if days or layout.scenario is None or not holds_dates(raw, layout.scenario, False):
        raise raw.source.error(
            "its vectors have no one date; add a column 'date', or write the date in the file's "
            "name as 2024-01-31"
        )
    notes.append("vectors have no date of their own, and take that of their latest scenario")
    dates = read_dates(raw, layout.scenario, options.date_order)
    return np.full(len(raw.rows), np.nanmax(dates))


def _require_whole(
    raw: RawTable, index: pd.DataFrame, vectors: shapes.Vectors, starts: Array, is_due: Array
) -> None:
    lengths, blank = vectors.lengths, np.zeros(len(index), bool)
    if not np.isfinite(vectors.values.sum()):
        places = np.flatnonzero(~np.isfinite(vectors.values))
        blank[np.searchsorted(starts, places, "right") - 1] = True
    problems = {
        "holds a blank; export it whole": blank,
        f"has fewer than {SHORTEST} scenarios; export it whole": (lengths > 0)
        & (lengths < SHORTEST),
        f"has more than the limit of {LONGEST:,} scenarios; export fewer": lengths > LONGEST,
    }
    for problem, where in problems.items():
        if np.any(where & is_due):
            own = index.iloc[np.argmax(where & is_due)]
            raise raw.source.error(
                f"row {own['row']}: the vector of {own['desk']!r} on {own['date'].date()} {problem}"
            )
