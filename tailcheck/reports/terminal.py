"""Tables on standard output; messages and progress on standard error."""

import os
import shutil
import sys
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

from typer import echo

from tailcheck.reports.columns import laid_out, narrowest, printable, wrapped
from tailcheck.reports.formats import Rows, write_csv, write_json

MOST_TABLE_ROWS = 2_000
SUMMARY_WIDTH, PIPED_WIDTH = 80, 200


def notice(text: str) -> None:
    print(printable(text), file=sys.stderr, flush=True)


def say(text: str) -> None:
    print(printable(text), flush=True)


def say_wrapped(text: str, indent: str = "") -> None:
    """Within the summary's width; `indent` starts each further line."""
    first, *rest = wrapped(printable(text), SUMMARY_WIDTH - len(indent))
    print("\n".join([first, *(indent + line for line in rest)]), flush=True)


@contextmanager
def progress(label: str, total: int) -> Iterator[Callable[[int], None]]:
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeElapsedColumn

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
    width = shutil.get_terminal_size().columns if sys.stdout.isatty() else PIPED_WIDTH
    show_table(names, rows[:MOST_TABLE_ROWS], width)
    tell_of_hidden_rows(len(rows))


def tell_of_hidden_rows(count: int) -> None:
    if (more := count - MOST_TABLE_ROWS) > 0:
        notice(f"{more:,} more rows are not shown; --format csv gives them all.")


def show_table(
    names: Sequence[str], rows: Sequence[Sequence[Any]], width: int = SUMMARY_WIDTH
) -> None:
    echo("\n".join(table_lines(names, rows, width)))


def table_lines(
    names: Sequence[str], rows: Sequence[Sequence[Any]], width: int = SUMMARY_WIDTH
) -> list[str]:
    is_plain = bool(os.environ.get("NO_COLOR")) or not sys.stdout.isatty()
    rule = "─" if (sys.stdout.encoding or "utf-8").lower().startswith("utf") else "-"
    return list(laid_out(names, rows, width, rule, not is_plain))


def summary_table(columns: Mapping[str, Sequence[Any]], keys: int = 1) -> list[str]:
    """A table too wide for a summary goes on below, where its first `keys` columns repeat."""

    def rows_of(names: Sequence[str]) -> list[tuple[Any, ...]]:
        return list(zip(*(columns[name] for name in names), strict=True))

    leading = list(columns)[:keys]
    blocks = [leading]
    for name in list(columns)[keys:]:
        wider = [*blocks[-1], name]
        if narrowest(wider, rows_of(wider)) <= SUMMARY_WIDTH:
            blocks[-1] = wider
        else:
            blocks.append([*leading, name])
    lines = []
    for names in blocks:
        heading, _rule, *body = table_lines(names, rows_of(names))
        lines += ["", heading, *body]
    return lines[1:]
