"""Tell a text file of vectors that was read while half written."""

from dataclasses import replace

import pandas as pd

from tailcheck.sources.parts.files import Part
from tailcheck.sources.parts.truncation import cut_off, ends_in_newline
from tailcheck.sources.tables.raw import RawTable, TableOptions
from tailcheck.sources.vectors.layout import VectorLayout
from tailcheck.sources.vectors.shapes import split_cells


def require_uncut(
    raw: RawTable, layout: VectorLayout, index: pd.DataFrame, options: TableOptions
) -> None:
    """`index` has a row for each vector. One that lost its end would still give a VaR."""
    part = Part(raw.source.path, raw.source.read_bytes())
    if ends_in_newline(part) is not False or len(raw.names) - 1 not in layout.figures:
        return
    index = index.sort_values("row")
    last, others = index.iloc[-1], index.iloc[:-1].query("length > 0")
    own = others[others["desk"] == last["desk"]]
    usual = (own if len(own) else others)["length"].min()
    if layout.scenario is None and len(layout.figures) == 1:
        [numbers] = split_cells(raw.columns[-1][-50:])[-1:].to_pylist()
        lines = ["number\tpnl", *(f"1\t{number.strip()}" for number in numbers or ())]
        part = replace(part, content="\n".join(lines).encode())
        options = TableOptions(decimal=options.decimal)
    if last["length"] < usual or cut_off(part, options, None):
        raise raw.source.error(
            f"row {raw.rows[-1]}: the vector of {last['desk']!r} on {last['date'].date()} seems "
            "cut off, as the file stops short there without a newline; export it whole, or end "
            "its last line"
        )
