"""Losses to predictive distributions."""
