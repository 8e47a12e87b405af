"""What a report says apart from its books."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import date
from functools import cached_property
from typing import Any

from jinja2.utils import htmlsafe_json_dumps
from markupsafe import Markup

from tailcheck.assessment.changes import Change
from tailcheck.backtests.monitoring import Monitor
from tailcheck.backtests.settings import BacktestSettings
from tailcheck.records import Finding, Row
from tailcheck.reports.kernel_curves import kernel_curves


@dataclass(frozen=True)
class Context:
    """A report's title, provenance, findings and settings are the same on all its pages.

    `block` is the one whose verdict leads. `changes` is None if no run came before.
    """

    title: str
    block: str
    provenance: list[tuple[str, str]]
    findings: Sequence[Finding]
    readings: list[str]
    bank_wide: Sequence[Row] = ()
    changes: list[Change] | None = None
    monitor: Monitor = field(default_factory=Monitor)
    settings: BacktestSettings = field(default_factory=BacktestSettings)

    @cached_property
    def kernels(self) -> dict[str, Any] | None:
        return kernel_curves(self.settings)

    @cached_property
    def kernels_json(self) -> Markup:
        """Written once, since every book's page holds it."""
        return htmlsafe_json_dumps(self.kernels, separators=(",", ":"), allow_nan=False)

    @property
    def problems(self) -> list[Finding]:
        """The gravest kinds first, and within them the undated and then the latest."""

        def place(finding: Finding) -> tuple[bool, bool, int, str]:
            age = (date.max - (finding.date or date.max)).days
            minor = finding.kind not in ("stale", "jump", "removed")
            return finding.kind not in ("failed", "held"), minor, age, finding.subject

        return sorted(self.findings, key=place)
