"""Delimited text in the encodings that spreadsheets save."""

import csv
import io
import re
from itertools import islice

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import csv as arrow_csv

from tailcheck.sources.tables.encodings import SAMPLE_BYTES, as_utf8
from tailcheck.sources.tables.header import ROWS_SEARCHED, Header, find_header, titles_of
from tailcheck.sources.tables.raw import MOST_CELLS, MOST_ROWS, RawTable, TableSource
from tailcheck.sources.tables.spaced import spaces_as_tabs

DELIMITERS = {"\t": "tabs", ";": "semicolons", "|": "bars", ",": "commas"}
SPACE = " "
NO_HEADINGS = "no row of column names was found; put one above the values, as in date,pnl,var_99"

Layout = tuple[str, Header, list[list[str]]]


def read_text(
    source: TableSource, encoding: str | None, may_lack_headings: bool = False
) -> RawTable:
    content, encoding_note = as_utf8(source.read_bytes(), source, encoding)
    delimiter, header, rows = text_layout(content, source, may_lack_headings)
    lines = max(content.count(b"\n"), content.count(b"\r"))
    if lines > MOST_ROWS:
        raise source.too_large("rows", MOST_ROWS)
    if lines * len(header.names) > MOST_CELLS:
        raise source.too_large("cells", MOST_CELLS)
    if delimiter == SPACE:
        content = spaces_as_tabs(content, may_lack_headings) or content
    separator = "\t" if delimiter == SPACE else delimiter
    columns, numbers, remarks = _cells(content, separator, header, rows, source)
    notes = layout_notes(encoding_note, delimiter, header) + remarks
    titles = titles_of(rows[: header.row])
    raw = RawTable(source, header.names, columns, numbers, delimiter, notes, titles=titles)
    raw.asides = titles_of([row[len(header.names) :] for row in rows[header.row :]])
    return raw


def layout_notes(encoding_note: str, delimiter: str, header: Header) -> list[str]:
    separators = "spaces" if delimiter == SPACE else DELIMITERS[delimiter]
    layout = f"separated by {separators}" if len(header.names) > 1 else "one column"
    headings = f"headings in row {header.row + 1}" if header.data_from else "no headings"
    return [f"text in {encoding_note}, {layout}, {headings}", *header.notes]


def text_layout(content: bytes, source: TableSource, may_lack_headings: bool = False) -> Layout:
    """The delimiter under which the most rows fit the headings, those, and the first rows."""
    sample = content[:SAMPLE_BYTES]
    layout = _delimited(sample, may_lack_headings)
    # Spaces are the last resort, since they also stand within cells.
    is_table = layout is not None and len(layout[1].names) > 1 and layout[1].fit >= 0.5
    if not is_table and (tabbed := spaces_as_tabs(sample, may_lack_headings)):
        spaced = _delimited(tabbed, may_lack_headings)
        if spaced is not None and spaced[0] == "\t":
            return SPACE, spaced[1], spaced[2]
    if layout is None:
        raise source.error(NO_HEADINGS if sample.strip() else "it is empty; export it again")
    return layout


def _delimited(start: bytes, may_lack_headings: bool) -> Layout | None:
    sample = start.decode(errors="ignore")
    declared = re.match(r'"?sep=(.)', sample)
    layouts, bare = [], []
    # A cell may hold a whole vector of scenarios.
    csv.field_size_limit(max(csv.field_size_limit(), SAMPLE_BYTES))
    for delimiter in [declared[1]] if declared and declared[1] in DELIMITERS else DELIMITERS:
        reader = csv.reader(io.StringIO(sample, newline=""), delimiter=delimiter)
        try:
            rows = list(islice(reader, 3 * ROWS_SEARCHED))
        except csv.Error:
            continue
        if header := find_header([[], *rows[1:]] if declared else rows):
            layouts.append((delimiter, header, rows))
        elif may_lack_headings and (width := _even_width(rows, delimiter)):
            bare.append((delimiter, Header([""] * width, 0, 0, 1.0), rows))
    if bare and all(len(header.names) == 1 for _, header, _ in layouts):
        return bare[0]

    def merit(layout: Layout) -> tuple[bool, float, int]:
        width = len(layout[1].names)
        return width > 1, round(layout[1].fit, 1), width

    return max(layouts, key=merit, default=None)


def _even_width(rows: list[list[str]], delimiter: str) -> int | None:
    """The number of cells, if every row has the same and they are not one number's two halves."""
    rows = [row for row in rows if row]
    widths = {len(row) for row in rows}
    if len(widths) != 1 or widths == {1}:
        return None
    if all(re.fullmatch(r"[-+]?[\d.]+,\d+", delimiter.join(row)) for row in rows):
        return None
    return widths.pop()


def _cells(
    content: bytes, delimiter: str, header: Header, sample: list[list[str]], source: TableSource
) -> tuple[list[pa.Array], np.ndarray, list[str]]:
    """The columns as text, their row numbers, and notes on lines that are not rows."""
    used = len(header.names)
    widths = [len(row) for row in sample[header.data_from :] if len(row) >= used]
    width = max(set(widths), key=widths.count, default=used)
    odd: list[arrow_csv.InvalidRow] = []

    def set_aside(row: arrow_csv.InvalidRow) -> str:
        odd.append(row)
        return "skip"

    names = [str(position) for position in range(width)]
    try:
        table = arrow_csv.read_csv(
            pa.BufferReader(content if content.endswith(b"\n") else content + b"\n"),
            arrow_csv.ReadOptions(
                column_names=names,
                skip_rows_after_names=header.data_from,
                use_threads=False,
                block_size=max(1 << 20, 8 * max(sum(map(len, row)) for row in sample)),
            ),
            arrow_csv.ParseOptions(
                delimiter=delimiter,
                newlines_in_values=True,
                ignore_empty_lines=False,
                invalid_row_handler=set_aside,
            ),
            arrow_csv.ConvertOptions(column_types=dict.fromkeys(names, pa.string())),
        )
    except pa.ArrowInvalid as error:
        cause = str(error).splitlines()[0][:100]
        raise source.error(f"it cannot be split into rows ({cause}); check its quotes") from None
    numbers = np.arange(len(table) + len(odd)) + header.data_from + 1
    numbers = numbers[~np.isin(numbers, [row.number for row in odd])]
    columns = [column.combine_chunks() for column in table.columns]
    remarks = []
    if any(cell.strip() for cell in sample[header.row][used:]):
        remarks.append(f"left out a cell outside the table, in row {header.row + 1}")
    for position, extra in enumerate(columns[used:]):
        if (filled := np.flatnonzero(np.asarray(pc.utf8_length(extra)))).size:
            # Next to the table, it may be the end of a row that an unquoted separator has shifted.
            if position == 0:
                raise source.error(_ragged(numbers[filled[0]], width, used))
            remarks.append(f"left out cells outside the table, from row {numbers[filled[0]]}")
    for row in odd:
        if not row.text.strip(f'{delimiter} "\t'):
            continue
        is_remark = row.actual_columns == 1 and not re.match(r"\W*\d", row.text)
        if not (is_remark or row.text.startswith("#")):
            raise source.error(_ragged(row.number, row.actual_columns, used))
        remarks.append(f"left out row {row.number}: a remark, {row.text[:40]!r}")
    return columns[:used], numbers, remarks[:10]


def _ragged(row: int, cells: int, headings: int) -> str:
    remedy = "complete the row" if cells < headings else "quote values that hold the separator"
    return f"row {row} has {cells} cells under {headings} headings; {remedy}"
