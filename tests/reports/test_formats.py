import csv
import io
from datetime import date

import openpyxl
import pyarrow as pa
from hypothesis import given
from hypothesis import strategies as st

from tailcheck.records.arrow_rows import arrow_rows
from tailcheck.reports.arrow_formats import write_arrow_csv
from tailcheck.reports.formats import write_csv
from tailcheck.reports.workbook import write_workbook

SCHEMA = pa.schema(
    {"a": pa.string(), "b": pa.float64(), "c": pa.int32(), "d": pa.date32(), "e": pa.bool_()}
)
CELLS = (
    st.text('=-+@\t\n", aé'),
    st.floats(allow_nan=False),
    st.integers(-9, 9),
    st.dates(date(1900, 1, 1)),
    st.booleans(),
)


@given(st.lists(st.tuples(*(st.none() | cell for cell in CELLS))))
def test_the_fast_writer_agrees_with_the_plain_one(rows):
    table = pa.Table.from_pylist([dict(zip("abcde", row, strict=True)) for row in rows], SCHEMA)
    fast, plain = io.StringIO(), io.StringIO()
    write_arrow_csv(fast, table)
    write_csv(plain, table.column_names, rows)

    def parsed(stream):
        _, *body = csv.reader(io.StringIO(stream.getvalue()))
        return [(a, b and float(b), *rest) for a, b, *rest in body]

    assert parsed(fast) == parsed(plain) and list(arrow_rows(table)) == rows


def test_a_text_too_long_for_a_cell_is_cut_and_keeps_its_row(tmp_path):
    write_workbook(tmp_path / "a.xlsx", {"rows": pa.table({"note": ["x" * 40_000], "n": [7]})})
    _, (note, count) = openpyxl.load_workbook(tmp_path / "a.xlsx").active.values
    assert (len(note), note[-5:], count) == (32_767, "[cut]", 7)
