"""Fit a command's summary on one screen, the gravest first."""

import sys
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from math import ceil

from rich.cells import cell_len
from typer import echo

from tailcheck.reports.columns import printable, uncoloured, wrapped
from tailcheck.reports.terminal import SUMMARY_WIDTH
from tailcheck.reports.wording import counted

HEIGHT = 45
# Further warnings lengthen the output, so that they cannot crowd out the results.
ROOM_FOR_WARNINGS = 12
# The round in which a part begins to get lines.
URGENT, USEFUL, DETAIL = 0, 3, 12


@dataclass(frozen=True)
class Part:
    """A part of a summary has `count` items, and `draw(n)` gives the lines of the gravest n.

    The first `least` are always shown, and the others are counted as `noun` if they are not.
    A note goes to standard error.
    """

    draw: Callable[[int], list[str]]
    count: int = 0
    noun: str = ""
    rank: int = URGENT
    least: int = 0
    is_note: bool = False
    is_warning: bool = False


def paragraph(text: str, indent: str = "") -> list[str]:
    """`indent` starts each further line."""
    first, *rest = wrapped(printable(text), SUMMARY_WIDTH - len(indent))
    return [first, *(indent + line for line in rest)]


def fixed(*lines: str, is_note: bool = False) -> Part:
    """Lines that are always shown, as they are: a path must stay in one piece to be copied."""
    return Part(lambda _: list(map(printable, lines)), is_note=is_note)


def bullets(title: str, items: Sequence[str], noun: str, rank: int = URGENT) -> Part:
    def draw(count: int) -> list[str]:
        lines = [line for item in items[:count] for line in paragraph(f"- {item}", "  ")]
        return ["", *paragraph(title), *lines] if count else []

    return Part(draw, len(items), noun, rank)


def notes(items: Sequence[str], noun: str, rank: int = URGENT, least: int = 0) -> Part:
    def draw(count: int) -> list[str]:
        return [line for item in items[:count] for line in paragraph(item, "  ")]

    return Part(draw, len(items), noun, rank, min(least, len(items)), is_note=True)


def warnings(items: Sequence[str]) -> Part:
    """They are never cut. One that has a query to copy is not even wrapped."""
    lines = []
    for item in items:
        lines += [printable(item)] if "--query" in item else paragraph(item, "  ")
    return Part(lambda _: lines, is_note=True, is_warning=True)


def show(parts: Sequence[Part], verbose: bool, height: int = HEIGHT) -> None:
    """`height` is less if the command has already printed something."""
    for part, lines in fitted(parts, verbose, "--verbose gives the rest.", height):
        if lines:
            echo("\n".join(lines), file=sys.stderr if part.is_note else sys.stdout)


def fitted(
    parts: Sequence[Part], verbose: bool, remedy: str, height: int = HEIGHT
) -> list[tuple[Part, list[str]]]:
    """Each part with its lines, and last a count of what is left out, with the `remedy`."""
    if verbose:
        return [(part, part.draw(part.count)) for part in parts]
    counts = _shares(parts, remedy, height)
    drawn = [(part, part.draw(count)) for part, count in zip(parts, counts, strict=True)]
    return [*drawn, (fixed(), _left_out(parts, counts, remedy))]


def _shares(parts: Sequence[Part], remedy: str, height: int) -> list[int]:
    """In each round every part whose rank has come takes one more item, if that still fits."""
    counts = [part.least for part in parts]
    heights = [_height(part.draw(part.least)) for part in parts]
    warned = sum(own for part, own in zip(parts, heights, strict=True) if part.is_warning)
    height += max(0, warned - ROOM_FOR_WARNINGS)
    for turn in range(DETAIL + HEIGHT):
        for index, part in enumerate(parts):
            if turn < part.rank or counts[index] == part.count:
                continue
            more = [*counts[:index], counts[index] + 1, *counts[index + 1 :]]
            own = _height(part.draw(more[index]))
            if sum(heights) - heights[index] + own + len(_left_out(parts, more, remedy)) <= height:
                counts, heights[index] = more, own
    return counts


def _height(lines: Sequence[str]) -> int:
    """A terminal folds a line that is too long."""
    return sum(max(1, ceil(cell_len(uncoloured(line)) / SUMMARY_WIDTH)) for line in lines)


def _left_out(parts: Sequence[Part], counts: Sequence[int], remedy: str) -> list[str]:
    hidden: dict[str, int] = {}
    for part, count in zip(parts, counts, strict=True):
        if count < part.count:
            hidden[part.noun] = hidden.get(part.noun, 0) + part.count - count
    if not hidden:
        return []
    what = ", ".join(counted(count, noun) for noun, count in hidden.items())
    return paragraph(f"Not shown: {what}. {remedy}")
