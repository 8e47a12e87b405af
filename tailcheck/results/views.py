"""What `Results` needs from the place that holds its views."""

from collections.abc import Sequence
from pathlib import Path
from typing import Protocol

import pyarrow as pa

from tailcheck.assessment.book_results import BookResults
from tailcheck.assessment.standings import Standing
from tailcheck.records import Finding, Record
from tailcheck.reports.content import Context


class Views(Protocol):
    """`block` is the one whose verdict leads, and `names` are those of the views."""

    block: str
    names: Sequence[str]

    def table(self, name: str) -> pa.Table:
        """A view's rows."""

    def query(self, sql: str) -> pa.Table:
        """The result of one read-only statement on the views."""

    def records(self, book: str) -> list[Record]:
        """A book's models, or none if there is no such book."""

    def books(self) -> list[BookResults]:
        """As much of each book as a report shows."""

    def standings(self) -> list[Standing]:
        """Where each model stands today."""

    def findings(self) -> Sequence[Finding]:
        """The problems in the data."""

    def context(self) -> Context:
        """What a report says beside the books: provenance, and how the inputs were read."""

    def pack(self) -> dict[str, pa.Table]:
        """The sheets of the workbook for a quarterly return."""

    def inputs(self) -> Sequence[Path]:
        """The user's own files, which no output may replace."""
