"""A report that has been written, and what it says at the top."""

from dataclasses import dataclass, field
from pathlib import Path

from tailcheck.assessment.standings import Standing
from tailcheck.records import Row


@dataclass(frozen=True)
class Published:
    """A published report has the path of its first page, and the results that lead it."""

    path: Path | None = None
    standings: list[Standing] = field(default_factory=list)
    bank_wide: list[Row] = field(default_factory=list)
