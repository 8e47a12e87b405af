"""How long a project's commands wait for another process."""

from tailcheck.reports.terminal import notice
from tailcheck.settings.project import Project
from tailcheck.storage.locks import LockTimeout


def lock_timeout_of(project: Project) -> LockTimeout:
    return LockTimeout(project.wait_seconds, notice)
