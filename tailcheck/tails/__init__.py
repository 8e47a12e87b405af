"""Extreme value estimators for the right tail."""
