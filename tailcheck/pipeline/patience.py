"""How long a project's commands wait for another process."""

from tailcheck.reports.terminal import notice
from tailcheck.settings.project import Project
from tailcheck.storage.locks import Patience


def patience_of(project: Project) -> Patience:
    return Patience(project.wait_seconds, notice)
