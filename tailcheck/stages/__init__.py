"""The work of a project's run and of `check` that needs no Prefect."""
