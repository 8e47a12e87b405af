"""Options that several commands share."""

from collections.abc import Sequence
from datetime import date
from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any

from typer import Option

from tailcheck.errors import InputError

DEFAULT_CONFIG = Path("tailcheck.toml")


class Form(StrEnum):
    table = "table"
    csv = "csv"
    json = "json"


class Held(StrEnum):
    closes = "closes"
    returns = "returns"
    log_returns = "log-returns"
    losses = "losses"
    pnl = "pnl"


def text(flag: str, metavar: str, help: str) -> Any:
    return Option(flag, metavar=metavar, help=help, show_default=False)


ConfigFile = Annotated[Path, Option("--config", metavar="PATH", help="The project's config.")]
Format = Annotated[Form, Option("--format", help="How rows are printed.")]
Verbose = Annotated[bool, Option("--verbose", help="Print the whole summary, not one screen.")]
Report = Annotated[Path | None, text("--report", "OUT.html", "Also write an HTML report.")]
Seed = Annotated[int | None, text("--seed", "N", "Seed of the simulations (default 0).")]
DateColumn = Annotated[str | None, text("--date", "COLUMN", "The column of dates.")]
DateOrder = Annotated[str | None, text("--date-order", "dmy|mdy|ymd", "How to read 01/02/03.")]
Decimal = Annotated[str | None, text("--decimal", "point|comma", "The decimal mark.")]
Encoding = Annotated[str | None, text("--encoding", "NAME", "The text's encoding, such as cp1250.")]
Sheet = Annotated[str | None, text("--sheet", "NAME", "The sheet of a workbook.")]
Query = Annotated[
    str | None,
    text("--query", "SQL", "DuckDB SQL on the file's table, source, to reshape it first."),
]
ValueColumn = Annotated[str | None, text("--column", "COLUMN", "The column of values.")]
Values = Annotated[
    Held | None, Option(help="What the column holds; by default from its heading and values.")
]
Unit = Annotated[str | None, text("--unit", "fraction|percent", "The unit of returns.")]


def day(given: str | None, flag: str) -> date | None:
    try:
        return None if given is None else date.fromisoformat(given)
    except ValueError:
        raise InputError(f"{flag}: {given!r} is not a date; write it as in 2024-01-31") from None


def listed(given: Sequence[str] | None) -> list[str] | None:
    """A flag may be repeated, or hold several values between commas."""
    return [part.strip() for value in given for part in value.split(",")] if given else None


def stated(**values: Any) -> dict[str, Any]:
    return {name: value for name, value in values.items() if value is not None and value != []}
