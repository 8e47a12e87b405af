"""Tables on standard output; messages and progress on standard error."""

import re
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from rich import box
from rich.console import Console
from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeElapsedColumn
from rich.table import Table
from rich.text import Text

from tailcheck.reports.formats import Rows, write_csv, write_json

STYLES = {"green": "green", "amber": "dark_orange", "red": "bold red"}
# Rich lays out about 2,000 rows a second.
MOST_TABLE_ROWS = 2_000


def printable(text: str) -> str:
    """Users' text must not steer the terminal."""
    return re.sub(r"[\x00-\x08\x0a-\x1f\x7f-\x9f]", " ", text)


def notice(text: str) -> None:
    print(printable(text), file=sys.stderr, flush=True)


def say(text: str) -> None:
    print(printable(text), flush=True)


@contextmanager
def progress(label: str, total: int) -> Iterator[Callable[[int], None]]:
    console = Console(stderr=True)
    columns = (
        TextColumn(label, markup=False),
        BarColumn(),
        TaskProgressColumn(),
        TimeElapsedColumn(),
    )
    with Progress(
        *columns,
        console=console,
        transient=True,
        redirect_stdout=False,
        disable=not console.is_terminal,
    ) as bar:
        task = bar.add_task(label, total=total)
        yield lambda count: bar.advance(task, count)


def show_rows(names: Sequence[str], rows: Rows, form: str = "table") -> None:
    if form == "table":
        _show_table(names, list(rows))
    else:
        {"csv": write_csv, "json": write_json}[form](sys.stdout, names, rows)


def _show_table(names: Sequence[str], rows: list[Sequence[Any]]) -> None:
    shown = rows[:MOST_TABLE_ROWS]
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False, collapse_padding=True)
    cells = [[_cell(value) for value in row] for row in shown]
    needed = 0
    for column, name in enumerate(names):
        is_number = any(isinstance(row[column], int | float) for row in shown)
        widest = max(len(name), *(len(row[column]) for row in cells), 0)
        is_prose = widest > 30 and not is_number
        needed += (30 if is_prose else widest) + 2
        justify: Any = "right" if is_number else "left"
        table.add_column(
            Text(printable(name)), justify=justify, no_wrap=not is_prose, overflow="fold"
        )
    for row in cells:
        table.add_row(*row)
    console = Console()
    # A number cut short to fit the window would still look like a number.
    console.width = max(console.width if console.is_terminal else 200, needed)
    console.print(table)
    if len(rows) > len(shown):
        notice(f"{len(rows) - len(shown):,} more rows are not shown; --format csv gives them all.")


def _cell(value: Any) -> Text:
    if isinstance(value, float):
        return Text(f"{value:.0f}" if 1e5 <= abs(value) < 1e15 else f"{value:.6g}")
    text = printable("" if value is None else str(value))
    return Text(text, STYLES.get(text.partition(" ")[0], ""))
