"""Reports that are a few charts and tables: those of `tail` and `study`."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from tailcheck.reports.files import write_text
from tailcheck.reports.pages import render


@dataclass(frozen=True)
class Chart:
    """A chart has its titles, and Plotly's `traces` and `layout`."""

    title: str
    caption: str
    x_title: str
    y_title: str
    traces: list[dict[str, Any]]
    layout: dict[str, Any] = field(default_factory=dict)


@dataclass(frozen=True)
class Cell:
    """A table's cell may have a `grade`: a light, or the papers' grade of a size or power."""

    text: str
    grade: str | None = None
    aside: str = ""


@dataclass(frozen=True)
class Table:
    """A table has a title, a caption and rows of cells under its headings."""

    title: str
    caption: str
    headings: Sequence[str]
    rows: Sequence[Sequence[Cell]]


def write_figures(
    path: Path, title: str, notes: Sequence[str], charts: Sequence[Chart], tables: Sequence[Table]
) -> None:
    write_text(path, render("figures.html", title=title, notes=notes, charts=charts, tables=tables))
