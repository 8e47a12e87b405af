"""A report that has been written, and what it says at the top."""

from dataclasses import dataclass, field
from pathlib import Path

from tailcheck.reports.content import Row
from tailcheck.reports.standings import Standing


@dataclass(frozen=True)
class Published:
    path: Path | None = None
    standings: list[Standing] = field(default_factory=list)
    bank_wide: list[Row] = field(default_factory=list)
