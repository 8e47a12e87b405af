"""Positions that change, revalued on every past move of their factors."""
