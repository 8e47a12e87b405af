"""The returns' sheets, from the records and the views `zones` and `exceptions`."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence

import pyarrow as pa
import pyarrow.compute as pc

from tailcheck.records import Record, Row
from tailcheck.records.series import values_on
from tailcheck.rules.returns import RETURNS, Filing

FIGURES = ["exceptions", "exceptions_hypothetical", "multiplier", "stressed_multiplier"]
Records = Callable[[list[str]], Sequence[Record]]


def return_sheets(zones: pa.Table, exceptions: pa.Table, records: Records) -> dict[str, pa.Table]:
    """Those that have rows. `records` gives the models of the books named."""
    rows: dict[str, list[Row]] = defaultdict(list)
    for regime, filing in _filings(zones, exceptions, records):
        whose = {"book": filing.record.book, "model": filing.record.model}
        for sheet, (wanted, rows_of) in RETURNS.items():
            if wanted == regime:
                rows[sheet] += [whose | row for row in rows_of(filing)]
    return {
        sheet: pa.table({k: pa.array([row[k] for row in own], from_pandas=True) for k in own[0]})
        for sheet in RETURNS
        if (own := rows[sheet])
    }


def _filings(
    zones: pa.Table, exceptions: pa.Table, records: Records
) -> Iterator[tuple[str, Filing]]:
    """Only a dated model with a multiplier files: no desk below the top of a tree does."""
    regimes = pc.field("regime").isin([regime for regime, _ in RETURNS.values()])
    zones = zones.filter(regimes & pc.field("date").is_valid())
    books = pc.unique(zones.filter(pc.field("multiplier").is_valid())["book"]).to_pylist()
    if not books:
        return
    of_books = pc.field("book").isin(books)
    by_model = {(record.book, record.model): record for record in records(books)}
    listed = defaultdict(list)
    for row in exceptions.filter(of_books & (pc.field("level") == 0.99)).to_pylist():
        listed[row["book"], row["model"]].append(row)
    keys = ["book", "model", "regime"]
    frame = zones.filter(of_books).select([*keys, "date", *FIGURES]).to_pandas(date_as_object=False)
    # Rows that an earlier release stored have one multiplier for both.
    frame["stressed_multiplier"] = frame["stressed_multiplier"].fillna(frame["multiplier"])
    for (book, model, regime), own in frame.groupby(keys, sort=False):
        record, dates = by_model[book, model], own["date"].to_numpy("datetime64[D]")
        if "var_99" in record.columns and own["multiplier"].notna().any():
            # The days of `zones` are the business days, with or without a row.
            columns = {k: values_on(dates, record.dates, v) for k, v in record.columns.items()}
            figures = {name: own[name].to_numpy(float) for name in FIGURES}
            yield regime, Filing(Record(book, model, dates, columns), figures, listed[book, model])
