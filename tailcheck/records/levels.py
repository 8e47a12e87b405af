"""Confidence levels, as they appear in column names and test ids."""

from collections.abc import Iterable
from functools import lru_cache


@lru_cache(maxsize=256)
def level_tag(level: float) -> str:
    """0.975 as '975', 0.9 as '90': the suffix of column names and test ids."""
    return f"{level:.8f}"[2:].rstrip("0").ljust(2, "0")


def tag_level(tag: str) -> float:
    return float(f"0.{tag}")


def levels_of(columns: Iterable[str], measure: str) -> list[float]:
    """The levels at which `measure` ('var' or 'es') is among the columns, highest first."""
    return list(_levels_of(tuple(columns), measure))


@lru_cache(maxsize=256)
def _levels_of(columns: tuple[str, ...], measure: str) -> list[float]:
    tags = [name.partition("_")[2] for name in columns if name.startswith(f"{measure}_")]
    return sorted((tag_level(tag) for tag in tags if tag.isdigit()), reverse=True)
