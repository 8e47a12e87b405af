"""Closes to losses."""
