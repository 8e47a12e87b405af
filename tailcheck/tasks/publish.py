"""Publish the report, and leave the run's summary with Prefect."""

import re
from pathlib import Path

from prefect import task
from prefect.artifacts import create_markdown_artifact
from prefect.cache_policies import NO_CACHE

from tailcheck.config import Config
from tailcheck.publishing import publish
from tailcheck.reports.summary import Standing, headline
from tailcheck.storage import runs
from tailcheck.storage.database import writing
from tailcheck.tasks.store import Receipt

MOST_LINES = 50


@task(name="publish report", cache_policy=NO_CACHE)
def publish_report(config: Config) -> tuple[Path, list[Standing]]:
    return publish(config.project)


@task(name="record failures", cache_policy=NO_CACHE)
def record_failures(config: Config, receipt: Receipt) -> None:
    """For a step that fails after the results are stored."""
    with writing(config.project.database) as connection:
        runs.end_run(connection, receipt.run_id, receipt.failures)


@task(name="summarise", cache_policy=NO_CACHE)
def leave_summary(receipt: Receipt, standings: list[Standing]) -> None:
    problems = [f"Failed: {failure}" for failure in receipt.failures]
    problems += [f"{s.book}, {s.model}: {s.sentence}" for s in standings if s.sentence]
    lines = [
        "# tailcheck",
        headline(standings),
        *map(_as_text, receipt.lines()),
        "\n".join(f"- {_as_text(problem)}" for problem in problems[:MOST_LINES]),
    ]
    create_markdown_artifact("\n\n".join(lines), key="tailcheck-summary")


def _as_text(text: str) -> str:
    return re.sub(r"([\\`*_\[\]<>#|&])", r"\\\1", " ".join(text.split()))
