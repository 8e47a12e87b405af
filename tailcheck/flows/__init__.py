"""Prefect flows: the order of the steps, and the server that they report to."""
