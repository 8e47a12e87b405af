"""Prefect tasks, one module a stage: load, call the library, store."""
