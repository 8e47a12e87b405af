"""What the terminal says of the next forecasts of one series or many."""

from collections.abc import Mapping, Sequence

from tailcheck.records import Row
from tailcheck.records.lights import severity
from tailcheck.reports.screen import DETAIL, USEFUL, Part, bullets, notes, paragraph, warnings
from tailcheck.reports.terminal import summary_table


def forecast_parts(
    rows: Sequence[Row], accounts: Mapping[str, str], doubts: Sequence[str], with_books: bool
) -> list[Part]:
    """`accounts` say how each series was read, by the words that name it."""
    readings = [about + account for about, account in accounts.items()]
    if with_books:
        rows = sorted(rows, key=lambda row: (row["status"] == "ok", -severity(row["verdict"])))
    remarks = []
    for row in rows:
        book = f"{row['book']}, " if with_books else ""
        remarks.append(f"{book}{row['model']}, on {row['n']:,} forecasts: {row['note']}.")
    return [
        notes(readings, "note", DETAIL, least=1),
        warnings(doubts),
        Part(lambda count: _table(rows, count, with_books), len(rows), "forecast"),
        bullets("Verdicts:", remarks, "note", DETAIL if with_books else USEFUL),
    ]


def _table(rows: Sequence[Row], count: int, with_books: bool) -> list[str]:
    """What several series have in common is said once, above them."""
    if not count:
        return []
    names = [name for name in rows[0] if name not in ("n", "note")]
    common = []
    if with_books:
        common = [n for n in ("model", "as_of", "status") if len({row[n] for row in rows}) == 1]
    else:
        names.remove("book")
    columns = {name: [row[name] for row in rows[:count]] for name in names if name not in common}
    table = summary_table(columns, keys=len(columns.keys() & {"book", "model"}))
    shared = ", ".join(f"{name.replace('_', ' ')} {rows[0][name]}" for name in common)
    return [*paragraph(f"Every series: {shared}."), *table] if common else table
