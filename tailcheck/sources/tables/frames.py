"""A pandas frame, or any table that speaks Arrow, as the cells that a file would give."""

import hashlib
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from tailcheck.errors import one_line
from tailcheck.records import Array
from tailcheck.sources.tables.raw import RawTable, TableSource
from tailcheck.sources.tables.spellings import narrow

ARROW_METHODS = ("__arrow_c_stream__", "__arrow_c_array__")


def is_frame(given: object) -> bool:
    is_pandas = isinstance(given, pd.DataFrame | pd.Series)
    return is_pandas or any(hasattr(given, method) for method in ARROW_METHODS)


def read_frame(source: TableSource) -> RawTable:
    """The levels of a pandas index come first, as columns. Rows are counted from 1."""
    frame, labels = source.frame, None
    try:
        if not isinstance(frame, pd.DataFrame | pd.Series):
            frame = pa.table(frame)
            # A table that was made from pandas holds its index among the columns.
            frame = frame.to_pandas() if frame.schema.pandas_metadata else frame
        if isinstance(frame, pa.Table):
            named = list(zip(frame.column_names, frame.columns, strict=True))
        else:
            frame = frame.to_frame() if isinstance(frame, pd.Series) else frame
            named, labels = _pandas_columns(frame), _repeating_labels(frame.index)
        columns = [_plain(cells) for _, cells in named]
    except (pa.ArrowException, TypeError) as error:
        raise source.error(
            f"it cannot be read as a table ({one_line(error)[:120]}); give columns of dates, "
            "names and numbers"
        ) from None
    names = [narrow(name).strip() for name, _ in named]
    rows = np.arange(len(frame) if columns else 0) + 1
    return RawTable(source, names, columns, rows, notes=["a frame"], labels=labels)


def _pandas_columns(frame: pd.DataFrame) -> list[tuple[str, Any]]:
    index, named = frame.index, []
    for place, name in enumerate(index.names):
        level = index.get_level_values(place)
        is_counter = place == index.nlevels - 1 and not name and level.dtype.kind in "iuf"
        is_column_too = name is not None and name in frame.columns.to_flat_index()
        if not (is_counter or is_column_too):
            named.append((f"level_{place}" if name is None else str(name), _cells(level)))
    for heading, values in frame.items():
        parts = heading if isinstance(heading, tuple) else (heading,)
        named.append((" | ".join(str(part) for part in parts if part != ""), _cells(values)))
    return named


def _cells(values: pd.Series | pd.Index) -> Any:
    if isinstance(values.dtype, pd.PeriodDtype):
        values = pd.PeriodIndex(values).to_timestamp(how="end").normalize()
    try:
        return _plain(pa.array(values, from_pandas=True))
    except (pa.ArrowInvalid, pa.ArrowTypeError):
        # Mixed cells are read as the text that a CSV file would hold.
        return _plain(pa.array(values.astype("str"), from_pandas=True))


def _plain(cells: pa.Array | pa.ChunkedArray) -> pa.Array:
    if isinstance(cells, pa.ChunkedArray):
        cells = cells.combine_chunks()
    if pa.types.is_dictionary(cells.type):
        return _plain(cells.dictionary).take(cells.indices)
    if pa.types.is_large_string(cells.type) or pa.types.is_string_view(cells.type):
        return cells.cast(pa.string())
    return cells


def _repeating_labels(index: pd.Index) -> Array | None:
    """Frames that were stacked each bring their own row numbers, which show where each begins."""
    labels = index.get_level_values(-1)
    if labels.dtype.kind not in "iu" or labels.is_unique:
        return None
    return np.unique(labels, return_inverse=True)[1]


def frame_digest(source: TableSource) -> str:
    """The SHA-256 of the headings and values, however the frame holds them in memory."""
    raw, digest = read_frame(source), hashlib.sha256()
    for name, cells in zip(raw.names, raw.columns, strict=True):
        values = cells.to_pandas()
        values = values.astype("str") if values.dtype == object else values
        digest.update(f"{name}\n".encode())
        digest.update(pd.util.hash_pandas_object(values, index=False).to_numpy().tobytes())
    return digest.hexdigest()
