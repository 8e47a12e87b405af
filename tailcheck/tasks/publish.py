"""Publish the report, and leave the run's summary with Prefect."""

import re

from prefect.artifacts import create_markdown_artifact

from tailcheck.assessment.standings import Standing
from tailcheck.reports.published import Published
from tailcheck.reports.summary import headline
from tailcheck.reports.warnings import warning_sentences
from tailcheck.settings.project import Project
from tailcheck.stages.lock_timeout import lock_timeout_of
from tailcheck.stages.publishing import publish
from tailcheck.stages.run_summary import RunSummary
from tailcheck.storage import runs
from tailcheck.storage.database import writing
from tailcheck.tasks.stage import stage

MOST_LINES = 50


@stage("publish report")
def publish_report(project: Project) -> Published:
    return publish(project)


@stage("record failures")
def record_failures(project: Project, summary: RunSummary) -> None:
    """For a step that fails after the results are stored."""
    with writing(project.database, lock_timeout_of(project), keep_previous=False) as connection:
        runs.end_run(connection, summary.run_id, summary.failures)


@stage("summarise")
def leave_summary(summary: RunSummary, standings: list[Standing]) -> None:
    problems = [f"Failed: {failure}" for failure in summary.failures]
    problems += [f"{s.book}, {s.model}: {warning_sentences(s)}" for s in standings if s.has_warning]
    lines = [
        "# tailcheck",
        headline(standings),
        *map(_as_text, summary.lines()),
        "\n".join(f"- {_as_text(problem)}" for problem in problems[:MOST_LINES]),
    ]
    create_markdown_artifact("\n\n".join(lines), key="tailcheck-summary")


def _as_text(text: str) -> str:
    return re.sub(r"([\\`*_\[\]<>#|&])", r"\\\1", " ".join(text.split()))
