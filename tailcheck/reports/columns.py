"""Lay out a table as text. Rich's own tables take a tenth of a small `check`."""

import re
import sys
from collections.abc import Iterator, Sequence
from itertools import zip_longest
from typing import Any

from rich.cells import cell_len, chop_cells
from typer import style

COLOURS: dict[str, str | int] = {"green": "green", "amber": 208, "red": "red"}
GAP, NARROWEST_PROSE = "  ", 16


def printable(text: str) -> str:
    """Users' text must not steer the terminal."""
    return re.sub(r"[\x00-\x08\x0a-\x1f\x7f-\x9f]", " ", text)


def uncoloured(text: str) -> str:
    return re.sub(r"\x1b\[[\d;]*m", "", text)


def wrapped(text: str, width: int) -> list[str]:
    if cell_len(text) <= width:
        return [text]
    lines: list[str] = []
    for word in (part for whole in text.split(" ") for part in chop_cells(whole, width)):
        if lines and cell_len(f"{lines[-1]} {word}") <= width:
            lines[-1] += f" {word}"
        else:
            lines.append(word)
    return lines or [""]


def narrowest(names: Sequence[str], rows: Sequence[Sequence[Any]]) -> int:
    """The width of the table with its long texts wrapped as far as they go."""
    return max(map(cell_len, laid_out(names, rows, 0, "-", coloured=False)))


def widest(names: Sequence[str], rows: Sequence[Sequence[Any]]) -> int:
    """The width of the table with nothing wrapped."""
    return max(map(cell_len, laid_out(names, rows, sys.maxsize, "-", coloured=False)))


def laid_out(
    names: Sequence[str], rows: Sequence[Sequence[Any]], width: int, rule: str, coloured: bool
) -> Iterator[str]:
    """Long text wraps to fit `width`. A number never does: a part of it would look like one."""
    cells = [[_text(value) for value in row] for row in (names, *rows)]
    is_number = [any(isinstance(r[c], int | float) for r in rows) for c in range(len(names))]
    widths = [max(cell_len(row[c]) for row in cells) for c in range(len(names))]
    prose = [c for c, own in enumerate(widths) if own > NARROWEST_PROSE and not is_number[c]]
    for _ in range(sum(widths) + len(GAP) * (len(widths) - 1) - width):
        widest = max(prose, key=widths.__getitem__, default=None)
        if widest is None or widths[widest] <= (NARROWEST_PROSE if width <= 80 else 40):
            break
        widths[widest] -= 1

    def padded(text: str, column: int) -> str:
        space = " " * (widths[column] - cell_len(text))
        if coloured and (colour := COLOURS.get(text.partition(" ")[0])):
            text = style(text, fg=colour, bold=colour == "red")
        return space + text if is_number[column] else text + space

    for number, row in enumerate(cells):
        for line in zip_longest(*map(wrapped, row, widths), fillvalue=""):
            yield GAP.join(map(padded, line, range(len(widths)))).rstrip()
        if number == 0:
            yield rule * (sum(widths) + len(GAP) * (len(widths) - 1))


def _text(value: Any) -> str:
    if isinstance(value, float):
        return f"{value:.0f}" if 1e5 <= abs(value) < 1e15 else f"{value:.6g}"
    return printable("" if value is None else str(value)).replace("\t", " ")
