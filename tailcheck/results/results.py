"""The object that `tailcheck.check` and `tailcheck.open_project` return.

results = tailcheck.check("desks.csv", calendar="XNYS")
results.verdicts
results.zones.query("zone != 'green'")
results.to_html("desks.html")
"""

from collections.abc import Iterable, Sequence
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd
import pyarrow as pa

from tailcheck.backtests.registry import VERDICT
from tailcheck.errors import InputError, suggest
from tailcheck.numerics.waiting import doing
from tailcheck.reports.columns import uncoloured
from tailcheck.reports.export import export, require_exportable
from tailcheck.reports.files import require_apart
from tailcheck.reports.lights import summary_parts
from tailcheck.reports.screen import fitted, notes, warnings
from tailcheck.results.filled_registers import require_no_loss, sealed
from tailcheck.results.views import Views

if TYPE_CHECKING:
    from plotly.graph_objects import Figure

VERDICT_COLUMNS = [
    "book", "model", "block", "n", "light", "p_finite", "p_adjusted", "faults", "note",
]  # fmt: skip


class Results:
    """The backtests of a checked file or of a project.

    Each SQL view is an attribute that gives a DataFrame: `backtests`, `zones`, `exceptions`,
    `forecasts`, `next_forecasts` and the others that `dir(results)` lists. A view is computed or
    loaded when it is first asked for, and then kept. Printing the object gives the summary that
    the command line prints.

    Get one from `tailcheck.check` or `tailcheck.open_project`.
    """

    def __init__(self, views: Views) -> None:
        self._views = views
        self._frames: dict[str, pd.DataFrame] = {}

    def __getattr__(self, name: str) -> pd.DataFrame:
        if name.startswith("_"):
            raise AttributeError(name)
        if name not in self._views.names:
            known = [own for own in dir(self) if not own.startswith("_")]
            raise AttributeError(f"these results have no {name!r}; {suggest(name, known)}")
        if name not in self._frames:
            self._frames[name] = as_frame(self._views.table(name))
        # What the caller does to the frame must not reach the next caller.
        return self._frames[name].copy(deep=False)

    def __dir__(self) -> Iterable[str]:
        return [*super().__dir__(), *self._views.names]

    @property
    def verdicts(self) -> pd.DataFrame:
        """The leading verdict of each book and model, with its light, p-values and faults.

        It rests on the whole of a checked file, and on a project's last 1,000 days.
        """
        rows = self.backtests
        leading = (rows["test"] == VERDICT) & (rows["block"] == self._views.block)
        return rows.loc[leading, VERDICT_COLUMNS].reset_index(drop=True)

    @property
    def warnings(self) -> list[str]:
        """Each problem in the data as a sentence. The view `data_checks` has them as rows."""
        return [f"{found.subject}: {found.detail}" for found in self._views.findings()]

    def sql(self, query: str) -> pd.DataFrame:
        """Run one read-only DuckDB statement on the views, and return its rows."""
        return as_frame(self._views.query(query))

    def plot(self, book: str | None = None) -> "Figure":
        """Return a Plotly figure of a book's losses, each model's VaR, and the exceptions.

        `book` may be left out if there is only one.
        """
        from tailcheck.reports.book_figure import book_figure

        records = [] if book is None else self._views.records(book)
        if not records:
            books = list(self.forecasts["book"].unique())
            if book is not None:
                raise InputError(f"plot: there is no book {book!r}; {suggest(str(book), books)}")
            if len(books) != 1:
                raise InputError(f"plot: name a book; {suggest('', books)}")
            records = self._views.records(books[0])
        return book_figure(records)

    def to_html(self, path: str | PathLike[str]) -> Path:
        """Write the report as one offline file, and return its path.

        The pages of books that do not fit in 8 MB go into a folder beside it.
        """
        write_report(self._views, Path(path))
        return Path(path)

    def to_excel(self, path: str | PathLike[str]) -> Path:
        """Write the quarterly pack as an .xlsx workbook, and return its path.

        It has every test, the zones, the exceptions, each desk's status, the figures for the
        supervisors' returns, and a sheet `about` with the inputs and settings.
        """
        if Path(path).suffix.lower() != ".xlsx":
            raise InputError(f"{path}: a workbook's name ends in .xlsx; give such a name")
        write_views(self._views, Path(path))
        return Path(path)

    def __repr__(self) -> str:
        views = self._views
        doubts: list[str] = []
        problems: list[str] = []
        for found in views.findings():
            own = doubts if found.kind == "reading" else problems
            own.append(f"Warning: {found.subject}: {found.detail}.")
        parts = [
            *summary_parts(views.standings(), views.table("bank_wide").to_pylist(), views.block),
            warnings(doubts),
            notes(problems, "data problem"),
        ]
        drawn = fitted(parts, False, "The views and .to_html() have the rest.")
        return uncoloured("\n".join(line for _, lines in drawn for line in lines))

    def _repr_html_(self) -> str:
        from tailcheck.reports.pages import notebook_summary

        return notebook_summary(self._views.standings(), _first(self.warnings))


def _first(lines: list[str], most: int = 10) -> list[str]:
    if len(lines) <= most:
        return lines
    return [*lines[:most], f"{len(lines) - most:,} more are in .warnings"]


def as_frame(rows: pa.Table) -> pd.DataFrame:
    """With 64-bit integers, and days as datetimes."""
    wider = {}
    for field in rows.schema:
        if pa.types.is_integer(field.type):
            wider[field.name] = pa.int64()
        elif pa.types.is_date(field.type):
            wider[field.name] = pa.timestamp("s")
    schema = pa.schema((field.name, wider.get(field.name, field.type)) for field in rows.schema)
    return rows.cast(schema).to_pandas()


@doing("Writing the report")
def write_report(views: Views, path: Path) -> Path | None:
    """Returns the folder of further pages, if one is needed."""
    from tailcheck.reports.single_file import write_single_file

    require_apart(views.inputs(), path)
    require_no_loss(path, {})
    return write_single_file(path, views.context(), views.books(), views.standings())


@doing("Writing the export")
def write_views(views: Views, path: Path, names: Sequence[str] = ()) -> list[str]:
    """With no names, a workbook gets the pack and any other file `backtests`. Returns the names."""
    require_exportable(path, len(names))
    require_apart(views.inputs(), path)
    if not names and path.suffix.lower() == ".xlsx":
        tables = sealed(views.pack())
    else:
        tables = {name: views.table(name) for name in names or ["backtests"]}
    require_no_loss(path, tables)
    export(path, tables)
    return list(tables)
